"""Means, intervals and cost gaps over the samples."""

import math

import pandas as pd
from scipy.special import stdtrit

from workers.hierarchical.results import (
    COST_GAPS,
    DESIGN_MEANS,
    MEASURES,
    OVERLOADS,
    SAMPLE_OVERLOADS,
    TOTAL_MEASURES,
    TOTALS,
    interval_name,
)

NOTICEABLE_MW = 1e-3
NOTICEABLE_EUR_PER_H = 1e-2


def half_interval(values: pd.Series) -> float:
    """Half the width of Student's 95 % interval for the mean."""
    return _half_intervals(values.to_frame()).item()


def _half_intervals(columns: pd.DataFrame) -> pd.Series:
    count = columns.count().where(lambda count: count > 1)
    return stdtrit(count - 1, 0.975) * columns.std() / count**0.5


def with_extra_cost(samples: pd.DataFrame) -> pd.DataFrame:
    """Pairing each sample with its own optimum takes the imbalances' scatter out of the comparison."""
    optimum = samples[samples["design"] == "opf"].set_index("sample")["system_cost_eur_per_h"]
    extra = samples["system_cost_eur_per_h"] - optimum.reindex(samples["sample"]).to_numpy()
    return samples.assign(extra_cost_eur_per_h=extra.round(6) + 0.0)


def cost_gaps(samples: pd.DataFrame) -> pd.DataFrame:
    rows = []
    costed = samples.dropna(subset=["offer_cost_eur_per_h", "delivery_cost_eur_per_h"])
    for design, outcomes in costed.groupby("design", sort=False):
        for side, sign in (("export", 1), ("import", -1)):
            on_side = outcomes[sign * outcomes["area_export_mw"] > NOTICEABLE_MW]
            if on_side.empty:
                continue
            offer = on_side["offer_cost_eur_per_h"]
            delivery = on_side["delivery_cost_eur_per_h"]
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
    names = [measure.name for measure in MEASURES]
    measures = samples.reindex(columns=names)
    rows = []
    for design, known in given.items():
        every = measures[samples["design"] == design]
        outcomes = every.dropna(subset="system_cost_eur_per_h")
        row = {"design": design, "samples": len(outcomes), **known, **outcomes.mean()}
        row |= zip(map(interval_name, names), _half_intervals(outcomes), strict=True)
        noticed = outcomes > NOTICEABLE_MW
        for scope in ("area", "system"):
            row[f"{scope}_overloaded_pct"] = 100 * noticed[f"{scope}_overload_mw"].mean()
        safe = ~(noticed["area_overload_mw"] | noticed["shortfall_mw"])
        row["unsafe_pct"] = 100 * (len(every) - safe.sum()) / max(len(every), 1)
        if outcomes["avoidable_overload_mw"].notna().any():
            row["risk_pct"] = 100 * noticed["avoidable_overload_mw"].mean()
        for gap in gaps[gaps["design"] == design].itertuples():
            row |= {f"{gap.side}_gap_pct": gap.gap_pct, f"{gap.side}_covered_pct": gap.covered_pct}
        rows.append(row)
    return DESIGN_MEANS.frame(rows)


def totals(samples: pd.DataFrame, means: pd.DataFrame, hours: float) -> pd.DataFrame:
    """A sample is one pattern of imbalances in every period, so the intervals are those over whole days."""
    outcomes = samples.dropna(subset="system_cost_eur_per_h")
    amounts = outcomes[["design", "period", "sample", "tso_position_eur"]].assign(
        **{f"{name}_cost_eur": hours * outcomes[f"{name}_cost_eur_per_h"] for name in ("system", "extra", "area")},
        overloaded_h=hours * (outcomes["area_overload_mw"] > NOTICEABLE_MW),
        unbalanced_h=hours * (outcomes["shortfall_mw"] > NOTICEABLE_MW),
    )
    names = [measure.name for measure in TOTAL_MEASURES]
    rows = []
    for design, rank in zip(means["design"], means["rank"], strict=True):
        own = amounts[amounts["design"] == design]
        periods = own["period"].nunique()
        row = {
            "design": design,
            "rank": rank,
            "periods": periods,
            **own.groupby("period")[names].mean().sum(min_count=1),
        }
        days = periods * own.groupby("sample")[names].mean()
        rows.append(row | dict(zip(map(interval_name, names), _half_intervals(days), strict=True)))
    return TOTALS.frame(rows)


def overloaded_branches(flows: pd.DataFrame, means: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """Most often first. `flows` are rows of `sample_overloads`; `branches` gives further columns by branch."""
    over = SAMPLE_OVERLOADS.frame(flows.filter(SAMPLE_OVERLOADS.names))
    over = over[over["overload_mw"] > NOTICEABLE_MW].sort_values("overload_mw", ascending=False, kind="stable")
    found = over.groupby(["design", "branch", "line_group"], as_index=False).agg(
        overloaded_pct=("overload_mw", "size"),
        mean_overload_mw=("overload_mw", "mean"),
        worst_overload_mw=("overload_mw", "first"),
        worst_sample=("sample", "first"),
        contingency=("contingency", "first"),
        in_area=("in_area", "first"),
        own_mw=("own_mw", "mean"),
        through_mw=("through_mw", "mean"),
    )
    counts = means.set_index("design")["samples"].reindex(found["design"]).to_numpy()
    known = branches.reindex(found["branch"].mask(found["line_group"])).reset_index(drop=True)
    found = found.assign(overloaded_pct=100 * found["overloaded_pct"] / counts, **known)
    return OVERLOADS.frame(found.sort_values(["overloaded_pct", "mean_overload_mw"], ascending=False, kind="stable"))
