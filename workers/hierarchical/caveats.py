"""What the user must know to read a comparison fairly."""

from workers.grid.bids import period_warnings
from workers.grid.day import unapplied_warnings
from workers.hierarchical.setting import Setting
from workers.hierarchical.statistics import NOTICEABLE_MW
from workers.phrases import counted, some
from workers.study import Inputs
from workers.tables.schema import Tables


def caveats(inputs: Inputs, setting: Setting, tables: Tables) -> list[str]:
    return [*_about_inputs(inputs, setting), *_about_designs(setting, tables), *_about_ties(setting, tables)]


def _about_inputs(inputs: Inputs, setting: Setting) -> list[str]:
    options = inputs.options
    grid = setting.grid
    found = []
    if setting.samples.drawn and not options["samples"]:
        found.append(
            f"No imbalances were given, so {len(setting.samples)} synthetic samples were drawn, with a standard "
            f"deviation of {100 * options['spread']:g} % of each node's load."
        )
    found += period_warnings(inputs.tables, inputs.options) + unapplied_warnings(inputs.tables)
    if setting.borders.empty and len(setting.zones) > 1 and set(setting.designs) != {"opf"}:
        found.append("There are no borders, so each zone balances alone except in the nodal optimum. Add borders.")
    if (lossy := (setting.borders["loss_factor"] > 0) & (setting.borders["kind"] == "dc")).any():
        found.append(
            f"Losses on {some('border', setting.borders['border'][lossy])} are left out, as in the power flow."
        )
    if conditional := int((~setting.market_bids.plain).sum()):
        found.append(
            f"Bids with a minimum or a link to others: {conditional:,}. The platform keeps to their rules; the nodal "
            "optimum, the distributed design, the curves and their delivery treat them as fully divisible."
        )
    if (overloaded := setting.snapshot.base_overload_mw > NOTICEABLE_MW).any():
        found.append(f"The schedule overloads {some('line', grid.branch_names[overloaded])} before any balancing.")
    return found


def _about_designs(setting: Setting, tables: Tables) -> list[str]:
    means = tables["designs"]
    samples = tables["samples"]
    count = len(setting.samples)
    found = [f"{setting.designs[row.design].label}: {row.note}" for row in means.itertuples() if row.note]
    short = []
    for name, rows in samples.groupby("design", sort=False):
        label = setting.designs[str(name)].label
        missing = rows[rows["system_cost_eur_per_h"].isna()]
        if len(missing):
            first = missing.iloc[0]
            found.append(
                f"{label} has no outcome in {len(missing):,} of {counted(count, 'sample')}, which its means leave out. "
                f"Sample {first['sample']}: {first['note']}"
            )
        if unmet := int((rows["shortfall_mw"] > NOTICEABLE_MW).sum()):
            short.append(f"{label} ({unmet:,})")
    if short:
        found.append(
            f"These designs leave the system partly unbalanced, in this many of {counted(count, 'sample')}: "
            f"{'; '.join(short)}. Costs leave that energy out, and the platform prices a zone that it cannot balance "
            "at its cap, which dominates the financial positions."
        )
        if len(setting.grid.reference) > 1:
            found.append(
                f"The grid has {len(setting.grid.reference):,} AC islands. Power that the platform sends between two "
                "that no DC link joins counts as shortfall in both."
            )
    return found


def _about_ties(setting: Setting, tables: Tables) -> list[str]:
    over = tables["overloads"]
    worst_cases = [name for name, design in setting.designs.items() if design.method == "worst_case"]
    over = over[over["design"].isin(worst_cases) & (over["overloaded_pct"] >= 50)]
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
