"""Means, intervals and cost gaps over the samples."""

import math

import pandas as pd
from scipy.special import stdtrit

from workers.hierarchical.results import COST_GAPS, DESIGN_MEANS, MEASURES, OVERLOADS, interval_name

NOTICEABLE_MW = 1e-3
NOTICEABLE_EUR_PER_H = 1e-2


def half_interval(values: pd.Series) -> float:
    """Half the width of Student's 95 % interval for the mean."""
    count = values.count()
    return stdtrit(count - 1, 0.975) * values.std() / math.sqrt(count) if count > 1 else math.nan


def with_extra_cost(samples: pd.DataFrame) -> pd.DataFrame:
    """Pairing each sample with its own optimum takes the imbalances' scatter out of the comparison."""
    optimum = samples[samples["design"] == "opf"].set_index("sample")["system_cost_eur_per_h"]
    extra = samples["system_cost_eur_per_h"] - optimum.reindex(samples["sample"]).to_numpy()
    return samples.assign(extra_cost_eur_per_h=extra.round(6) + 0.0)


def cost_gaps(samples: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for design, outcomes in samples.dropna(subset="offer_cost_eur_per_h").groupby("design", sort=False):
        for side, sign in (("export", 1), ("import", -1)):
            on_side = outcomes[sign * outcomes["area_export_mw"] > NOTICEABLE_MW]
            if on_side.empty:
                continue
            offer, delivery = on_side["offer_cost_eur_per_h"], on_side["delivery_cost_eur_per_h"]
            size = abs(delivery.mean())
            rows.append(
                {
                    "design": design,
                    "side": side,
                    "samples": len(on_side),
                    "area_export_mw": on_side["area_export_mw"].mean(),
                    "offer_cost_eur_per_h": offer.mean(),
                    "delivery_cost_eur_per_h": delivery.mean(),
                    "gap_pct": round(100 * (offer - delivery).mean() / size, 6) + 0.0 if size > 1e-6 else math.nan,
                    "covered_pct": 100 * (offer >= delivery - NOTICEABLE_EUR_PER_H).mean(),
                }
            )
    return COST_GAPS.frame(rows)


def design_means(samples: pd.DataFrame, gaps: pd.DataFrame, given: dict[str, dict]) -> pd.DataFrame:
    """A row for each design of `given`, which holds the columns that the samples do not tell."""
    rows = []
    for design, known in given.items():
        outcomes = samples[(samples["design"] == design) & samples["system_cost_eur_per_h"].notna()]
        row = {"design": design, "samples": len(outcomes), **known}
        for measure in MEASURES:
            row[measure.name] = outcomes[measure.name].mean()
            row[interval_name(measure.name)] = half_interval(outcomes[measure.name])
        for scope in ("area", "system"):
            row[f"{scope}_overloaded_pct"] = 100 * (outcomes[f"{scope}_overload_mw"] > NOTICEABLE_MW).mean()
        for gap in gaps[gaps["design"] == design].itertuples():
            row |= {f"{gap.side}_gap_pct": gap.gap_pct, f"{gap.side}_covered_pct": gap.covered_pct}
        rows.append(row)
    return DESIGN_MEANS.frame(rows)


def overloaded_branches(flows: pd.DataFrame, means: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """Most often first. `branches` gives `in_area` and `rating_mw` by branch."""
    over = flows[flows["overload_mw"] > NOTICEABLE_MW].sort_values("overload_mw", ascending=False, kind="stable")
    found = over.groupby(["design", "branch"], as_index=False).agg(
        overloaded_pct=("overload_mw", "size"),
        mean_overload_mw=("overload_mw", "mean"),
        worst_overload_mw=("overload_mw", "first"),
        worst_sample=("sample", "first"),
    )
    counts = means.set_index("design")["samples"].reindex(found["design"]).to_numpy()
    found = found.assign(overloaded_pct=100 * found["overloaded_pct"] / counts).join(branches, on="branch")
    return OVERLOADS.frame(found.sort_values(["overloaded_pct", "mean_overload_mw"], ascending=False, kind="stable"))
