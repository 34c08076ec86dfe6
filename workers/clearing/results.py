"""The result tables of a clearing run."""

from workers.clearing.conversion import LIMITS
from workers.tables.schema import Field, Table

STATUSES = {
    "accepted": "Accepted",
    "partly_accepted": "Partly accepted",
    "paradoxically_rejected": "Rejected in the money",
    "removed_as_paradoxical": "Removed as paradoxical",
    "cut_by_conversion": "Beyond its unit's limits",
    "unavailable": "Unavailable",
    "rejected": "Rejected",
}
PERIOD = Field("period", "period", "The quarter-hour.")
ZONE = Field("zone", "text", "The zone.")
DIRECTION = Field("direction", "choice", "Up or down.", choices=("up", "down"))
SHORTFALL = Field("shortfall_mw", "number", "Firm need left unserved.")

PERIODS = Table(
    "periods",
    "The outcome of each quarter-hour's auction.",
    (
        PERIOD,
        Field(
            "net_cost_eur", "number", "Accepted bids at their own prices, less elastic needs served, plus shortfall."
        ),
        Field("first_round_cost_eur", "number", "The net cost before any paradoxical bid was removed."),
        Field("rounds", "integer", "The round whose activations stand."),
        Field(
            "repriced", "flag", "Prices were moved, because removing a paradoxical bid would have left a need short."
        ),
        SHORTFALL,
        Field("tolerance_mw", "number", "Taken beyond the needs, within their tolerance bands."),
        Field("timed_out", "flag", "The time limit ended the search."),
        Field("gap_eur", "number", "After a time limit, how much cheaper a round's optimum could be."),
    ),
)
PRICES = Table(
    "prices",
    "Each zone's clearing price.",
    (
        PERIOD,
        ZONE,
        Field("price", "number", "Blank where no order bounds it."),
        Field("short", "flag", "Firm need is unserved, so the price is the cap."),
    ),
    key=("zone",),
)
ACTIVATIONS = Table(
    "activations",
    "What became of each bid. Bids that were simply out of the money are left out.",
    (
        PERIOD,
        Field("bid", "text", "The bid."),
        Field("accepted_mw", "number", "The accepted volume."),
        Field("status", "choice", "What became of it.", choices=tuple(STATUSES)),
        ZONE,
        DIRECTION,
        Field("provider", "text", "Its provider."),
        Field("bid_price", "number", "Its own price."),
        Field("quantity_mw", "number", "Its quantity as submitted."),
        Field("offered_mw", "number", "Its quantity in the auction, after availability and conversion."),
        Field("revenue_eur", "number", "What it receives at the zone's price; negative if it pays."),
        Field("profit_eur", "number", "Its revenue beyond what it asked."),
        Field("missed_profit_eur", "number", "What more it would earn at that price; once per exclusive group."),
        Field("removed_in_round", "integer", "The round in which it was found paradoxical."),
        Field("removed_at_price", "number", "The zone's price in that round."),
    ),
    key=("bid",),
)
SERVED = Table(
    "served",
    "How far each need was met.",
    (
        PERIOD,
        Field("need", "text", "The need."),
        Field("served_mw", "number", "The part that was met."),
        Field("tolerance_mw", "number", "Taken beyond it, within its band."),
        ZONE,
        DIRECTION,
        Field("quantity_mw", "number", "What was asked for."),
    ),
    key=("need",),
)
FLOWS = Table(
    "flows",
    "Balancing energy exchanged over each border.",
    (
        PERIOD,
        Field("border", "text", "The border."),
        Field("flow_mw", "number", "At the sending end; positive from its from zone."),
        Field("congestion_rent_eur", "number", "What arrives at its price, less what leaves at its price."),
        Field("congested", "flag", "More would flow if the border's limit allowed it."),
    ),
    key=("border",),
)
CONVERSION = Table(
    "conversion",
    "What each unit of a central-scheduling zone can offer.",
    (
        PERIOD,
        Field("unit", "text", "The unit."),
        Field("up_mw", "number", "Its largest up offer, after the mandatory move."),
        Field("down_mw", "number", "Its largest down offer, after the mandatory move."),
        Field("mandatory_mw", "number", "The move that makes its schedule feasible; positive is up."),
        ZONE,
        Field("up_limit", "choice", "What bounds the up offer.", choices=tuple(LIMITS)),
        Field("down_limit", "choice", "What bounds the down offer.", choices=tuple(LIMITS)),
        Field("conflicting", "flag", "No output meets all of its limits."),
    ),
    key=("unit",),
)
SETTLEMENT = Table(
    "settlement",
    "Money at the clearing prices. Received is positive and paid is negative, so each period sums to zero.",
    (
        PERIOD,
        ZONE,
        Field("bsp_eur", "number", "What the zone's providers receive, mandatory moves included.", label="Providers"),
        Field("tso_eur", "number", "What its TSO receives for its needs and tolerance; negative if it pays."),
        Field("congestion_rent_eur", "number", "Its half of the rent of each of its borders."),
    ),
    key=("zone",),
)
BALANCES = Table(
    "balances",
    "How each zone's needs were met: up − down + mandatory + import = need + tolerance.",
    (
        PERIOD,
        ZONE,
        Field("need_mw", "number", "Needs served; positive is up."),
        Field("tolerance_mw", "number", "Tolerance used; positive is up."),
        Field("up_mw", "number", "Up bids accepted."),
        Field("down_mw", "number", "Down bids accepted."),
        Field("mandatory_mw", "number", "Mandatory moves of its units; positive is up."),
        Field("import_mw", "number", "What arrives over its borders, less what leaves."),
        SHORTFALL,
    ),
    key=("zone",),
)
RESULTS = (PERIODS, PRICES, ACTIVATIONS, SERVED, FLOWS, CONVERSION, SETTLEMENT, BALANCES)
