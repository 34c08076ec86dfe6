"""The conditions that make prices support a dispatch: complementary slackness, read off the compiled model."""

from dataclasses import dataclass

import numpy as np

from workers.clearing.auction import Dispatch
from workers.clearing.market import NONE, TINY_MW


@dataclass(frozen=True)
class Conditions:
    """Linear conditions, one for each column that can move, on the zones' prices and then the duals of bid links."""

    condition: np.ndarray  # with `dual` and `weight`, the entries of the matrix
    dual: np.ndarray
    weight: np.ndarray
    lowest: np.ndarray  # by condition
    highest: np.ndarray
    dual_lowest: np.ndarray
    dual_highest: np.ndarray
    of_border: np.ndarray
    of_cap: np.ndarray  # it only says that a served firm need is worth the price cap
    idle_link: np.ndarray  # the border that it comes from, if it binds no negative price; otherwise NONE


def supporting_conditions(dispatch: Dispatch, with_band_rules: bool = False) -> Conditions:
    """What optimal duals must satisfy once the on/off decisions and the tolerance volumes are fixed.

    The rules of a band for blocks are no excuse for leaving a trade undone, unless `with_band_rules` is set.
    """
    compiled = dispatch.compiled
    values = dispatch.values
    market = dispatch.market
    matrices, reversible = compiled.matrices, market.borders.reversible
    at_lower = values <= matrices.lower + TINY_MW
    at_upper = values >= dispatch.upper - TINY_MW
    fixed = np.concatenate(
        [
            compiled.switches,
            compiled.tolerance,
            compiled.forward[reversible & (dispatch.flow_mw < 0)],
            compiled.backward[reversible & (dispatch.flow_mw > 0)],
        ]
    )
    at_lower[fixed] = at_upper[fixed] = True
    activity = matrices.matrix @ values
    at_floor = activity <= matrices.row_lower + TINY_MW
    at_ceiling = activity >= matrices.row_upper - TINY_MW
    at_floor[compiled.one_way] = at_ceiling[compiled.one_way] = False
    if not with_band_rules:
        at_floor[compiled.band_rules] = at_ceiling[compiled.band_rules] = False
    at_floor[compiled.balance] = at_ceiling[compiled.balance] = True
    is_link = np.ones(len(activity), dtype=bool)
    is_link[compiled.balance] = False

    row = compiled.entries.row
    column = compiled.entries.col
    weight = compiled.entries.data
    live = (at_floor | at_ceiling)[row] & ~(at_lower & at_upper)[column] & (weight != 0)
    # A binding row with one column left in it is only a bound on that column.
    alone = live & (is_link & (np.bincount(row[live], minlength=len(activity)) == 1))[row]
    at_lower[column[alone & np.where(weight > 0, at_floor[row], at_ceiling[row])]] = True
    at_upper[column[alone & np.where(weight > 0, at_ceiling[row], at_floor[row])]] = True
    live &= ~alone & ~(at_lower & at_upper)[column]

    columns, condition = np.unique(column[live], return_inverse=True)
    links = np.unique(row[live & is_link[row]])
    rows = np.concatenate([compiled.balance, links])
    dual_of_row = np.zeros(len(activity), dtype=int)
    dual_of_row[rows] = np.arange(len(rows))

    of_border, of_cap = np.zeros((2, len(values)), dtype=bool)
    of_border[compiled.sent] = True
    of_cap[compiled.unserved[market.needs.firm & (dispatch.unserved_mw == 0)]] = True
    directions = market.borders.directions
    idle = directions.lossy & np.tile(dispatch.flow_mw == 0, 2)
    if dispatch.blocked is not None:
        idle |= dispatch.blocked & ~directions.flowing(values[compiled.sent])
    idle_link = np.full(len(values), NONE)
    idle_link[compiled.sent[idle]] = np.tile(np.arange(len(dispatch.flow_mw)), 2)[idle]
    return Conditions(
        condition,
        dual_of_row[row[live]],
        weight[live],
        np.where(at_lower[columns], -np.inf, matrices.cost[columns]),
        np.where(at_upper[columns], np.inf, matrices.cost[columns]),
        np.where(at_ceiling[rows], -np.inf, 0.0),
        np.where(at_floor[rows], np.inf, 0.0),
        of_border[columns],
        of_cap[columns],
        idle_link[columns],
    )
