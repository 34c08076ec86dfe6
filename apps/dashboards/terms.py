"""What each study's words mean, for a reader who has not read its paper.

The glossary is made from these: after a change, run `python -m docs.glossary > docs/glossary.md`.
"""

from apps.kit.terms import Term

# The trade's common words. Only the glossary explains them, as they would be listed on nearly every page.
BASICS = (
    Term("AC and DC", "Alternating and direct current. Flows on AC branches follow physics; a DC link's is set."),
    Term("Activation", "Accepting a bid, so that its provider changes its output or its consumption."),
    Term("aFRR", "Automatic frequency restoration reserve. It follows a TSO's control signal, within minutes."),
    Term("Audit", "The checks that every result gets, from its inputs and its result tables alone."),
    Term("Bid", "An offer of balancing energy in one direction, with a quantity in MW and a price in €/MWh."),
    Term("Bidding zone", "A region that a market treats as one place with one price, blind to the lines inside it."),
    Term("Block", "A bid that is taken whole or not at all, or only from a minimum quantity up."),
    Term("Border", "The capacity that a market may use between two zones. It stands for the tie lines there."),
    Term("Branch", "A line, transformer or DC link between two nodes. Its rating is the most that it may carry."),
    Term("Contingency", "The loss of a branch, or of several together, that the grid must survive."),
    Term("DC power flow", "The linear model of an AC grid: flows follow from reactances, with no voltage or losses."),
    Term("EIC", "Energy Identification Code: the 16 characters that name a zone or a party in European markets."),
    Term("FCR", "Frequency containment reserve. It answers a change of frequency within seconds."),
    Term("Imbalance", "How far generation less load strays from its schedule. A shortage is negative."),
    Term("Line group", "A limit on a weighted sum of branch flows, such as the total over a corridor."),
    Term("LODF", "Line outage distribution factor: the share of a lost branch's flow that another takes on."),
    Term("LP", "Linear program: the least of a linear cost, under linear constraints."),
    Term("MARI", "Manually Activated Reserves Initiative: the platform on which Europe's TSOs trade mFRR energy."),
    Term("mFRR", "Manual frequency restoration reserve: balancing energy that a TSO orders by the quarter-hour."),
    Term("Node", "A point of the grid where branches meet and power goes in or out. Also called a bus."),
    Term("PTDF", "Power transfer distribution factor: a branch's change of flow for each MW injected at a node."),
    Term("Redispatch", "Raising output at some nodes and lowering it at others, to relieve a branch."),
    Term("Shadow price", "What one more MW of room on a limit would save."),
    Term("TSO", "Transmission system operator. It runs the high-voltage grid of an area, and keeps it in balance."),
)

MERIT_ORDER = Term("Merit order", "The bids taken by price alone, best first, as if there were no grid.")
NODAL_OPTIMUM = Term(
    "Nodal optimum",
    "The cheapest activation that keeps every rating of the whole grid, with no border limits. It is the benchmark.",
    "nodal optimum|above optimum|the optimum",
)
SAMPLE = Term("Sample", "One set of imbalances at the nodes, which is balanced on its own.")
TIE_LINE = Term("Tie line", "A branch that joins a zone to another.", "tie (line|flow)")
N_1 = Term("N-1", "Within the limits after the loss of any one branch too, with nothing redispatched afterwards.")
GRID_AWARE = (
    MERIT_ORDER,
    TIE_LINE,
    Term("Area", "The control area: the zones whose grid one TSO knows and protects.", r"area\b"),
    Term("Breakpoint", "A corner of a cost curve, where its price changes."),
    Term(
        "Domain",
        "How far the worst case lets each tie line's flow change. ±10 % is a tenth of its rating, either way.",
        "domain|worst case ±",
    ),
    Term(
        "RSF",
        "Residual supply function: the least cost of each export from a zone, within the limits of its area's grid.",
        r"RSFs?\b|residual supply",
    ),
    Term(
        "Tight and loose curves",
        "What an export costs within the area's limits if it flows to one node outside, the hub: the residual supply "
        "function. Under tight, the area's other zones may redispatch to help; under loose, they may not.",
        r"(tight|loose)\b",
    ),
    Term(
        "Worst case",
        "What an export costs within the area's limits if it splits over the tie lines in the dearest way.",
        "worst.case|worst tie",
    ),
)

