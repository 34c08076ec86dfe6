"""What a site has sold before a rollout starts, and how much the controller keeps in hand for it."""

from dataclasses import dataclass, replace

import numpy as np

from workers.microgrid.options import HOURS
from workers.microgrid.terms import Terms

# A plan can sell a little more than the battery alone sustains, by declaring that it charges.
REACH = 1.1


@dataclass(frozen=True)
class Contract:
    terms: Terms
    reserve_kw: np.ndarray  # by day
    contracted_peak_kw: float | None
    margin_kw: float | None
    # On the market's prices the site's bid guards it against dear calls, so the controller only keeps ready for them.
    on_market: bool = False

    def has_margin(self, days: range) -> bool:
        """Whether more is kept ready on any of these days than a call needs."""
        bare = replace(self, margin_kw=0)
        return any(self.ready_kw(kw) > bare.ready_kw(kw) + 1e-3 for kw in self.reserve_kw[days.start : days.stop])

    def feasible_kw(self, reserve_kw: float) -> float:
        """The call to prepare for. One far out of reach would have the controller waste energy in trying."""
        most_kw = self.terms.sustained_kw / self.terms.firm_share
        return reserve_kw if reserve_kw <= REACH * most_kw else most_kw

    def ready_kw(self, request_kw: float) -> float:
        """The delivery to stay able to give: the firm share, and the margin as far as the battery allows."""
        firm_kw = self.terms.firm_share * self.feasible_kw(request_kw)
        margin_kw = request_kw if self.margin_kw is None else self.margin_kw
        return max(firm_kw, min(firm_kw + margin_kw, self.terms.sustained_kw)) if request_kw else 0.0

    def ready_soe_kwh(self, day: int = 0) -> float:
        """Half full, or the nearest state from which a call on that day can be met."""
        terms = self.terms
        needed_kwh = self.ready_kw(self.reserve_kw[day]) * terms.call_steps * HOURS * terms.drain
        in_hand_kwh = float(np.clip(needed_kwh, terms.battery_kwh / 2, terms.battery_kwh))
        return in_hand_kwh if terms.direction == "up" else terms.battery_kwh - in_hand_kwh
