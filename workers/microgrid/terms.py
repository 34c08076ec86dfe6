"""The battery and the contracts that it works under, as both studies read them from their options."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from workers.microgrid.options import HOURS, STEP_MINUTES


@dataclass(frozen=True)
class Terms:
    """The battery, and the prices and rules under which it works."""

    direction: str
    battery_kwh: float
    battery_kw: float
    efficiency: float
    degradation_eur_per_kwh: float
    peak_eur_per_kw: float
    reserve_eur_per_kw: float
    activation_eur_per_kwh: float
    activation_minutes: int
    delivery_tolerance: float
    intraday_factor: float
    call_times: str = "same"
    simultaneous: bool = True
    baseline_rule: str = "bounded"
    import_fee_eur_per_kwh: float = 0.0
    export_fee_eur_per_kwh: float = 0.0
    import_limit_kw: float | None = None
    export_limit_kw: float | None = None
    peak_period: str = "study"
    past_peak_kw: float = 0.0

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Terms":
        return cls(**{field.name: options[field.name] for field in fields(cls) if field.name in options})

    @property
    def sign(self) -> int:
        """Delivery is this times the fall in the grid exchange."""
        return 1 if self.direction == "up" else -1

    @property
    def call_steps(self) -> int:
        return self.activation_minutes // STEP_MINUTES

    @property
    def firm_share(self) -> float:
        """The share of a request that must be delivered."""
        return 1 - self.delivery_tolerance

    @property
    def drain(self) -> float:
        """The stored energy, or the room for it, that one kWh of delivery takes."""
        return self.efficiency**-self.sign

    @property
    def sustained_kw(self) -> float:
        """The most that the battery alone keeps up for a whole call."""
        return min(self.battery_kw, self.battery_kwh / (self.call_steps * HOURS * self.drain))

    @property
    def has_battery(self) -> bool:
        return self.battery_kwh > 0 and self.battery_kw > 0

    @property
    def grid_range_kw(self) -> tuple[float, float]:
        """The lowest and the highest exchange that the connection allows."""
        export_kw = math.inf if self.export_limit_kw is None else self.export_limit_kw
        import_kw = math.inf if self.import_limit_kw is None else self.import_limit_kw
        return -export_kw, import_kw

    @property
    def call_limit_kw(self) -> float | None:
        """The connection's limit in the direction that a call pushes the exchange."""
        return self.export_limit_kw if self.direction == "up" else self.import_limit_kw

    @property
    def has_fees_or_limits(self) -> bool:
        has_fees = self.import_fee_eur_per_kwh > 0 or self.export_fee_eur_per_kwh > 0
        return has_fees or any(map(math.isfinite, self.grid_range_kw))

    def excess_kw(self, grid_kw: np.ndarray) -> np.ndarray:
        """How far an exchange lies beyond the connection's limits."""
        return np.abs(grid_kw - grid_kw.clip(*self.grid_range_kw))

    def in_hand_kwh(self, soe_kwh: Any) -> Any:
        """The energy that a call can draw on, or the room that it can fill."""
        return soe_kwh if self.direction == "up" else self.battery_kwh - soe_kwh

    def stored_kwh(self, charge_kw: Any, discharge_kw: Any) -> Any:
        """The rise of the state of energy over one interval (equation 2)."""
        return HOURS * self.efficiency * charge_kw - HOURS / self.efficiency * discharge_kw

    def most_stored_kwh(self, power_kw: Any) -> Any:
        """The rise of the state of energy at a net power, with nothing burnt."""
        return self.stored_kwh(np.maximum(power_kw, 0), np.maximum(-power_kw, 0))

    def least_stored_kwh(self, power_kw: Any) -> Any:
        """The same if the converter's spare time goes into charging and discharging in turn, where that is allowed."""
        if not self.simultaneous:
            return self.most_stored_kwh(power_kw)
        return self.stored_kwh((self.battery_kw + power_kw) / 2, (self.battery_kw - power_kw) / 2)

    def fees_eur(self, import_kw: Any, export_kw: Any) -> Any:
        """Those of one interval."""
        return HOURS * self.import_fee_eur_per_kwh * import_kw + HOURS * self.export_fee_eur_per_kwh * export_kw
