"""What the user must know to read offer curves."""

import pandas as pd

from workers.curves.setting import Setting
from workers.grid.bids import conditional_count


def caveats(setting: Setting, overview: pd.DataFrame) -> list[str]:
    book = setting.book
    given = setting.options
    warnings = list(dict.fromkeys(overview["reason"][overview["reason"] != ""]))
    if not book.nodal_bids:
        warnings.append(f"Area {setting.area.name} has no available bids, so it has nothing to offer.")
    idle = overview["zone"][overview["offered"] & (overview["down_mw"] + overview["up_mw"] == 0)]
    if setting.is_rsf:
        warnings += filter(None, map(setting.supply.why_cut_off, idle))
    overloaded = int((book.snapshot.base_overload_mw[setting.area.branches] > 0.01).sum())
    if overloaded and setting.method != "merit_order":
        warnings.append(
            f"The schedule already overloads {overloaded:,} of the area's branches. If it comes from a grid file, "
            "import that again with the generators dispatched at least cost."
        )
    for zone in overview[(overview["status"] == "bounded") & overview["offered"]].itertuples():
        warnings.append(
            f"The worst case of zone {zone.zone} could not be enumerated within the time limit. Its curve is an upper "
            f"bound, safe to offer and at most {zone.gap_eur_per_h:,.2f} €/h above the true cost. "
            "A longer time limit may tighten it and widen its range."
        )
    if conditional := conditional_count(book.nodal_bids.rows):
        warnings.append(
            f"Curves treat every bid as fully divisible and independent, which {conditional:,} of the area's "
            f"{len(book.nodal_bids):,} {'is' if conditional == 1 else 'are'} not."
        )
    if setting.is_rsf and setting.area.inside[setting.hub]:
        warnings.append(
            f"Area {setting.area.name} is the whole grid, so the export is absorbed inside it, "
            f"at node {setting.grid.node_names[setting.hub]}."
        )
    if unused := [name for name in ("breakpoints", "sample") if given[name] and not setting.is_rsf]:
        warnings.append(f"Only the residual supply function uses the option {' and the option '.join(unused)}.")
    return warnings
