"""The hybrid design's auction: the platform's own model, with the area's limits as further constraints."""

from dataclasses import replace

import numpy as np

from workers.clearing.columns import Compiled
from workers.curves.response import check_written_size
from workers.errors import StudyError
from workers.grid.priorities import Priorities
from workers.hierarchical.activation import UNPROVED, activated, shortfall_by_node
from workers.hierarchical.balanced_sample import BalancedSample
from workers.hierarchical.disaggregation import LINK_PRICE
from workers.hierarchical.platform import Cleared
from workers.hierarchical.sensitivities import ISLAND_SEVERITY
from workers.hierarchical.setting import Setting
from workers.solver import Solution


class NodalPlatform:
    """It knows every bid's node and every imbalance, and may move the DC links inside the area."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        sensitivities = setting.sensitivities
        self.compiled = compiled = Compiled(replace(setting.market, bids=setting.market_bids))
        cost = compiled.matrices.cost.copy()
        cost[compiled.sent] = LINK_PRICE  # of equally cheap results, the one with the least exchange
        counts = 2 * len(setting.area.links), len(sensitivities.severity)
        moves, slack = np.split(len(cost) + np.arange(sum(counts)), counts[:1])
        matrices = replace(compiled.matrices, cost=cost)
        matrices = matrices.with_columns(np.repeat([LINK_PRICE, 0], counts), np.repeat([np.inf, 0], counts))
        # A DC link carries no more than its rating, however much that would relieve.
        severity = sensitivities.severity.copy()
        severity[sensitivities.rows.element[np.isin(sensitivities.rows.branch, setting.area.links)]] = ISLAND_SEVERITY

        links = setting.dc_links
        own_links = 1.0 * (links.branches[:, None] == setting.area.links)
        # A move of the area's links is planned like an exchange, so that it may spare the others any balancing.
        self._per_plan = np.hstack([links.per_direction, own_links, -own_links])
        self._plans = np.append(compiled.sent, moves)
        state_per_variable = np.hstack(
            [
                self._state_change_mw(setting.snapshot.bids.injection.toarray() * compiled.bid_mw),
                self._state_change_mw(np.zeros((len(setting.node_zone), len(self._plans))), self._per_plan),
            ]
        )
        variables = np.append(compiled.bid, self._plans)
        self.added = sensitivities.added_rows(state_per_variable, variables, slack)
        if setting.literal:
            check_written_size(setting.book, sensitivities.rows, len(variables))
            self.added.add_all()
        self.program = Priorities(matrices, [np.bincount(slack, severity, len(matrices.cost))], self.added)
        in_zone = setting.node_zone[:, None] == np.arange(len(setting.zones))
        self._state_per_zone = self._state_change_mw(setting.load_share[:, None] * in_zone)

    def clear(self, usual: Cleared, imbalance_mw: np.ndarray) -> tuple[Cleared, BalancedSample]:
        """The least overload, then the least cost. The shortfall is that of the usual result, which is the least."""
        setting = self.setting
        compiled = self.compiled
        sensitivities = setting.sensitivities
        shortfall_mw = shortfall_by_node(setting, imbalance_mw, usual.shortfall_mw)
        given_mw = imbalance_mw + shortfall_mw
        need_mw = -setting.by_zone(given_mw)
        self.program.set_row_bounds(compiled.balance, need_mw, need_mw)
        base_mw = sensitivities.state_mw(setting.snapshot.base_flow_mw, 0 * given_mw)
        self.added.load(sensitivities.rows.loading_mw(base_mw + self._state_change_mw(given_mw)))
        start = np.zeros(len(self.program.matrices.cost))
        start[compiled.bid] = usual.accepted_mw / compiled.bid_mw
        if not (solution := self.program.solve(compiled.with_switches, start)):
            raise StudyError(f"The solver could not clear the platform within the limits of area {setting.area.name}.")

        values = solution.values
        bids = setting.market_bids
        accepted_mw = (values[compiled.bid] * compiled.bid_mw).clip(0, bids.quantity_mw)
        price, congestion = self._prices(solution, usual.price)
        cleared = replace(
            usual,
            accepted_mw=accepted_mw,
            position_mw=setting.market.by_zone(bids.zone, bids.sign * accepted_mw),
            price=price,
            congestion=congestion,
            flow_mw=values[compiled.forward] - values[compiled.backward],
        )
        injection_mw = given_mw + setting.activation_mw(accepted_mw)
        link_mw = setting.dc_links.evenly_balanced(self._per_plan @ values[self._plans], injection_mw)
        outcome = activated(setting, cleared, accepted_mw, imbalance_mw, shortfall_mw, link_mw)
        outcome.note = "" if self.program.proved else UNPROVED
        return cleared, outcome

    def _prices(self, solution: Solution, usual_price: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By zone, the cost of one more MW of need at its loads; and by node of the area, how much more it is there.

        A zone that is short stays at the cap.
        """
        setting = self.setting
        added = self.added
        per_state = (self.program.added_duals(solution) * added.signs(added.sides)) @ added.limits.weights[added.rows]
        at_loads = per_state @ self._state_per_zone
        at_nodes = per_state @ setting.sensitivities.state_per_node
        cap = setting.market.price_cap
        price = (solution.duals[self.compiled.balance] + at_loads).clip(-cap, cap).round(4) + 0.0
        congestion = at_nodes - at_loads[setting.node_zone[setting.area.nodes]]
        return np.where(np.abs(usual_price) < cap, price, usual_price), congestion

    def _state_change_mw(self, injection_mw: np.ndarray, planned_mw: np.ndarray | None = None) -> np.ndarray:
        """What these injections, and planned changes of the DC links, do to the state. Give a column for each case."""
        links = self.setting.dc_links
        if planned_mw is None:
            planned_mw = np.zeros((len(links.branches), *injection_mw.shape[1:]))
        link_mw = links.evenly_balanced(planned_mw, injection_mw)
        return self.setting.sensitivities.state_mw(*links.flow_changes(injection_mw, link_mw))
