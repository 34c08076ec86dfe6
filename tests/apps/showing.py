"""A two-zone market and a dashboard that uses every part of the kit, for tests of the pages around any study."""

from apps.dashboards.kit.blocks import Answer, Chart, Heading, Link, Links, Listing, Note, Stat, Stats
from apps.dashboards.kit.charts import figure
from apps.dashboards.kit.dashboard import Action, Dashboard, Export, File, NewBids, NewScenario, Sweep, View
from apps.runs import services as runs
from apps.scenarios import services as scenarios
from tests.support import tables
from workers.errors import StudyError
from workers.tables.schema import Field

MARKUP = '</script><img src=x onerror="alert(1)">'


def bids(count=3, zone="North"):
    return [
        {"bid": f"b{k}", "zone": zone, "direction": "up", "price": 10.0 * k, "quantity_mw": 10.0}
        for k in range(1, count + 1)
    ]


def market(workspace, name="Market", zone="North", count=3, **options):
    given = tables(
        zones=[{"zone": zone}, {"zone": "South"}],
        bids=bids(count, zone),
        needs=[{"need": "n", "zone": zone, "direction": "up", "quantity_mw": 15.0}],
    )
    return scenarios.create(workspace, name, {"kind": "clearing", **options}, given)


def solved(scenario, user, work, **options):
    run = runs.start(scenario, user, options)
    work()
    return type(run).objects.get(pk=run.pk)


def overview(run):
    zone = run.pick("zone", "Zone", run.input("zones")["zone"])
    offers = run.input("bids")
    bars = {"type": "bar", "x": offers["zone"], "y": offers["price"], "name": zone}
    return [
        Answer(f"Showing {zone}."),
        Heading(zone, zone),
        Stats([Stat(zone, zone, hint=zone), Stat("Cost", 1234.5, "€"), Stat("Nothing", None, "MW")]),
        Note(zone),
        Links([Link(zone, run.link("hidden", zone=zone)), Link("Caps", run.sweep_link("caps"))]),
        Chart(zone, figure(zone, "Price (€/MWh)", bars), caption=zone),
        Listing("Offers", offers[["bid", "zone", "price"]], caption=zone),
    ]


def refuse(*_):
    raise StudyError("South has no price.")


def zone_file(run):
    return File("zone.txt", run.pick("zone", "Zone", run.input("zones")["zone"]).encode(), "text/plain")


def offer(run, values):
    rows = [bids(1)[0] | {"price": values["price"]}, bids(9)[-1] | {"zone": values["zone"]}]
    return NewBids("Offers", tables(bids=rows))


DASHBOARD = Dashboard(
    views=(View("overview", "Overview", overview), View("hidden", "Hidden", refuse, lambda run: False)),
    headline=lambda run: [Stat("Cap", run.options["price_cap"], "€/MWh")],
    compare=lambda page, runs: [Answer(f"Comparing {' with '.join(run.name for run in runs)}.")],
    sweeps=(
        Sweep(
            "caps",
            "Try caps",
            "One run for each.",
            lambda options, values: {f"Cap {cap:g}": {"price_cap": cap} for cap in values["caps"]},
            (Field("caps", "number", "The caps.", True, many=True),),
        ),
    ),
    actions=(
        Action(
            "cap",
            "Change the cap",
            "",
            lambda run, values: NewScenario("Capped", values),
            (Field("price_cap", "number", "The cap.", True),),
        ),
        Action("rebid", "Fewer bids", "", lambda run, values: NewScenario("Fewer", tables=tables(bids=bids(2)))),
        Action(
            "offer",
            "Offer",
            "",
            offer,
            (Field("price", "number", "", True), Field("zone", "text", "", True, refers="zones.zone")),
            into_bid_book=True,
        ),
        Action(
            "names",
            "Names",
            "",
            lambda run, values: File("names.txt", ",".join(other.name for other in values["others"]).encode()),
            (Field("others", "integer", "", True, refers="runs.clearing", many=True),),
        ),
        Action("refuse", "Refuse", "", refuse),
    ),
    exports=(Export("zone", "A zone’s name", zone_file), Export("refuse", "Refuse", refuse)),
)


def show_with_this_dashboard(monkeypatch):
    monkeypatch.setattr("apps.dashboards.clearing.STUDY", DASHBOARD, raising=False)
