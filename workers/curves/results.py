"""The result tables of offer curves."""

from workers.tables.schema import Field, Table

ZONE = Field("zone", "text", "The exporting zone.")
PIECE = Field("piece", "integer", "Which connected range of manageable exports, from 1.")
POINT = Field("point", "integer", "The zone's row of `points`.")
EXPORT = Field("export_mw", "number", "The change of the zone's net position.")
COST = Field("cost_eur_per_h", "number", "What the area's activations cost.")
FIXED_COST = Field("fixed_cost_eur_per_h", "number", "The cost at zero export, due before any step is taken.")
CHANGE = Field("change_mw", "number", "The change of its flow, positive from its from node to its to node.")

OVERVIEW = Table(
    "overview",
    "What each zone can offer, or why it cannot.",
    (
        ZONE,
        Field(
            "status",
            "choice",
            "Exact; sampled at some exports only; bounded from both sides; or no curve at all.",
            choices=("exact", "sampled", "bounded", "none"),
        ),
        Field("offered", "flag", "Whether zero export is manageable, without which there is no offer."),
        Field("down_mw", "number", "How much is offered downward."),
        Field("up_mw", "number", "How much is offered upward."),
        FIXED_COST,
        Field("convex", "flag", "Whether the curve is in one piece and its price never falls."),
        Field("gap_eur_per_h", "number", "The widest gap between the bounds, where both exist."),
        Field("largest_domain", "number", "If zero export is unmanageable, the largest domain shown to work."),
        Field("reason", "text", "Why there is no offer."),
    ),
)
CURVES = Table(
    "curves",
    "The breakpoints of each zone's cost over its manageable exports.",
    (
        ZONE,
        PIECE,
        EXPORT,
        COST,
        Field("upper_bound", "flag", "Whether the cost is an upper bound, which is safe to offer; see `bounds`."),
    ),
)
OFFERS = Table(
    "offers",
    "The steps from zero export in each direction. A step can be taken only after those before it.",
    (
        ZONE,
        Field("direction", "choice", "Up exports, down imports.", choices=("up", "down")),
        Field("step", "integer", "Its place in the order, from 1."),
        Field("price", "number", "An up step is paid it; a down step pays it."),
        Field("quantity_mw", "number", "The step's size."),
        FIXED_COST,
    ),
)
BOUNDS = Table(
    "bounds",
    "Both bounds on a worst case with too many tie lines to enumerate. Exports outside them are unmanageable.",
    (
        ZONE,
        PIECE,
        EXPORT,
        Field("lower_eur_per_h", "number", "A cost that some tie flows cause.", label="Lower bound"),
        Field(
            "upper_eur_per_h",
            "number",
            "A cost that no tie flows exceed. Blank: the export was not shown to be manageable.",
            label="Upper bound",
        ),
        Field("gap_eur_per_h", "number", "The upper bound less the lower."),
    ),
)
MERIT_ORDER = Table("merit_order", "The cost of each zone's own bids with no grid, to compare.", (ZONE, EXPORT, COST))
STRETCHES = Table(
    "stretches",
    "Between two breakpoints: the price, and what binds halfway.",
    (
        ZONE,
        PIECE,
        Field("from_mw", "number", "The export where it starts."),
        Field("to_mw", "number", "The export where it ends."),
        Field("price", "number", "The cost of one more MW of export.", label="Marginal price"),
        Field("binding", "text", "The branches and line groups that raise the cost, joined by `|`."),
        Field("point", "integer", "The row of `points` that lies halfway."),
    ),
)
ENDS = Table(
    "ends",
    "Why each piece of a curve ends where it does.",
    (
        ZONE,
        PIECE,
        Field("side", "choice", "Which end.", choices=("low", "high")),
        EXPORT,
        Field(
            "cause",
            "choice",
            "The bids run out; the tie flows reach their bounds; a limit is overloaded; the export has no path; "
            "the next sampled export is unmanageable; or no upper bound was found.",
            choices=("bids", "ties", "limits", "path", "sampling", "unproved"),
        ),
        Field("reason", "text", "The cause in words, with the limits it concerns."),
    ),
)
POINTS = Table(
    "points",
    "The exports that are explained: zero, each breakpoint and the middle of each stretch.",
    (
        ZONE,
        Field("point", "integer", "Its number, from 1 in rising order of export."),
        EXPORT,
        COST,
        Field("dispatched", "flag", "Whether `redispatch` lists it. A very long curve lists an even selection."),
    ),
)
BINDING = Table(
    "binding",
    "The limits that raise the cost at each point.",
    (
        ZONE,
        POINT,
        Field("limit", "text", "A branch or line group."),
        Field("flow_mw", "number", "Its flow."),
        Field("shadow_price", "number", "What one more MW of room would save."),
    ),
)
TIE_FLOWS = Table(
    "tie_flows",
    "In the worst case, the tie flows that cost most at each point.",
    (
        ZONE,
        POINT,
        Field("branch", "text", "The tie line."),
        CHANGE,
        Field("export_mw", "number", "The same change, positive out of the area."),
    ),
)
REDISPATCH = Table(
    "redispatch",
    "The bids that are activated at each point.",
    (ZONE, POINT, Field("bid", "text", "The bid."), Field("accepted_mw", "number", "How much of it.")),
)
LINK_FLOWS = Table(
    "link_flows",
    "How the area's own DC links are set at each point.",
    (ZONE, POINT, Field("branch", "text", "The DC link."), CHANGE),
)

RESULTS = (
    OVERVIEW,
    CURVES,
    OFFERS,
    BOUNDS,
    MERIT_ORDER,
    STRETCHES,
    ENDS,
    POINTS,
    BINDING,
    TIE_FLOWS,
    REDISPATCH,
    LINK_FLOWS,
)
