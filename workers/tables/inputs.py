"""The input tables. Their names and columns are a public interface: add freely, rename nothing."""

from typing import Any

from workers.tables.schema import Field, Table

ZONE = "zones.zone"
NODE = "nodes.node"
BRANCH = "branches.branch"
PERIOD = Field("period", "period", "A whole number or the start of a quarter-hour. Blank: every period.")
DIRECTION = Field("direction", "choice", "Up adds power to the grid; down takes it.", True, choices=("up", "down"))
X = Field("x", "number", "Horizontal position in network pictures.")
Y = Field("y", "number", "Vertical position in network pictures.")
NAME = Field("name", "text", "What people call it. Pages and results show it; it need not be unique.")
TIME = Field("time", "time", "Start of the interval.", True)


def _within(degrees: float) -> dict[str, Any]:
    return {"unit": "°", "minimum": -degrees, "maximum": degrees}


def _awarded(name: str, what: str) -> Field:
    return Field(name, "number", what, default=0.0, minimum=0)


ZONES = Table(
    "zones",
    "Bidding zones, and the control area of each.",
    (
        Field("zone", "text", "The zone's name.", True),
        Field("area", "text", "Its TSO's control area. Blank: the zone itself."),
        Field("scheduling", "choice", "Who schedules its units.", default="self", choices=("self", "central")),
        Field("eic", "text", "Its EIC code, by which bid documents name it."),
        X,
        Y,
    ),
    key=("zone",),
)
BORDERS = Table(
    "borders",
    "Capacity left between zones for balancing energy.",
    (
        Field("border", "text", "The border's name.", True),
        Field("from_zone", "text", "Where a positive flow starts.", True, refers=ZONE),
        Field("to_zone", "text", "Where a positive flow ends.", True, refers=ZONE),
        Field("forward_mw", "number", "Capacity for positive flow, at the sending end.", True, minimum=0),
        Field("backward_mw", "number", "Capacity for negative flow, at the sending end.", True, minimum=0),
        PERIOD,
        Field("kind", "choice", "Alternating or direct current.", default="ac", choices=("ac", "dc")),
        Field("loss_factor", "number", "Share of a DC flow that is lost.", default=0.0, minimum=0, maximum=0.99),
        Field("min_flow_mw", "number", "Lowest flow the TSOs ask for."),
        Field("max_flow_mw", "number", "Highest flow the TSOs ask for."),
    ),
    key=("border",),
)
NODES = Table(
    "nodes",
    "The buses of the grid.",
    (
        Field("node", "text", "The node's id, by which other tables name it.", True),
        Field("zone", "text", "The zone it lies in.", True, refers=ZONE),
        Field("load_mw", "number", "Its load, which sizes drawn imbalances.", default=0.0),
        Field("injection_mw", "number", "Scheduled generation minus load.", default=0.0),
        X,
        Y,
        NAME,
        Field("voltage_kv", "number", "Nominal voltage.", minimum=0),
        Field("longitude", "number", "Degrees east. With the latitude, it puts the node on a map.", **_within(180)),
        Field("latitude", "number", "Degrees north.", **_within(90)),
    ),
    key=("node",),
)
BRANCHES = Table(
    "branches",
    "Lines, transformers and DC links.",
    (
        Field("branch", "text", "The branch's id, by which other tables name it.", True),
        Field("from_node", "text", "Where a positive flow starts.", True, refers=NODE),
        Field("to_node", "text", "Where a positive flow ends.", True, refers=NODE),
        Field("reactance_pu", "number", "Reactance on a 100 MVA base. Needed, and not zero, for an AC branch."),
        Field("rating_mw", "number", "Limit in either direction. Blank: none.", minimum=0),
        Field("base_flow_mw", "number", "Flow before balancing. Blank: the DC power flow of the injections."),
        Field("kind", "choice", "Alternating or direct current.", default="ac", choices=("ac", "dc")),
        Field("shift_deg", "number", "Phase shift.", default=0.0),
        Field(
            "emergency_rating_mw",
            "number",
            "Limit after an outage. Blank: the option `emergency_factor` times the rating.",
            minimum=0,
        ),
        NAME,
    ),
    key=("branch",),
)
LINE_GROUPS = Table(
    "line_groups",
    "Limits on weighted sums of branch flows.",
    (
        Field("group", "text", "The group's name.", True),
        Field("branch", "text", "A member.", True, refers=BRANCH),
        Field("coefficient", "number", "The member's weight in the sum.", True),
        Field("min_mw", "number", "Lower limit of the sum; give it on any of the group's rows."),
        Field("max_mw", "number", "Upper limit of the sum; give it on any of the group's rows."),
    ),
    key=("group", "branch"),
)
TIE_BOUNDS = Table(
    "tie_bounds",
    "How far a tie line's flow may change in the worst case. A listed tie ignores the option `domain`.",
    (
        Field("branch", "text", "The tie line.", True, refers=BRANCH),
        Field("min_change_mw", "number", "Lowest change, positive from its from node to its to node.", True),
        Field("max_change_mw", "number", "Highest change.", True),
    ),
    key=("branch",),
)
TIE_FLOWS = Table(
    "tie_flows",
    "A history of the flows on tie lines, to which a design comparison fits tie bounds.",
    (
        TIME,
        Field("branch", "text", "The tie line.", True, refers=BRANCH),
        Field("flow_mw", "number", "Measured flow, positive from its from node to its to node.", True),
        Field(
            "scheduled_mw", "number", "The flow scheduled for that time. Blank: the base flow of the period studied."
        ),
    ),
    key=("time", "branch"),
)
CONTINGENCIES = Table(
    "contingencies",
    "The outages that the grid must survive under N-1. With no rows, each AC branch with an end in the area is one.",
    (
        Field("contingency", "text", "The outage's name. Rows with one name trip together.", True),
        Field("branch", "text", "A branch that it takes out.", True, refers=BRANCH),
    ),
    key=("contingency", "branch"),
)
SCHEDULES = Table(
    "schedules",
    "Injections and loads by period, in place of those in `nodes`. A period's base flows follow from them.",
    (
        PERIOD,
        Field("node", "text", "The node. One that is not listed stays as in `nodes`.", True, refers=NODE),
        Field("injection_mw", "number", "Scheduled generation minus load.", True),
        Field("load_mw", "number", "Its load. Blank: as in `nodes`."),
    ),
    key=("node",),
)
BRANCH_SCHEDULES = Table(
    "branch_schedules",
    "Set points, taps and ratings by period, in place of those in `branches`. A blank cell stays as it is there.",
    (
        PERIOD,
        Field("branch", "text", "The branch.", True, refers=BRANCH),
        Field("base_flow_mw", "number", "A DC link's flow before balancing."),
        Field("shift_deg", "number", "Phase shift."),
        Field("reactance_pu", "number", "Reactance on a 100 MVA base, at the period's tap."),
        Field("rating_mw", "number", "Limit in either direction.", minimum=0),
        Field("emergency_rating_mw", "number", "Limit after an outage.", minimum=0),
    ),
    key=("branch",),
)
BRANCH_SETTINGS = BRANCH_SCHEDULES.names[2:]
OUTAGES = Table(
    "outages",
    "Planned outages: branches that are out of service.",
    (Field("branch", "text", "The branch.", True, refers=BRANCH), PERIOD),
    key=("branch",),
)
RESOURCES = Table(
    "resources",
    "Where each unit is connected. It gives a node to the bids that name only their unit, as bid documents do.",
    (
        Field("unit", "text", "The unit, as the bids name it.", True),
        Field("node", "text", "Its node.", True, refers=NODE),
    ),
    key=("unit",),
)
BIDS = Table(
    "bids",
    "Balancing energy bids.",
    (
        Field("bid", "text", "The bid's id, unique within a period.", True),
        Field("zone", "text", "Its zone. Give this, the node, or a unit that `resources` places.", refers=ZONE),
        Field("node", "text", "Its node, which grid studies need.", refers=NODE),
        DIRECTION,
        Field("price", "number", "An up bid is paid it; a down bid pays it.", True),
        Field("quantity_mw", "number", "The most that may be accepted.", True, minimum=0),
        PERIOD,
        Field("min_quantity_mw", "number", "The least that may be accepted, if any is.", default=0.0, minimum=0),
        Field("exclusive_group", "text", "At most one bid of the group is accepted."),
        Field("parent", "text", "A bid whose accepted share this one's cannot exceed."),
        Field("multipart_group", "text", "Steps in merit order; each needs the earlier ones in full."),
        Field("inclusive_group", "text", "All bids of the group are accepted at the same share."),
        Field("unit", "text", "The unit behind it; in a central-scheduling zone, a row of `units`."),
        Field("provider", "text", "The balancing service provider (BSP)."),
        Field(
            "availability",
            "choice",
            "Whether it may be accepted, unless one of its links fires and turns that round.",
            default="available",
            choices=("available", "unavailable"),
        ),
        Field(
            "if_activated",
            "text",
            "Ids of bids or groups of the two previous periods, joined by `|`. The link fires if any was activated.",
        ),
        Field("if_not_activated", "text", "As `if_activated`, but the link fires if any was not activated."),
        Field("technical_link", "text", "Bids with the same value are one resource over time. Blank: the bid's id."),
        Field("max_duration_min", "number", "Its resource's longest unbroken activation. Blank: none.", minimum=0),
        Field("resting_min", "number", "How long its resource is unavailable once it stops.", minimum=0),
    ),
    key=("bid",),
)
NEEDS = Table(
    "needs",
    "The balancing energy that TSOs ask for.",
    (
        Field("need", "text", "The need's id, unique within a period.", True),
        Field("zone", "text", "The zone that needs it.", True, refers=ZONE),
        Field("direction", "choice", "Up in a shortage, down in a surplus.", True, choices=("up", "down")),
        Field("quantity_mw", "number", "How much is needed.", True, minimum=0),
        PERIOD,
        Field("price", "number", "The limit price of an elastic need. Blank: firm."),
        Field("tolerance_mw", "number", "How much more may be taken, at no value.", default=0.0, minimum=0),
    ),
    key=("need",),
)
UNITS = Table(
    "units",
    "Generating units of central-scheduling zones.",
    (
        Field("unit", "text", "The unit's name.", True),
        Field("zone", "text", "Its zone.", True, refers=ZONE),
        Field("schedule_mw", "number", "Market schedule.", True),
        Field("initial_mw", "number", "Output as the period starts.", True),
        Field("min_mw", "number", "Technical minimum.", True),
        Field("max_mw", "number", "Technical maximum.", True),
        Field("ramp_up_mw_per_min", "number", "Fastest rise.", True, minimum=0),
        Field("ramp_down_mw_per_min", "number", "Fastest fall.", True, minimum=0),
        PERIOD,
        Field(
            "state",
            "choice",
            "Operating state.",
            default="dispatch",
            choices=("dispatch", "sync", "soak", "desync", "off"),
        ),
        Field("fixed_mw", "number", "Output in soak or desync.", minimum=0),
        _awarded("fcr_up_mw", "Awarded upward frequency containment reserve."),
        _awarded("fcr_down_mw", "Awarded downward frequency containment reserve."),
        _awarded("afrr_up_mw", "Awarded upward automatic reserve."),
        _awarded("afrr_down_mw", "Awarded downward automatic reserve."),
        _awarded("rr_up_mw", "Upward replacement reserve already activated."),
        _awarded("rr_down_mw", "Downward replacement reserve already activated."),
        Field("agc", "flag", "Whether it runs under automatic generation control.", default=False),
        Field("agc_min_mw", "number", "Minimum under that control. Blank: the technical minimum."),
        Field("agc_max_mw", "number", "Maximum under that control. Blank: the technical maximum."),
    ),
    key=("unit",),
)
IMBALANCES = Table(
    "imbalances",
    "Samples of the imbalance at each node.",
    (
        Field("sample", "text", "The sample's name.", True),
        Field("node", "text", "The node.", True, refers=NODE),
        Field("imbalance_mw", "number", "Positive is a surplus.", True),
    ),
    key=("sample", "node"),
)
PROFILE = Table(
    "profile",
    "A site's load, solar output and day-ahead price, in steps of 5 to 60 minutes.",
    (
        TIME,
        Field("load_kw", "number", "Forecast load.", True),
        Field("price", "number", "Day-ahead price. Blank: taken from `day_ahead`."),
        Field("pv_kw", "number", "Forecast solar output.", default=0.0),
        Field("actual_load_kw", "number", "Load as it turned out. Blank: as forecast."),
        Field("actual_pv_kw", "number", "Solar output as it turned out. Blank: as forecast."),
        Field("filled", "flag", "Whether the row was made up to close a short gap in the meter's data.", default=False),
    ),
    key=("time",),
)
DAY_AHEAD = Table(
    "day_ahead",
    "Day-ahead prices by quarter-hour or hour.",
    (TIME, Field("price", "number", "The price.", True)),
    key=("time",),
)
CALLS = Table(
    "calls",
    "The TSO's calls on a site's reserve.",
    (
        TIME,
        Field("power_kw", "number", "Power asked for.", True, minimum=0),
        Field("minutes", "integer", "How long the call lasts.", True, unit="min", minimum=1),
    ),
    key=("time",),
)
RESERVE_MARKET = Table(
    "reserve_market",
    "What the market paid for reserve, and when it activated some, by quarter-hour or hour.",
    (
        TIME,
        Field("up_capacity_price", "number", "For holding upward reserve.", unit="€/MW/h"),
        Field("down_capacity_price", "number", "For holding downward reserve.", unit="€/MW/h"),
        Field("up_price", "number", "Paid for upward energy."),
        Field("down_price", "number", "Paid by whoever takes downward energy: below zero it is an income."),
        Field("up_activated_mw", "number", "Upward volume activated in the zone.", minimum=0),
        Field("down_activated_mw", "number", "Downward volume activated in the zone.", minimum=0),
    ),
    key=("time",),
    joined_by_column=True,
)
ADJUSTMENTS = Table(
    "adjustments",
    "Changes that are made to a copy of the other tables as a run starts, in this order.",
    (
        Field("adjustment", "text", "Its name.", True),
        Field("table", "text", "The input table that it changes.", True),
        Field("operation", "choice", "What it does to the rows.", True, choices=("scale", "add", "set", "remove")),
        Field("column", "text", "The column that changes, or several joined by `|`. Blank for removing rows."),
        Field("value", "text", "The factor, the amount or the new value. To set a blank is to clear the cells."),
        Field("where", "text", "Conditions joined by `;`, such as `zone = NO1|NO2; price > 200`. Blank: every row."),
    ),
    key=("adjustment",),
)

DAY_TABLES = (SCHEDULES, BRANCH_SCHEDULES, OUTAGES)
OPERATION_TABLES = (CONTINGENCIES, *DAY_TABLES, RESOURCES)
NETWORK_TABLES = (ZONES, BORDERS, NODES, BRANCHES, LINE_GROUPS, TIE_BOUNDS, TIE_FLOWS, *OPERATION_TABLES)
BID_BOOK_TABLES = (BIDS, NEEDS, UNITS, IMBALANCES)
SITE_TABLES = (PROFILE, DAY_AHEAD, CALLS, RESERVE_MARKET)
INPUT_TABLES = {table.name: table for table in (*NETWORK_TABLES, *BID_BOOK_TABLES, *SITE_TABLES)}
CASE_TABLES = INPUT_TABLES | {ADJUSTMENTS.name: ADJUSTMENTS}  # which a scenario holds itself, not in a dataset
# Not input tables: they come with a grid file, and `workers.grid.completion` uses them up.
GENERATORS = "generators"  # a row for each step of each generator's cost
SNAPSHOTS = "snapshots"  # of a grid that has several: each period, and the first period of its snapshot
MARKET_ZONES = "market_zones"  # the grid's zones, with those that bid documents name
