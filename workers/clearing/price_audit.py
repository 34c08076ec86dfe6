"""The audit's checks of prices, and of what the prices show about the choice of bids."""

from collections.abc import Iterator

import numpy as np

from workers.clearing.circulation import on_lossy_loops
from workers.clearing.day import GROUPS
from workers.clearing.islands import islands
from workers.clearing.ledger import MW, PRICE, Fault, Ledger
from workers.clearing.market import HOURS, Market
from workers.clearing.period import Method
from workers.tables.rows import signs


def losses(ledger: Ledger) -> Iterator[Fault]:
    taken, needs = ledger.taken, ledger.needs
    margin = (signs(taken) * (taken["zone_price"] - taken["price"])).fillna(-np.inf)
    # Only a bid that loses on its own can head a family that loses.
    alone = taken[margin < -PRICE]
    gain = (margin * taken["accepted_mw"]).to_numpy()
    accepted_mw = taken["accepted_mw"].to_numpy()
    yield alone, "bid", np.array([-gain[kin].sum() / accepted_mw[kin].sum() for kin in ledger.families(alone.index)])
    yield needs, "need", signs(needs) * (needs["zone_price"] - needs["price"]) * (needs["served_mw"] > MW)


def skipped(ledger: Ledger) -> Iterator[Fault]:
    """A repriced zone is exempt: its price was moved on purpose."""
    bids, needs = ledger.free_bids(), ledger.needs
    for rows, key, margin, left_mw in (
        (bids, "bid", bids["margin"], bids["quantity_mw"] - bids["accepted_mw"]),
        (
            needs,
            "need",
            signs(needs) * (needs["price"] - needs["zone_price"]),
            needs["quantity_mw"] - needs["served_mw"],
        ),
    ):
        yield rows, key, margin * ((left_mw > MW) & ~ledger.zones["repriced"].to_numpy()[ledger.cells(rows)])


def price_gaps(ledger: Ledger) -> Iterator[Fault]:
    borders = ledger.borders
    flow_mw, delivered = borders["flow_mw"], borders["delivered"]
    start, end = borders["from_price"], borders["to_price"]
    forward_gain, backward_gain = delivered * end - start, delivered * start - end
    more = np.where(flow_mw < -MW, -backward_gain, forward_gain) * (flow_mw < borders["highest_mw"] - MW)
    less = np.where(flow_mw > MW, -forward_gain, backward_gain) * (flow_mw > borders["lowest_mw"] + MW)
    gap = np.maximum(more, less)
    # An idle lossy link binds no negative price. Nor does an idle border that could close a loop over one.
    idle = (flow_mw - borders["requested_mw"]).abs() < MW
    doubtful = (idle & (gap > PRICE) & ~(np.maximum(start, end) > PRICE)).to_numpy()
    exempt = doubtful & (delivered < 1).to_numpy()
    for period in borders["period"][doubtful & ~exempt].unique():
        own = ledger.market(period).borders
        on_loop = on_lossy_loops(own.directions, own.directions.free).reshape(2, -1).any(axis=0)
        exempt |= doubtful & (borders["period"] == period) & borders["border"].isin(own.name[on_loop])
    yield borders, "border", gap * ~exempt


def caps(ledger: Ledger) -> Iterator[Fault]:
    """Only an order priced beyond the cap can take the price further."""
    needs = ledger.needs
    short = needs[needs["short_mw"] > MW]
    yield short, "zone", (ledger.day.options["price_cap"] - signs(short) * short["zone_price"]).fillna(np.inf)


def needless_misses(ledger: Ledger) -> Iterator[Fault]:
    """Rejected blocks that miss a profit, in zones whose common price could move their way with no other harm.

    Tied bids near the price could have a reason to hold it, so their zones pass.
    """
    blocks = ledger.rejected_blocks()
    bids = ledger.paid_bids
    taken = ledger.taken
    needs = ledger.needs
    area, held = _price_areas(ledger)
    opposite = np.arange(2 * len(area)) ^ 1
    room = bids["accepted_mw"] < bids["quantity_mw"] - MW
    tied = (taken[["parent", *GROUPS]] != "").any(axis=1)
    inclusive = ledger.members("inclusive_group")
    for rows, holds in (
        (bids, room & ~bids.index.isin(blocks.index)),
        (taken, tied),
        (inclusive, inclusive["quantity_mw"] > 0),
        (needs, (needs["short_mw"] > MW) | ((needs["price"] - needs["zone_price"]).abs() <= PRICE)),
    ):
        held |= ledger.by_zone(rows, holds) > 0
    at_cost = signs(taken) * (taken["zone_price"] - taken["price"]) <= PRICE
    # By side: whether its pay cannot fall, and the MW that would then miss less, net of those that would miss more.
    stuck = held.repeat(2) | (ledger.by_side(taken, at_cost) > 0)
    gain_mw = ledger.by_side(blocks, blocks["quantity_mw"] * (blocks["margin"] > PRICE))
    gain_mw -= ledger.by_side(blocks, blocks["quantity_mw"])[opposite]
    area_side = 2 * area.repeat(2) + np.tile([0, 1], len(area))
    better = (np.bincount(area_side, stuck) == 0) & (np.bincount(area_side, gain_mw) > MW)
    yield blocks, "bid", blocks["margin"] * better[area_side[ledger.sides(blocks)]]


