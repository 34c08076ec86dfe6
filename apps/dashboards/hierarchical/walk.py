"""The rows of one design and sample, joined with the inputs that they refer to."""

from functools import cached_property

import numpy as np
import pandas as pd

from apps.kit.pages import RunPage
from workers.grid.limits import limit_label
from workers.hierarchical import NOTICEABLE_MW, Design, Offers, Setting, offers_of
from workers.study import Inputs


class Walk:
    def __init__(self, run: RunPage, design: Design, sample: str) -> None:
        self.run = run
        self.design = design
        self.sample = sample
        self.setting = Setting(
            Inputs(run.options | {"area": run.summary["area"]}, run.inputs.tables), run.summary["period"]
        )
        self.grid, self.area = self.setting.grid, self.setting.area

    def rows(self, table: str, design: str = "") -> pd.DataFrame:
        return self.run.rows(table, design=design or self.design.name, sample=self.sample).drop(
            columns=["design", "sample", "period"]
        )

    @cached_property
    def offers(self) -> Offers:
        sample = self.sample if self.design.clairvoyant else ""
        return offers_of(self.run.rows("offer_curves", design=self.design.name, sample=sample), self.design)

    @cached_property
    def border_factor(self) -> float:
        return self.run.rows("designs", design=self.design.name)["border_factor"].fillna(1.0).item()

    @cached_property
    def zones(self) -> pd.DataFrame:
        zones = self.rows("zone_prices").set_index("zone")
        return zones.assign(cleared_mw=zones["position_mw"] + zones["undelivered_mw"].fillna(0))

    @cached_property
    def node_prices(self) -> pd.DataFrame:
        return self.rows("node_prices").merge(self.grid.nodes[["node", "zone"]], on="node")

    @cached_property
    def activations(self) -> pd.DataFrame:
        rows = self.rows("dispatch").merge(self.setting.bids, on="bid")
        rows = rows.assign(outside=~rows["zone"].isin(self.area.zones))
        return rows.sort_values(["outside", "zone", "direction", "price"])

    @cached_property
    def branches(self) -> pd.DataFrame:
        """In the grid's order."""
        flows = self.rows("branch_flows").set_index("branch").loc[self.grid.branch_names]
        return self.grid.branches.assign(**{name: flows[name].to_numpy() for name in flows})

    @cached_property
    def overloads(self) -> pd.DataFrame:
        """The worst first, each with its limit in words. Older runs have only those of their branch flows."""
        rows = self.rows("sample_overloads")
        if rows.empty:
            rows = self.branches[["branch", "overload_mw"]].assign(contingency="", line_group=False)
        rows = rows[rows["overload_mw"] > NOTICEABLE_MW].sort_values("overload_mw", ascending=False)
        return rows.assign(limit=_in_words(rows))

    @cached_property
    def reached_limits(self) -> list[str]:
        return _in_words(self.rows("reached_limits"))

    def activation_mw(self, design: str = "") -> np.ndarray:
        """By node of the grid."""
        accepted_mw = self.rows("dispatch", design).set_index("bid")["accepted_mw"]
        return self.setting.activation_mw(accepted_mw.reindex(self.setting.bids["bid"], fill_value=0).to_numpy())


def _in_words(limits: pd.DataFrame) -> list[str]:
    names = limits["branch"].mask(limits["line_group"], "line group " + limits["branch"])
    return list(map(limit_label, names, limits["contingency"]))
