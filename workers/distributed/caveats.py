"""What the user must know to read a distributed result."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workers.distributed.system import System
from workers.distributed.two_step import USUAL_GRID, USUAL_POINTS, points_within
from workers.grid.bids import conditional_count
from workers.phrases import counted, listed
from workers.tables.schema import Tables

SAMPLES_NAMED = 5


def caveats(system: System, tables: Tables) -> list[str]:
    return [*_of_samples(system, tables["samples"]), *_of_islands(system, tables), *_of_inputs(system)]


def sample_notes(samples: pd.DataFrame) -> list[str]:
    noted = samples[samples["note"] != ""]
    notes = [f"Sample {row.sample}: {row.note}" for row in noted.head(SAMPLES_NAMED).itertuples()]
    if rest := noted["sample"].tolist()[SAMPLES_NAMED:]:
        notes.append(f"Also stopped or not balanced: {listed(rest)}.")
    return notes


def free_neighbours(system: System) -> dict[str, int]:
    """For each zone, how many of its exchanges can vary: the dimensions of its grid."""
    ranges = map(system.borders.export_range_mw, range(len(system.zones)))
    return {zone.name: int((high > low).sum()) for zone, (low, high) in zip(system.zones, ranges, strict=True)}


def _of_samples(system: System, samples: pd.DataFrame) -> Iterator[str]:
    yield from sample_notes(samples)
    if system.settings.procedure == "two_step" and (repeated := int((samples["iterations"] > 1).sum())):
        yield (
            f"In {counted(repeated, 'sample')} some zone could not manage the first proposal, so two steps were not "
            "enough: cuts were added until every zone could."
        )


def _of_islands(system: System, tables: Tables) -> Iterator[str]:
    """A merged neighbour can join AC islands that nothing really joins."""
    grid = system.grid
    dispatch = tables["dispatch"]
    flows = tables["branch_flows"]
    if len(grid.reference) == 1:
        return
    stranded = []
    for sample, flow_mw in flows.groupby("sample", sort=False)["flow_mw"]:
        accepted = dispatch[dispatch["sample"] == sample].set_index("bid")["accepted_mw"]
        injection_mw = system.snapshot.bids.injection @ accepted.reindex(system.bids["bid"], fill_value=0).to_numpy()
        injection_mw += system.imbalance_mw[system.samples.index(str(sample))]
        if np.abs(injection_mw - (flow_mw.to_numpy() - system.snapshot.base_flow_mw) @ grid.incidence).max() > 0.01:
            stranded.append(str(sample))
    if stranded:
        yield (
            "The zones plan exchanges between parts of the grid that no branch joins, so the full power flow leaves "
            f"an island out of balance in these samples: {listed(stranded)}. Give each island zones of its own."
        )


def _of_inputs(system: System) -> Iterator[str]:
    bids = system.bids
    borders = system.borders
    groups = system.grid.line_groups
    if conditional := conditional_count(bids):
        yield f"Minimum quantities and links are ignored on {counted(conditional, 'bid')}: all count as divisible."
    if borders.missing:
        pairs = listed(f"{one}–{other}" for one, other in borders.missing)
        yield f"These neighbours have tie lines but no border, so they exchange nothing: {pairs}."
    if not borders.crossed.all():
        yield f"No branch crosses these borders, so they carry nothing: {listed(borders.names[~borders.crossed])}."
    if (lossy := system.border_rows["loss_factor"] > 0).any():
        yield f"Losses are ignored on {listed(system.border_rows['border'][lossy])}."
    if unseen := set(groups["group"]).difference(*(zone.grid.line_groups["group"] for zone in system.zones)):
        yield f"No zone sees every branch of these line groups, so none enforces them: {listed(sorted(unseen))}."
    if system.settings.pre_generates and not system.settings.grid_points:
        counts = free_neighbours(system)
        if thinned := [zone for zone, count in counts.items() if points_within(USUAL_GRID, count) < USUAL_POINTS]:
            yield f"The grid of cuts is coarser for zones with many neighbours: {listed(thinned)}."