def _price_areas(ledger: Ledger) -> tuple[np.ndarray, np.ndarray]:
    """For each row of the zones: a number shared by those whose prices move as one, and whether something holds it."""
    zones, borders = ledger.zones, ledger.borders
    start, end = borders["from_price"], borders["to_price"]
    losses = (1 / borders["delivered"] - 1) * np.maximum(start.abs(), end.abs())
    joined = borders[(borders["highest_mw"] > borders["lowest_mw"]) & ~((start - end).abs() > losses + PRICE)]
    ends = ledger.cells(joined, "from_zone"), ledger.cells(joined, "to_zone")
    area = np.arange(len(zones))
    while (area[ends[0]] != area[ends[1]]).any():
        for side in ends:
            np.minimum.at(area, side, np.minimum(area[ends[0]], area[ends[1]]))
    price = zones["price"].abs()
    held = (zones["repriced"] | ~price.between(PRICE, ledger.day.options["price_cap"] - PRICE)).to_numpy(copy=True)
    held[ends[0][(joined["delivered"] < 1).to_numpy()]] = True
    return area, held


def cheaper_swaps(ledger: Ledger) -> Iterator[Fault]:
    """A rejected block that fits whole into the volume that sets its zone's price saves money at the same prices."""
    blocks = ledger.rejected_blocks()
    free = ledger.free_bids()
    needs = ledger.needs
    options = ledger.day.options
    at_cap = (signs(needs) * needs["zone_price"] - options["price_cap"]).abs() <= PRICE
    room_mw = ledger.by_side(free, free["accepted_mw"] * (free["margin"] <= PRICE))
    room_mw = (room_mw + ledger.by_side(needs, needs["short_mw"] * at_cap))[ledger.sides(blocks)]
    periods = ledger.periods.set_index("period").reindex(blocks["period"])
    searched = periods["timed_out"].to_numpy() | is_best(ledger)
    exempt = ledger.zones["repriced"] | (ledger.by_zone(needs, needs["used_mw"]) > 0) & (
        options["tolerance_use"] == "blocks"
    )
    fits = searched & (blocks["quantity_mw"] <= room_mw) & ~exempt.to_numpy()[ledger.cells(blocks)]
    saving = HOURS * (blocks["margin"] - 2 * PRICE) * blocks["quantity_mw"]
    yield blocks, "bid", saving * fits - periods["gap_eur"].to_numpy()


def bounds_of_cost(ledger: Ledger) -> Iterator[Fault]:
    periods = ledger.periods
    yield periods, "period", (periods["first_round_cost_eur"] - periods["net_cost_eur"]) * ~periods["timed_out"]
    yield periods, "period", (periods["net_cost_eur"] - periods["loop_cost_eur"]) * ~periods["loop_repriced"]
    yield periods, "period", periods["gap_eur"] * periods["proved_best"]


def needless_repricing(ledger: Ledger) -> Iterator[Fault]:
    """Prices move for a whole island or not at all, and never for one whose plain bids can serve its firm needs."""
    zones, periods = ledger.zones, ledger.periods.set_index("period")
    repriced = zones["repriced"].to_numpy()
    wrong = np.zeros(len(zones))
    for period, rows in zones.groupby("period").indices.items():
        wrong[rows] = repriced[rows].any() != periods["repriced"][period]
        for island in islands(ledger.market(str(period))) if repriced[rows].any() else ():
            own = rows[island.zones]
            needless = is_best(ledger) and periods["proved_best"][period] and _plain_bids_suffice(island.market)
            wrong[own] += repriced[own].any() and (needless or not repriced[own].all())
    yield zones, "zone", wrong


def _plain_bids_suffice(market: Market) -> bool:
    bids = market.bids
    needs = market.needs
    sides = 2 * len(market.zones)
    forced = market.must_take_mw.any() or market.borders.directions.least_mw.any()
    outbid = (np.abs(np.append(bids.price, needs.price)) >= market.price_cap).any()
    offered_mw = np.bincount(bids.side, bids.quantity_mw * bids.plain, sides)
    needed_mw = np.bincount(needs.side, needs.quantity_mw * needs.firm, sides)
    return not forced and not outbid and bool((needed_mw <= offered_mw).all())


def is_best(ledger: Ledger) -> bool:
    return Method.of(ledger.day.options).best
