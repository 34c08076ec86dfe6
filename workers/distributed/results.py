"""The result tables of the distributed study."""

from workers.tables.schema import Field, Table

SAMPLE = Field("sample", "text", "The imbalance sample.")
ITERATION = Field("iteration", "integer", "The iteration, from 1.")
ZONE = Field("zone", "text", "The zone.")
BORDER = Field("border", "text", "The border.")
BRANCH = Field("branch", "text", "The branch.")
EXCHANGE = Field("flow_mw", "number", "Positive from its from zone.")
LOWER_BOUND = Field("lower_bound_eur_per_h", "number", "The master's estimate, below which no exchange costs.")
SLOPE = "slope_"

SAMPLES = Table(
    "samples",
    "The outcome of each sample.",
    (
        SAMPLE,
        Field("cost_eur_per_h", "number", "True cost of the chosen exchanges. Blank: not balanced."),
        LOWER_BOUND,
        Field("iterations", "integer", "Proposals put to the zones."),
        Field("upper_bound_eur_per_h", "number", "Two steps: the convex-combination bound. Otherwise the cost."),
        Field(
            "status",
            "choice",
            "Optimal within the gap, bounded after two steps, stopped at the iteration limit, or beyond balancing.",
            choices=("optimal", "bounded", "stopped", "unbalanced"),
        ),
        Field("nodal_cost_eur_per_h", "number", "The optimum of the whole grid, with no border limits. Blank: none."),
        Field("nodal_gap_eur_per_h", "number", "Cost above that optimum. Overloads can make it negative."),
        Field("overload_mw", "number", "Overload in a full power flow, summed over branches and line groups."),
        Field("note", "text", "Why the sample was not balanced, or was stopped."),
    ),
)
ITERATIONS = Table(
    "iterations",
    "The bounds after each iteration. The first has no lower bound unless cuts were made in advance.",
    (
        SAMPLE,
        ITERATION,
        LOWER_BOUND,
        Field("upper_bound_eur_per_h", "number", "The least cost so far; in two steps, the convex-combination bound."),
        Field("cost_eur_per_h", "number", "True cost of this proposal. Blank: some zone cannot manage it."),
    ),
)
EXCHANGES = Table("exchanges", "The chosen exchanges.", (SAMPLE, BORDER, EXCHANGE))
DISPATCH = Table(
    "dispatch",
    "The activations. Bids that are not activated are left out.",
    (SAMPLE, Field("bid", "text", "The bid."), Field("accepted_mw", "number", "Activated quantity.")),
)
CUTS = Table(
    "cuts",
    f"What the zones told the master. A column `{SLOPE}ZONE` for each neighbour holds the slope per MW exported to it.",
    (
        SAMPLE,
        Field("iteration", "integer", "The iteration that made it; 0 if it was made in advance."),
        ZONE,
        Field(
            "kind",
            "choice",
            "Constant plus slopes times exports is at most the zone's cost (optimality) or at most zero (feasibility).",
            choices=("optimality", "feasibility"),
        ),
        Field("constant", "number", "Its value at zero exchange: €/h, or MW for a feasibility cut."),
    ),
)
PROPOSALS = Table("proposals", "The exchanges proposed in each iteration.", (SAMPLE, ITERATION, BORDER, EXCHANGE))
ZONE_COSTS = Table(
    "zone_costs",
    "Each zone at the chosen exchanges.",
    (
        SAMPLE,
        ZONE,
        Field("imbalance_mw", "number", "Positive is a surplus."),
        Field("activation_mw", "number", "Net activation; positive is up."),
        Field("export_mw", "number", "Net export to all its neighbours."),
        Field("cost_eur_per_h", "number", "Cost of its activations."),
    ),
)
BRANCH_FLOWS = Table(
    "branch_flows",
    "A DC power flow of the dispatch on the whole grid, with the loop flows that the zones do not see.",
    (
        SAMPLE,
        BRANCH,
        Field("flow_mw", "number", "Positive from its from node."),
        Field("overload_mw", "number", "Flow beyond its rating."),
    ),
)
DC_PLANS = Table(
    "dc_plans",
    "The flow that each zone planned on the DC links that it sees.",
    (SAMPLE, ZONE, BRANCH, Field("flow_mw", "number", "Positive from its from node.")),
)
RESULTS = (SAMPLES, ITERATIONS, EXCHANGES, DISPATCH, CUTS, PROPOSALS, ZONE_COSTS, BRANCH_FLOWS, DC_PLANS)
