"""Several series of one role: tariffs add up, a total stands for its parts, and two meters need the user's choice."""

from itertools import combinations

import numpy as np
import pandas as pd

from workers.tables.currencies import EURO, currencies_in
from workers.tables.headers import column_named
from workers.tables.inputs import PROFILE
from workers.tables.series import words
from workers.tables.series.channels import Channel


def among_prices(rivals: list[Channel]) -> tuple[list[Channel], bool]:
    """The one to use, and whether that is beyond doubt."""
    euros = [channel for channel in rivals if EURO in currencies_in(channel.label)] or rivals
    return euros[:1], len(euros) == 1


def among_registers(rivals: list[Channel], totals: set[Channel], walls: np.ndarray) -> tuple[list[Channel], bool]:
    """Those to add up, and whether that is beyond doubt. `totals` are the series that count up."""
    rivals = [channel for channel in rivals if column_named(PROFILE, channel.label)] or rivals
    rivals = [channel for channel in rivals if channel not in totals] or rivals
    rivals = [channel for channel in rivals if words.units_in(channel.label) & {"Wh", "kWh", "MWh"}] or rivals
    rivals = [each for each in rivals if words.units_in(each.label) or not words.is_power(each.label)] or rivals
    if len(rivals) == 1:
        return rivals, True
    table = pd.DataFrame({at: _by_time(channel, walls) for at, channel in enumerate(rivals)})
    parts = [channel for channel in rivals if words.is_tariff(channel.label)]
    phases = [each for each in rivals if words.without_phase(each.label) == words.without_phase(rivals[0].label)]
    if not parts and len(phases) == 3:
        return phases, False  # A, B and C may be three phases or three meters
    if whole := _whole(rivals, parts, table):
        return [whole], words.is_total(whole.label) or len(parts) == len(rivals) - 1
    if parts == rivals and len({words.without_tariff(channel.label) for channel in rivals}) == 1:
        return rivals, True
    if _take_turns(table.diff() if rivals[0] in totals else table, is_named=bool(words.role_in(rivals[0].label))):
        return rivals, True
    return (rivals if parts == rivals else [max(rivals, key=lambda channel: len(channel.numbers))]), False


def _by_time(channel: Channel, walls: np.ndarray) -> pd.Series:
    return pd.Series(channel.numbers).groupby(walls[channel.valued]).first()


def _whole(rivals: list[Channel], parts: list[Channel], table: pd.DataFrame) -> Channel | None:
    """The series that is the sum of the others, by its values or by its name."""
    for at, channel in enumerate(rivals):
        if (
            len(rivals) > 2
            and channel not in parts
            and np.allclose(2 * table[at].fillna(0), table.sum(axis=1), rtol=0.01, atol=0.002)
        ):
            return channel
    rest = [channel for channel in rivals if channel not in parts]
    return rest[0] if len(rest) == 1 and words.is_total(rest[0].label) else None


def _take_turns(table: pd.DataFrame, is_named: bool) -> bool:
    """Offtake and feed-in take turns too. So series without a name must leave each other's rows empty."""
    active = table.fillna(0).ne(0) if is_named else table.notna()
    return not any((active[one] & active[other]).any() for one, other in combinations(table, 2))
