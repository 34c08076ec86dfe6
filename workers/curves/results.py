"""The result tables of offer curves."""

from dataclasses import replace

from workers.tables.schema import Field, Table

ZONE = Field("zone", "text", "The exporting zone.")
PIECE = Field("piece", "integer", "Which connected range of manageable exports, from 1.")
POINT = Field("point", "integer", "The zone's row of `points`.")
EXPORT = Field("export_mw", "number", "The change of the zone's net position.")
COST = Field("cost_eur_per_h", "number", "What the area's activations cost.")
FIXED_COST = Field("fixed_cost_eur_per_h", "number", "The cost at zero export, due before any step is taken.")
CHANGE = Field("change_mw", "number", "The change of its flow, positive from its from node to its to node.")
PERIOD = Field("period", "period", "The period studied. Blank if the case names none.")
CONTINGENCY = Field("contingency", "text", "The outage after which the limit holds. Blank: the intact grid.")


def _by_period(name: str, help_text: str, columns: tuple[Field, ...]) -> Table:
    return Table(name, help_text, (*columns, PERIOD))


OVERVIEW = _by_period(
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
        Field(
            "remedy",
            "choice",
            "If there is none, a change that was seen to help: to tolerate overloads, fit the domain, leave some room, "
            "dispatch at least cost, split the grid into zones, or use the RSF.",
            choices=("tolerate", "fit_domain", "min_room", "least_cost", "split", "rsf"),
        ),
        Field("down_bids_mw", "number", "How much was bid downward."),
        Field("up_bids_mw", "number", "How much was bid upward."),
        Field(
            "down_limit",
            "text",
            "The limit that ends the offer downward, with its outage. Blank: none, or it is sampled.",
        ),
        Field("up_limit", "text", "The same upward."),
        Field("hub", "text", "The node that absorbs the RSF's export."),
        Field("domain", "number", "The worst case's domain, which `fit_domain` may have narrowed."),
    ),
)
CURVES = _by_period(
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
OFFERS = _by_period(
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
BOUNDS = _by_period(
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
MERIT_ORDER = _by_period(
    "merit_order", "The cost of each zone's own bids with no grid, to compare.", (ZONE, EXPORT, COST)
)
STRETCHES = _by_period(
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
ENDS = _by_period(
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
        Field("limit", "text", "The weightiest of those limits, with its outage."),
        CONTINGENCY,
    ),
)
POINTS = _by_period(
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
BINDING = _by_period(
    "binding",
    "The limits that raise the cost at each point.",
    (
        ZONE,
        POINT,
        Field("limit", "text", "A branch or line group, with its outage."),
        Field("flow_mw", "number", "Its flow, after that outage."),
        Field("shadow_price", "number", "What one more MW of room would save."),
        CONTINGENCY,
    ),
)
TIE_FLOWS = _by_period(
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
REDISPATCH = _by_period(
    "redispatch",
    "The bids that are activated at each point.",
    (ZONE, POINT, Field("bid", "text", "The bid."), Field("accepted_mw", "number", "How much of it.")),
)
LINK_FLOWS = _by_period(
    "link_flows",
    "How the area's own DC links are set at each point.",
    (ZONE, POINT, Field("branch", "text", "The DC link."), CHANGE),
)
BID_SAFETY = Table(
    "bid_safety",
    "How much of each of the area's bids is safe to activate towards the hub, and which to withhold.",
    (
        PERIOD,
        Field("bid", "text", "The bid."),
        Field("safe_mw", "number", "The most of it that, by itself, overloads nothing and adds to no overload."),
        Field("withheld", "flag", "Whether it does harm when whole, after the cheaper bids that do none."),
        Field("limit", "text", "The branch or line group that caps it; or else the one for which it is withheld."),
        CONTINGENCY,
        replace(ZONE, help="Its zone."),
        Field("node", "text", "Its node."),
        Field("direction", "choice", "Its direction.", choices=("up", "down")),
        Field("price", "number", "Its price."),
        Field("quantity_mw", "number", "How much was bid."),
    ),
)
VIOLATIONS = _by_period(
    "violations",
    "The limits that the schedule breaks before any bid. A branch overloaded even when intact has one outage.",
    (
        Field("limit", "text", "A branch or line group."),
        CONTINGENCY,
        Field("flow_mw", "number", "Its flow, after that outage."),
        Field("limit_mw", "number", "The bound that it passes.", label="Bound"),
        Field("overload_mw", "number", "By how much."),
    ),
)
SKIPPED_CONTINGENCIES = _by_period(
    "skipped_contingencies",
    "The outages that were not studied.",
    (replace(CONTINGENCY, help="The outage."), Field("reason", "text", "Why not.")),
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
    BID_SAFETY,
    VIOLATIONS,
    SKIPPED_CONTINGENCIES,
)
