"""What the pages of a design comparison share: the designs' names and colours, and ways to their rows."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from apps.kit.charts import INK, SERIES
from apps.kit.pages import RunPage
from workers.hierarchical import ALL_DESIGNS, Design, chosen_designs

COLOURS = dict(zip(ALL_DESIGNS, (INK, *(SERIES[k] for k in (3, 6, 0, 5, 1, 8, 2, 4, 6, 0, 7))), strict=True))
_SYMBOLS = "star square x circle circle diamond diamond triangle-up cross hourglass triangle-down hexagram"
SYMBOLS = dict(zip(ALL_DESIGNS, _SYMBOLS.split(), strict=True))
MEASURES = {
    "system_cost_eur_per_h": "System cost",
    "extra_cost_eur_per_h": "Above optimum",
    "area_overload_mw": "Area overload",
    "system_overload_mw": "System overload",
    "shortfall_mw": "Shortfall",
    "tso_position_eur": "TSO position",
}
ITEMS = {
    "platform_energy": "Platform energy",
    "internal_rent": "Rent inside the area",
    "border_rent": "Half the rent on its borders",
    "bsp_payments": "Providers' activations",
    "brp_payments": "Imbalances",
}
PARTIES = {"tso_eur": "TSO", "bsp_eur": "BSPs", "brp_eur": "BRPs", "ads_eur": "ADS", "platform_eur": "Platform"}
PARTIES_CAPTION = (
    "Positive is received. BSPs provide balancing energy, BRPs cause the imbalances, and the ADS is the TSO's service "
    "that aggregates bids and disaggregates the result."
)


def designs_of(run: RunPage) -> dict[str, Design]:
    return chosen_designs(run.options)


def labels_of(run: RunPage) -> dict[str, str]:
    return {name: design.label for name, design in designs_of(run).items()}


def family(name: str) -> str:
    """The worst cases of several domains look alike."""
    return name if name in ALL_DESIGNS else "worst_case"


def colour(name: str) -> str:
    return COLOURS[family(name)]


def labelled(run: RunPage, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(design=frame["design"].map(labels_of(run)))


def pick_design(run: RunPage, names: Iterable[str], preferred: str = "tight", label: str = "Design") -> Design:
    designs = designs_of(run)
    choices = {name: designs[name].label for name in names}
    fallback = next((name for name in choices if name != "opf"), "")
    return designs[run.pick("design", label, choices, preferred if preferred in choices else fallback)]


def link_by_label(run: RunPage, view: str, sample_column: str = "") -> Callable[[Mapping[str, Any]], str]:
    """For a listing whose `design` column holds labels."""
    names = {label: name for name, label in labels_of(run).items()}
    return lambda row: run.link(
        view, design=names[row["design"]], **({"sample": row[sample_column]} if sample_column else {})
    )


def cost_measure(run: RunPage) -> tuple[str, str]:
    """The column by which costs are compared, and its axis title."""
    if "opf" in run.summary["designs"]:
        return "extra_cost_eur_per_h", "Cost above the nodal optimum (€/h)"
    return "system_cost_eur_per_h", "System cost (€/h)"


def decimals(frame: pd.DataFrame, mw: int = 1) -> dict[str, int]:
    """Whole euros and percentages, and megawatts to these decimals."""
    return {
        name: mw if name.endswith("_mw") else 0 for name in frame if name.endswith(("_mw", "_eur", "_per_h", "_pct"))
    }
