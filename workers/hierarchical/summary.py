"""The headline figures of a comparison. Those of a day are over all its periods."""

from typing import Any

import pandas as pd

from workers.curves.setting import StudiedDay
from workers.hierarchical.caveats import caveats
from workers.hierarchical.ranking import best_designs, ranks, unsafe_pct
from workers.hierarchical.setting import Setting
from workers.phrases import listed
from workers.study import Inputs
from workers.tables.schema import Tables

SUMMARY_COLUMNS = (
    "samples system_cost_eur_per_h extra_cost_eur_per_h area_overload_mw area_overloaded_pct system_overload_mw "
    "shortfall_mw tso_position_eur offered unsafe_pct own_overload_mw through_overload_mw rule_breach_mw"
).split()


def by_design(frame: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """A table with a row for each design, as plain values."""
    rows = frame.set_index("design")
    return rows.astype(object).where(rows.notna(), None).to_dict("index")


def with_ranks(means: pd.DataFrame) -> pd.DataFrame:
    return means.assign(rank=means["design"].map(ranks(by_design(means))).astype(float))


def summary(inputs: Inputs, tables: Tables, overall: pd.DataFrame) -> dict[str, Any]:
    """`overall` is the table `designs` over all periods."""
    setting = Setting.of(inputs)
    periods = len(StudiedDay.of(inputs).periods)
    means = by_design(overall[["design", *SUMMARY_COLUMNS, "rank"]])
    best = best_designs(setting.designs, means)
    return {
        "area": setting.area.name,
        "hub": setting.grid.node_names[setting.book.hub(setting.options["hub"])],
        "period": "all" if periods > 1 else setting.period,
        "periods": periods,
        "security": setting.options["security"],
        "samples": len(setting.samples),
        "drawn": bool(setting.samples.drawn),
        "designs": means,
        "totals": by_design(
            tables["totals"][["design", "periods", "system_cost_eur", "extra_cost_eur", "overloaded_h"]]
        ),
        "best": best,
        "notes": _notes(setting, best, means),
        "warnings": caveats(inputs, setting, tables),
    }


def _notes(setting: Setting, best: list[str], means: dict[str, dict[str, Any]]) -> list[str]:
    notes = []
    if best:
        names = listed(best, len(best)) + ", which tie" * (len(best) > 1)
        share = unsafe_pct(means[best[0]])
        unsafe = f"No design is safe in every sample. The safest, unsafe in {share:.3g} %"
        notes.append(f"{unsafe if share else 'The cheapest that is safe in every sample'}: {names}.")
    if not setting.snapshot.security.area:
        notes.append("Overloads are those of the intact grid. With security = n-1 those after an outage count too.")
    return notes
