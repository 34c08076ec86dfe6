"""The result tables of the hierarchical study."""

from dataclasses import replace

from workers.tables.schema import Field, Table

DESIGN = Field("design", "text", "The design.")
SAMPLE = Field("sample", "text", "The imbalance sample.")
ZONE = Field("zone", "text", "The zone.")
NODE = Field("node", "text", "The node.")
BRANCH = Field("branch", "text", "The branch.")
BID = Field("bid", "text", "The bid.")
PERIOD = Field("period", "period", "The period studied. Blank if the case names none, or if the row is of them all.")


def _table(name: str, help: str, columns: tuple[Field, ...]) -> Table:
    return Table(name, help, (*columns, PERIOD))


def _number(name: str, help: str, label: str = "") -> Field:
    return Field(name, "number", help, label=label)


MEASURES = (
    _number("area_cost_eur_per_h", "Cost of the area's final activations."),
    _number("system_cost_eur_per_h", "Cost of all final activations."),
    _number("extra_cost_eur_per_h", "System cost above the nodal optimum's in the same sample."),
    _number("area_overload_mw", "Overload summed over the area's branches and line groups, each at its worst."),
    _number("system_overload_mw", "The same over all branches and line groups."),
    _number("line_group_excess_mw", "Excess summed over the limits of all line groups."),
    _number("area_export_mw", "Net activation in the area: its zones' cleared positions, summed."),
    _number("offer_cost_eur_per_h", "Cost of the cleared positions according to the area's offers."),
    _number("delivery_cost_eur_per_h", "Least cost of delivering those positions within the area's limits."),
    _number("offer_loss_eur_per_h", "What accepted curves, or replacing bids, cost beyond the platform's prices."),
    _number("shortfall_mw", "Imbalance that nothing balanced, and positions not delivered, summed without sign."),
    _number("ads_position_eur", "Net cash flow of the aggregation and disaggregation service (ADS)."),
    _number("tso_position_eur", "Net cash flow of the TSO, its ADS included."),
    _number("lost_at_nodal_prices_eur", "Providers' lost opportunity cost when paid node prices."),
    _number("lost_at_zonal_prices_eur", "Providers' lost opportunity cost when paid the platform's prices."),
    _number("tso_lost_at_nodal_prices_eur", "Congestion rent that the area's grid could still earn at node prices."),
    _number("tso_lost_at_zonal_prices_eur", "The same at the platform's prices."),
    _number("own_overload_mw", "The part of the area's overload that its own activations caused."),
    _number("through_overload_mw", "The rest: what flowed through from outside, or came with imbalances or schedule."),
    _number("rule_breach_mw", "How far the activations are from keeping a minimum, group or parent, at worst."),
    _number("avoidable_overload_mw", "Limited borders: the area's overload, unless closed borders leave one too."),
)
SAMPLES = _table(
    "samples",
    "Each design's outcome in each sample. A measure that does not apply to a design is blank.",
    (DESIGN, SAMPLE, *MEASURES, Field("note", "text", "Why the outcome is missing, or what was unusual about it.")),
)


def interval_name(measure: str) -> str:
    """`area_cost_eur_per_h` has its interval in `area_cost_ci95_eur_per_h`."""
    suffix = next(suffix for suffix in ("_eur_per_h", "_eur", "_mw", "_h") if measure.endswith(suffix))
    return f"{measure.removesuffix(suffix)}_ci95{suffix}"


def _mean_and_interval(measure: Field) -> tuple[Field, Field]:
    half = "Half the width of its 95 % interval."
    interval = replace(measure, name=interval_name(measure.name), help=half, label=f"{measure.label} ±")
    return replace(measure, help=f"Mean over the samples. {measure.help}"), interval