CLEARING = (
    Term("AGC", "Automatic generation control, which delivers a unit's automatic reserve (aFRR).", r"AGC\b"),
    Term("Congestion rent", "What a border earns by carrying energy from a cheaper zone to a dearer one."),
    Term("Coupling", "Letting zones trade over their borders. Decoupled, each balances alone.", "(de)?coupl"),
    Term(
        "Firm and elastic need",
        "A firm need is served at any price up to the cap. An elastic one names a limit price.",
        "(firm|elastic) need",
    ),
    Term(
        "In the money",
        "Priced so that it would gain at its zone's price. Such a bid may still be rejected, for its minimum size or "
        "the bids tied to it. Out of the money, it would lose.",
        "(in|out of|at) the money",
    ),
    Term(
        "Tied bids",
        "Of an exclusive group, at most one is taken. An inclusive group is taken together, the steps of a multipart "
        "bid in order, and a child only with its parent.",
        "bids tied|(ex|in)clusive group|multipart",
    ),
    Term("Mandatory move", "What a centrally scheduled unit must do to get back within its limits."),
    Term(
        "Net cost",
        "Accepted up bids, less down bids and elastic needs, at their own prices and not the zone's. Unserved firm "
        "need counts at the price cap.",
    ),
    Term("Netting", "One zone's surplus covering another's shortage, so that neither activates a bid."),
    Term(
        "Paradoxical",
        "Part of the cheapest activation, yet losing money at the resulting price. No result keeps such a bid.",
        "paradox|bids removed",
    ),
    Term("Paper's loop", "Clear, remove every bid that loses money, and clear again until none does.", "paper.s loop"),
    Term(
        "Best result",
        "The cheapest in which no accepted bid loses money. Until it is proved, its gap says how much cheaper another "
        "could be.",
        "best result|proved best",
    ),
    Term("Tolerance", "How much more than its need a TSO will take, if that makes the activation cheaper."),
    Term("Up and down", "Up adds power, in a shortage. Down takes power away, in a surplus.", "activated (up|down)"),
)
CURVES = (
    *GRID_AWARE,
    Term("Binding", "At its limit, so that more room would lower the cost.", "bind"),
    Term("Convex", "Each further MW costs at least as much as the last, as a platform expects of bids."),
    N_1,
    Term("Fixed cost", "The cost of the redispatch that is needed even at zero export."),
    Term("Manageable", "Possible, with some redispatch, within every limit of the area.", "(un)?manageable"),
)
HIERARCHICAL = (
    *GRID_AWARE,
    NODAL_OPTIMUM,
    SAMPLE,
    Term(
        "ADS",
        "The TSO's aggregation and disaggregation service. It turns bids into offers for the platform, and the "
        "platform's result into activations.",
        r"ADS\b",
    ),
    Term("BSP and BRP", "Balancing service providers sell the energy; balance responsible parties pay.", r"B[SR]Ps"),
    Term("Clairvoyant", "Made with the area's imbalances known in advance, which no TSO can do.", "clairvoyan"),
    N_1,
    Term("Platform", "The European market, such as MARI. It sees zones and borders, but no branch."),
    Term("Shortfall", "Imbalance that the design leaves unbalanced."),
)
DISTRIBUTED = (
    NODAL_OPTIMUM,
    SAMPLE,
    TIE_LINE,
    Term(
        "Bounds",
        "The best exchanges cost no less than the lower bound and no more than the upper. When the two meet, the best "
        "have been found.",
        "bound",
    ),
    Term(
        "Cut",
        "A zone's answer to a proposal, which shows none of its bids or branches. An optimality cut is a floor under "
        "its cost; a feasibility cut rules out exchanges that it cannot manage.",
        r"cuts?\b",
    ),
    Term("Loop flow", "Power that other zones' activations and exchanges send through a zone's grid."),
    Term("Master", "The coordinator. It proposes the exchanges, and knows only the border limits and the cuts."),
    Term("Two-step", "The zones make their cuts in advance, and the master proposes once.", "two.step"),
    Term("Warm start", "Iterations that start from cuts made in advance."),
)
MICROGRID = (
    Term("Baseline", "What the site would have drawn without the call. Delivery is measured from it."),
    Term("Call", "The TSO's request to deliver the reserve."),
    Term("Declared", "The grid exchange that the site announces a day ahead. Straying from it costs extra.", "declar"),
    Term(
        "MPC",
        "Model predictive control: planning ahead every quarter-hour, and carrying out only the plan's first step.",
        r"MPC\b|model predictive",
    ),
    Term("NPV", "Net present value: a battery's discounted savings, less its price.", r"NPV\b|net present value"),
    Term("Peak", "The highest power drawn from the grid, which the tariff bills against a contracted figure."),
    Term("Reserve", "Power held ready for the TSO. Up reserve cuts the site's consumption; down reserve raises it."),
    Term("Rollout", "The controller's run through the days, a quarter-hour at a time, on the actual load."),
    Term("State of energy", "What the battery holds."),
)
