"""What the user must know to read a comparison fairly."""

import pandas as pd

from workers.curves.caveats import first_of, left_out_warnings
from workers.curves.setting import StudiedDay
from workers.grid.bids import conditional_count, period_warnings, standing_bids
from workers.hierarchical.activation import UNPROVED
from workers.hierarchical.balanced_sample import NO_DELIVERY_COST, UNPRICED
from workers.hierarchical.designs import Design
from workers.hierarchical.setting import Setting
from workers.hierarchical.statistics import NOTICEABLE_MW
from workers.hierarchical.tie_history import Ties
from workers.phrases import counted, listed, some
from workers.study import Inputs
from workers.tables.schema import Tables


def caveats(inputs: Inputs, setting: Setting, tables: Tables) -> list[str]:
    return [
        *_about_inputs(inputs, setting),
        *_about_offers(setting, tables),
        *_about_samples(setting, tables),
        *_about_prices(setting, tables),
        *_about_ties(setting, tables),
    ]


def _about_inputs(inputs: Inputs, setting: Setting) -> list[str]:
    options = inputs.options
    studied = StudiedDay.of(inputs)
    bids = inputs.tables["bids"]
    found = []
    if setting.samples.drawn and not options["samples"]:
        found.append(
            f"No imbalances were given, so {len(setting.samples)} synthetic samples were drawn, with a standard "
            f"deviation of {100 * options['spread']:g} % of each node's load."
        )
    found += period_warnings(inputs.tables, inputs.options) + left_out_warnings(bids["unit"][bids["node"] == ""])
    if setting.borders.empty and len(setting.zones) > 1 and set(setting.designs) != {"opf"}:
        found.append("There are no borders, so each zone balances alone except in the nodal optimum. Add borders.")
    if (lossy := (setting.borders["loss_factor"] > 0) & (setting.borders["kind"] == "dc")).any():
        found.append(
            f"Losses on {some('border', setting.borders['border'][lossy])} are left out, as in the power flow."
        )
    if conditional := conditional_count(pd.concat(standing_bids(bids, period) for period in studied.periods)):
        found.append(
            f"Bids with a minimum or a link to others: {conditional:,}. The platform and the delivery keep to their "
            "rules; the nodal optimum, the distributed design and the curves treat them as fully divisible. The "
            "distributed design is not ranked if it breaks one."
        )
    if setting.snapshot.security.area and not setting.snapshot.security.outages(setting.grid).contingencies:
        found.append("No contingency can be studied, so the overloads are only those of the intact grid.")
    found += Ties.of(inputs).history_gaps()
    return found + _about_the_schedule(studied, tolerated=options["existing_overloads"] == "tolerate")


def _about_the_schedule(studied: StudiedDay, tolerated: bool) -> list[str]:
    texts = {}
    for period in studied.periods:
        snapshot = studied.day.snapshot(period)
        limits = snapshot.intact_limits
        if words := limits.only(limits.overload_mw(snapshot.base_flow_mw) > NOTICEABLE_MW).in_words():
            counts = "Only what is added to that counts." if tolerated else "That counts against every design."
            texts[period] = f"The schedule overloads {words} before any balancing. {counts}"
    return [first_of(texts, len(studied.periods))] if texts else []


def _about_offers(setting: Setting, tables: Tables) -> list[str]:
    means = tables["designs"]
    found = []
    for name, rows in means.groupby("design", sort=False):
        design = setting.designs[str(name)]
        texts = {row["period"]: text for _, row in rows.iterrows() if (text := _about_an_offer(design, row))}
        if texts:
            found.append(f"{design.label}: {first_of(texts, len(rows))}")
        if design.scales_borders and not setting.samples.drawn:
            found.append(
                f"{design.label} is fitted to the table's own {counted(len(setting.samples), 'sample')}, so its risk "
                "may be higher on others. Set samples to fit it to separate ones."
            )
    return found


def _about_an_offer(design: Design, row: pd.Series) -> str:
    if row["note"]:
        return row["note"]
    if row["border_factor"] == 0:
        return "No opening of the borders keeps the stated risk, so they are closed and nothing is offered."
    if design.uses_platform and row["samples"] and not row["offered"]:
        return "Nothing is offered."
    if row["domain"] < design.domain:
        return f"The domain is fitted to {row['domain']:g}, as no larger one was shown to work."
    return ""


def _about_samples(setting: Setting, tables: Tables) -> list[str]:
    samples = tables["samples"]
    count = len(setting.samples) * samples["period"].nunique()
    found = []
    short = []
    for name, rows in samples.groupby("design", sort=False):
        label = setting.designs[str(name)].label
        missing = rows[rows["system_cost_eur_per_h"].isna()]
        if len(missing):
            first = missing.iloc[0]
            when = f" of period {first['period']}" * (count > len(setting.samples))
            found.append(
                f"{label} has no outcome in {len(missing):,} of {counted(count, 'sample')}, which its means leave out. "
                f"Sample {first['sample']}{when}: {first['note']}"
            )
        for note in (UNPROVED, UNPRICED, NO_DELIVERY_COST):
            if noted := int(rows["note"].str.contains(note, regex=False).sum()):
                found.append(f"{label}, in {counted(noted, 'sample')}: {note}")
        if unmet := int((rows["shortfall_mw"] > NOTICEABLE_MW).sum()):
            short.append(f"{label} in {unmet:,} of {counted(count, 'sample')}")
    if short:
        found.append(
            f"These designs leave the system partly unbalanced: {'; '.join(short)}. Costs leave that energy out."
            + " The platform prices a zone that it cannot balance at its cap, which dominates the financial positions."
            * bool((tables["zone_prices"]["price"].abs() >= setting.market.price_cap).any())
        )
        if len(setting.grid.reference) > 1:
            found.append(
                f"The grid has {len(setting.grid.reference):,} AC islands. Power that the platform sends between two "
                "that no DC link joins counts as shortfall in both."
            )
    return found


def _about_prices(setting: Setting, tables: Tables) -> list[str]:
    prices = tables["node_prices"]
    names = prices["design"][prices["price"].abs() > 1.001 * setting.market.price_cap].unique()
    labels = [f"“{setting.designs[name].label}”" for name in names]
    warning = (
        f"Some node prices pass the cap under {listed(labels, 3)}, where the last relief of an overload "
        "takes a vast redispatch. They dominate the financial positions."
    )
    return [warning] if len(names) else []


def _about_ties(setting: Setting, tables: Tables) -> list[str]:
    over = tables["overloads"]
    worst_cases = [name for name, design in setting.designs.items() if design.method == "worst_case"]
    over = over[over["design"].isin(worst_cases) & (over["overloaded_pct"] >= 50) & (over["period"] == setting.period)]
    grid = setting.grid
    lines = setting.area.tie_lines
    sound = grid.branch_names[lines[setting.snapshot.base_overload_mw[lines] <= NOTICEABLE_MW]]
    ties = over["branch"][over["branch"].isin(sound)].unique()
    if not len(ties):
        return []
    return [
        f"The worst case overloads {some('tie line', ties)} in most samples. It takes the flows on tie lines as given "
        "and does not protect them: narrow the domain or the tie bounds to the room that they have left."
    ]