RANK = Field(
    "rank",
    "integer",
    "By safety, then cost; designs that tie share one. Blank: the benchmark, no offer or outcome, or broken rules.",
)
DESIGN_MEANS = _table(
    "designs",
    "One row per design and period: its means over the samples, with their 95 % intervals.",
    (
        DESIGN,
        Field("samples", "integer", "Samples in which it has an outcome."),
        *(field for measure in MEASURES for field in _mean_and_interval(measure)),
        _number("area_overloaded_pct", "Share of samples with an overload in the area."),
        _number("system_overloaded_pct", "Share of samples with an overload anywhere."),
        _number("export_gap_pct", "Offer cost above delivery cost, over the exporting samples."),
        _number("import_gap_pct", "The same over the importing samples."),
        _number("export_covered_pct", "Share of exporting samples whose offer cost covers their delivery cost."),
        _number("import_covered_pct", "The same share of the importing samples."),
        _number("within_domain_pct", "Worst case: share of samples whose tie-flow changes all lie in its domain."),
        Field("note", "text", "Why the design, or one of its zones, has no offer."),
        Field("offered", "flag", "Whether anything of the area could be traded."),
        _number("unsafe_pct", "Share of all samples with an overload in the area, a shortfall or no outcome."),
        RANK,
        _number("domain", "Worst case: its domain. With `fit_domain`, the smallest among the zones."),
        _number("border_factor", "Limited borders: the share of each of the area's borders that is open."),
        Field("fitting_samples", "integer", "Limited borders: how many samples that was fitted to."),
        _number("fitted_risk_pct", "Limited borders: the share of those with an avoidable overload."),
        _number("risk_pct", "Limited borders: the same share of the run's samples."),
    ),
)
TOTAL_MEASURES = (
    _number("system_cost_eur", "Cost of all final activations."),
    _number("extra_cost_eur", "That cost above the nodal optimum's."),
    _number("area_cost_eur", "Cost of the area's final activations."),
    Field("overloaded_h", "number", "Time with an overload in the area.", unit="h", label="Overloaded"),
    Field("unbalanced_h", "number", "Time with a shortfall.", unit="h", label="Unbalanced"),
    _number("tso_position_eur", "Net cash flow of the TSO, its ADS included."),
)
TOTALS = _table(
    "totals",
    "One row per design: its means summed over the periods, each of which lasts `hours`.",
    (
        DESIGN,
        RANK,
        Field("periods", "integer", "Periods in which it has an outcome."),
        *(field for measure in TOTAL_MEASURES for field in _mean_and_interval(measure)),
    ),
)
COST_GAPS = _table(
    "cost_gaps",
    "Offer cost against delivery cost, apart for the samples in which the area exports and imports.",
    (
        DESIGN,
        Field("side", "choice", "Whether the area's net activation is up or down.", choices=("export", "import")),
        Field("samples", "integer", "Samples on that side."),
        _number("area_export_mw", "Mean net activation in the area."),
        _number("offer_cost_eur_per_h", "Mean offer cost."),
        _number("delivery_cost_eur_per_h", "Mean delivery cost."),
        _number("gap_pct", "100 × (offer cost − delivery cost) / |delivery cost|. Negative: offered too cheaply."),
        _number("covered_pct", "Share of the samples whose offer cost covers their delivery cost."),
    ),
)
OVERLOADED = Field("branch", "text", "The branch or line group.")
IN_AREA = Field("in_area", "flag", "Whether it, or one of its members, has an end in the area.")
LINE_GROUP = Field("line_group", "flag", "Whether it is a line group.")
OVERLOADS = _table(
    "overloads",
    "The branches and line groups that each design overloads.",
    (
        DESIGN,
        OVERLOADED,
        IN_AREA,
        _number("rating_mw", "A branch's rating."),
        _number("overloaded_pct", "Share of samples in which it is overloaded."),
        _number("mean_overload_mw", "Its mean overload in those samples."),
        _number("worst_overload_mw", "Its largest overload."),
        Field("worst_sample", "text", "The sample of that overload."),
        Field("contingency", "text", "The outage after which that overload occurs. Blank: on the intact grid."),
        LINE_GROUP,
        _number("own_mw", "The part of its mean overload that the area's own activations caused."),
        _number("through_mw", "The rest."),
    ),
)
SAMPLE_OVERLOADS = _table(
    "sample_overloads",
    "Each overloaded branch and line group, by its worst limit.",
    (
        DESIGN,
        SAMPLE,
        OVERLOADED,
        Field("contingency", "text", "The outage after which it is worst. Blank: on the intact grid."),
        LINE_GROUP,
        IN_AREA,
        _number("overload_mw", "How far it is beyond that limit."),
        _number("own_mw", "The part that the area's own activations caused."),
        _number("through_mw", "The rest."),
    ),
)
REACHED_LIMITS = _table(
    "reached_limits",
    "Each of the area's branches and line groups that is exactly at a limit, and beyond none.",
    (
        DESIGN,
        SAMPLE,
        replace(BRANCH, help="The branch or line group."),
        Field("contingency", "text", "The outage after which it is at its limit. Blank: on the intact grid."),
        LINE_GROUP,
    ),
)
REPLACED_BIDS = _table(
    "replaced_bids",
    "The activations that bid blocking cut, and those that took their place.",
    (
        DESIGN,
        SAMPLE,
        BID,
        _number("cleared_mw", "What the platform accepted."),
        _number("accepted_mw", "What was activated."),
    ),
)
DISPATCH = _table(
    "dispatch",
    "The whole system's final activations. Bids that are not activated are left out.",
    (DESIGN, SAMPLE, BID, _number("accepted_mw", "Activated quantity.")),
)
PARTIES = (
    _number("tso_eur", "Received by the area's TSO."),
    _number("bsp_eur", "Received by the area's balancing service providers.", "BSPs"),
    _number("brp_eur", "Received by the area's balance responsible parties.", "BRPs"),
    _number("ads_eur", "Received by the aggregation and disaggregation service."),
    _number("platform_eur", "Received by the platform."),
)
ITEMS = ("platform_energy", "internal_rent", "border_rent", "bsp_payments", "brp_payments")
SETTLEMENT = _table(
    "settlement",
    "Who pays whom for the settlement period. Every row sums to zero.",
    (DESIGN, SAMPLE, Field("item", "choice", "The cash flow.", choices=ITEMS), *PARTIES),
)
ZONE_PRICES = _table(
    "zone_prices",
    "Each zone's price and position.",
    (
        DESIGN,
        SAMPLE,
        ZONE,
        _number("price", "The platform's price. Blank where nothing sets one, and for designs without the platform."),
        _number("imbalance_mw", "The zone's imbalance; positive is a surplus."),
        _number("position_mw", "Net activation in the zone; positive is up."),
        _number("undelivered_mw", "Its cleared position less that, where the rules of its bids forbid the rest."),
    ),
)
BORDER_FLOWS = _table(
    "border_flows",
    "The exchanges that the platform, or the distributed design's master, scheduled.",
    (DESIGN, SAMPLE, Field("border", "text", "The border."), _number("flow_mw", "Positive from its from zone.")),
)
NODE_PRICES = _table(
    "node_prices",
    "Prices at the area's nodes. Bids activated as cleared are paid their zone's price.",
    (DESIGN, SAMPLE, NODE, _number("price", "The price that supports the final activations.")),
)
BRANCH_FLOWS = _table(
    "branch_flows",
    "The DC power flow of each outcome.",
    (
        DESIGN,
        SAMPLE,
        BRANCH,
        _number("flow_mw", "Positive from its from node."),
        _number("overload_mw", "Flow beyond its limit, after the worst outage under N-1."),
    ),
)
LOST_OPPORTUNITY = _table(
    "lost_opportunity",
    "What each provider of the area would gain by ignoring its instructions. Those with nothing to gain are left out.",
    (
        DESIGN,
        SAMPLE,
        Field("provider", "text", "The provider; for a bid that names none, the bid."),
        _number("at_nodal_prices_eur", "If paid node prices. Blank for bids activated as cleared, which have none."),
        _number("at_zonal_prices_eur", "If paid the platform's prices."),
    ),
)
NODE_IMBALANCES = _table(
    "node_imbalances",
    "The samples that every design saw. Zeros are left out.",
    (SAMPLE, NODE, _number("imbalance_mw", "Positive is a surplus.")),
)
SHORTFALLS = _table(
    "shortfalls",
    "Where the power flow places imbalance that nothing balanced.",
    (DESIGN, SAMPLE, NODE, _number("shortfall_mw", "Positive is load shed; negative is surplus spilled.")),
)
OFFER_CURVES = _table(
    "offer_curves",
    "The breakpoints of the curves that the area offered.",
    (
        DESIGN,
        Field("sample", "text", "The sample of a clairvoyant curve. Blank: every sample."),
        ZONE,
        _number("export_mw", "Change of the zone's net position."),
        _number("cost_eur_per_h", "Its cost."),
    ),
)
FILTERED_BIDS = _table(
    "filtered_bids",
    "The bids that bid filtering withholds from the platform.",
    (BID, Field("limit", "text", "The branch or line group that it, or a bid it depends on, would overload.")),
)
TIE_CHANGES = _table(
    "tie_changes",
    "How far balancing moved the flow on each of the area's tie lines.",
    (DESIGN, SAMPLE, BRANCH, _number("change_mw", "Positive from its from node.")),
)
SOURCE = Field("design", "text", "The design whose flows they start from, or “history” for the table `tie_flows`.")
SUGGESTED_TIE_BOUNDS = _table(
    "suggested_tie_bounds",
    "Bounds for the share `coverage` of the samples, on all ties at once and within the room left on each.",
    (SOURCE, BRANCH, _number("min_change_mw", "Lowest change."), _number("max_change_mw", "Highest change.")),
)
TIE_COVERAGE = _table(
    "tie_coverage",
    "How many samples each design's suggested tie bounds hold.",
    (
        SOURCE,
        _number("fitted_pct", "Share of that design's flows in this run, or of the history."),
        _number("fresh_pct", "The same for a plain fit to those flows, by ten-fold cross-validation."),
        _number("applied_pct", "Share once a worst case uses the bounds. Blank: not tried."),
        Field("applied_samples", "integer", "Samples on which that was measured."),
        Field("note", "text", "Why the bounds hold less than `coverage`, or give no offer."),
    ),
)

# What a batch of samples yields.
PER_SAMPLE = (
    SAMPLES,
    DISPATCH,
    SETTLEMENT,
    ZONE_PRICES,
    BORDER_FLOWS,
    NODE_PRICES,
    BRANCH_FLOWS,
    LOST_OPPORTUNITY,
    SHORTFALLS,
    TIE_CHANGES,
    OFFER_CURVES,
    SAMPLE_OVERLOADS,
    REPLACED_BIDS,
    REACHED_LIMITS,
)
PER_PERIOD = (DESIGN_MEANS, COST_GAPS, OVERLOADS, *PER_SAMPLE, FILTERED_BIDS, NODE_IMBALANCES)
RESULTS = (*PER_PERIOD, SUGGESTED_TIE_BOUNDS, TIE_COVERAGE, TOTALS)
