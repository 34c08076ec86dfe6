"""The area's tie lines over a run's periods: the room left on them, and the history of their flows."""

import numpy as np
import pandas as pd

from workers.curves.setting import StudiedDay
from workers.grid import Area
from workers.grid.links import link_room_mw
from workers.hierarchical.tie_bounds import Range
from workers.phrases import some
from workers.study import Derived, Inputs
from workers.tables.problems import Problem

HISTORY = "history"  # stands for the table `tie_flows` among the designs whose flows bounds are fitted to
IMPLAUSIBLE = 1.5  # times a tie's rating


class Ties(Derived):
    """Changes are positive from a tie's from node."""

    def __init__(self, inputs: Inputs) -> None:
        studied = StudiedDay.of(inputs)
        grid = studied.day.grid
        self.area = Area(grid, studied.area)  # with every branch in service
        lines = self.area.tie_lines
        self.names = grid.branch_names[lines]
        self._rating_mw = pd.Series(grid.rating_mw[lines], self.names)
        snapshots = map(studied.day.snapshot, studied.periods)
        flows = [pd.Series(own.base_flow_mw, own.grid.branch_names).reindex(self.names) for own in snapshots]
        self._base_flow_mw = pd.DataFrame(flows)  # periods × ties; blank while one is out of service
        self._history = inputs.tables["tie_flows"]

    def room_mw(self, names: pd.Index) -> Range:
        """The lowest and the highest change that keep these ties within their ratings in every period."""
        flow_mw = self._base_flow_mw[names]
        rating_mw = self._rating_mw[names].to_numpy()
        fall_mw = link_room_mw(rating_mw, flow_mw.min().fillna(0).to_numpy())[0]
        rise_mw = link_room_mw(rating_mw, flow_mw.max().fillna(0).to_numpy())[1]
        return -fall_mw.round(7), rise_mw.round(7)  # as the flows in the results are

    def history_mw(self) -> pd.DataFrame:
        """Times × the ties that `tie_flows` lists: measured less scheduled flow. A time with a gap is dropped."""
        rows = self._history[self._history["branch"].isin(self.names)]
        scheduled_mw = rows["scheduled_mw"].fillna(rows["branch"].map(self._base_flow_mw.mean().fillna(0)))
        changes = rows.assign(change_mw=rows["flow_mw"] - scheduled_mw.astype(float))
        return changes.pivot(index="time", columns="branch", values="change_mw").dropna()

    def history_gaps(self) -> list[str]:
        """What of the history is missing, not used or implausible, in words."""
        history = self._history
        if history.empty:
            return []
        used = self.history_mw()
        found = []
        if len(unlisted := self.names.difference(used.columns)):
            found.append(f"The history lacks {some('tie line', unlisted)}, which the domain then bounds.")
        if dropped := history["time"][history["branch"].isin(self.names)].nunique() - len(used):
            found.append(f"Times of the history left out for want of some tie line's flow: {dropped:,}.")
        beyond = history["flow_mw"].abs() > IMPLAUSIBLE * history["branch"].map(self._rating_mw).astype(float)
        if beyond.any():
            lines = some("tie line", history["branch"][beyond].unique())
            found.append(f"The history has flows far beyond the rating of {lines}. Check that they are in MW.")
        if np.isnan(history["scheduled_mw"][history["branch"].isin(self.names)]).any():
            found.append("Where the history has no scheduled flow, changes count from the base flow.")
        return found


def history_problems(inputs: Inputs) -> list[Problem]:
    """A history may cover other areas' ties too, but must have something for this one's."""
    if inputs.tables["tie_flows"].empty or not Ties.of(inputs).history_mw().empty:
        return []
    area = Ties.of(inputs).area.name
    if not inputs.tables["tie_flows"]["branch"].isin(Ties.of(inputs).names).any():
        return [Problem(f"No row is of a tie line of area {area}. Add some, or remove the table.", "tie_flows")]
    return [Problem(f"No time has a flow for each listed tie line of area {area}. Align their times.", "tie_flows")]
