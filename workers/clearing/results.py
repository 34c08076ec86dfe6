"""The result tables of a clearing run."""

from workers.clearing.conversion import LIMITS
from workers.clearing.resources import STOPS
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
FREE_TOLERANCE = Field(
    "free_tolerance_mw", "number", "Tolerance that is no block's overshoot: energy that nobody produces or consumes."
)

PERIODS = Table(
    "periods",
    "The outcome of each quarter-hour's auction.",
    (
        PERIOD,
        Field(
            "net_cost_eur", "number", "Accepted bids at their own prices, less elastic needs served, plus shortfall."
        ),
        Field("first_round_cost_eur", "number", "The net cost before any paradoxical bid was removed."),
        Field("rounds", "integer", "The round in which the paper's loop ended."),
        Field(
            "repriced", "flag", "Prices were moved, because removing a paradoxical bid would have left a need short."
        ),
        SHORTFALL,
        Field("tolerance_mw", "number", "Taken beyond the needs, within their tolerance bands."),
        Field("timed_out", "flag", "The time limit ended the search."),
        Field("gap_eur", "number", "How much cheaper the best result could be, where a limit ended the search."),
        Field("proved_best", "flag", "No cheaper result is free of paradox."),
        Field("activation_cost_eur", "number", "The net cost without the shortfall penalty."),
        Field("shortfall_penalty_eur", "number", "Unserved firm need at the price cap. Nobody is paid it."),
        Field("loop_cost_eur", "number", "The net cost of the paper's loop. Blank if it came to no result."),
        Field("loop_shortfall_mw", "number", "The firm need that the loop left unserved."),
        Field("loop_repriced", "flag", "The loop moved prices, so its cost may be below that of the best result."),
        FREE_TOLERANCE,
        Field("withheld_bands", "integer", "Bands for blocks that were not offered, since they would only earn money."),
        Field("failed", "flag", "It could not be cleared, so it has no figures and no rows in the other tables."),
        Field("failure", "text", "Why not."),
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
        Field("repriced", "flag", "The zone is in the market whose prices were moved."),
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
        Field("removed_in_round", "integer", "The round in which the loop removed it. The best result may have it."),
        Field("removed_at_price", "number", "The zone's price in that round."),
        Field("stopped_by", "choice", "The limit on its resource that made it unavailable.", choices=STOPS),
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
        FREE_TOLERANCE,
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
COUNTERFACTUALS = Table(
    "counterfactuals",
    "Each period as it would have been with a block that was rejected although its price would have paid for it.",
    (
        PERIOD,
        Field("bid", "text", "The block."),
        Field("net_cost_eur", "number", "The period's net cost with it in. Blank if no activation can take it."),
        Field("extra_cost_eur", "number", "That, less the actual net cost."),
        Field("extra_shortfall_mw", "number", "How much more firm need would be unserved."),
        Field("cheapest", "flag", "No activation with it in costs less. If not set, other rejected blocks stayed out."),
        Field("losers", "text", "If it costs no more: the bids that would lose money, joined by `|`."),
        Field("loss_eur", "number", "What they would lose."),
    ),
    key=("bid",),
)
RESULTS = (PERIODS, PRICES, ACTIVATIONS, SERVED, FLOWS, CONVERSION, SETTLEMENT, BALANCES, COUNTERFACTUALS)
