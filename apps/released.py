"""Released names of this package that have moved or been replaced. They still import; new code uses the new ones."""

from pkgutil import resolve_name

from workers.aliases import keep, keyword

KIT = ("blocks", "charts", "dashboard", "pages", "terms", "wording")
DRAWING = ("figures", "listings", "rendering", "network", "network.picture", "network.traces", "network.zones")
COMMANDS = ("serve", "solve", "web", "worker")

MODULES = {
    "apps.dashboards.kit": "apps.kit",
    **{f"apps.dashboards.kit.{name}": f"apps.kit.{name}" for name in KIT},
    **{f"apps.dashboards.{name}": f"apps.kit.{name}" for name in DRAWING},
    "apps.dashboards.comparison": "apps.runs.comparison",
    "apps.dashboards.registry": "apps.runs.dashboards",
    "apps.dashboards.services": "apps.runs.actions",
    "apps.runs.management": "balancing_web.management",
    "apps.runs.management.arguments": "balancing_web.arguments",
    "apps.runs.management.commands": "balancing_web.management.commands",
    **{f"apps.runs.management.commands.{name}": f"balancing_web.management.commands.{name}" for name in COMMANDS},
    "apps.runs.wording": "apps.kit.settings",
    "apps.runs.supervisor": "balancing_web.supervisor",
    "apps.scenarios.views.home": "apps.dashboards.views.home",
    "apps.scenarios.views.managing": "apps.scenarios.views",
    "apps.scenarios.views.running": "apps.runs.scenario_pages",
}
NAMES = {
    "apps.dashboards.curves.offers": {
        name: f"apps.dashboards.curves.document:{name}" for name in ("PRICES", "has_offers", "BID_DOCUMENT")
    },
    "apps.dashboards.clearing.common": {
        name: f"apps.kit.over_time:{name}" for name in ("FEW_PERIODS", "when", "times", "over_time", "series")
    },
    "apps.dashboards.distributed.cuts": {"CURVE_POINTS": "workers.distributed.zone_cost:CURVE_POINTS"},
    "apps.dashboards.distributed.surface": {
        name: f"workers.distributed.zone_cost:{name}" for name in ("FINE_MESH", "COARSE_MESH", "COARSE_FROM_NODES")
    },
    "apps.datasets.views.sets": {"OVERVIEWS": "apps.released:OVERVIEWS"},
    "apps.runs.comparison": {name: f"apps.runs.differences:{name}" for name in ("SAME", "Differences")},
    "apps.runs.scenario_pages": {"sweep": "apps.dashboards.views.offers:scenario_sweep"},
    "apps.runs.tasks": {"HANDLERS": "django.conf:settings.JOB_HANDLERS"},
    "balancing_web.management.commands.solve": {
        name: f"balancing_web.solve_command:{name}"
        for name in ("BAD_INPUT", "NO_RESULT", "AUDIT_FAILED", "INTERRUPTED")
    },
    "apps.scenarios.bundled": {name: f"apps.scenarios.examples:{name}" for name in ("Example", "FOLDER")},
    "apps.scenarios.views": {
        "index": "apps.runs.scenario_pages:index",
        "__path__": "apps.released:NO_FILES",  # it was a package
    },
}
NO_FILES: list[str] = []
OVERVIEWS = {
    slug: lambda page, tables, app=app: resolve_name(f"apps.{app}.overview:blocks")(page, tables)
    for slug, app in {"networks": "networks", "bid-books": "bids", "sites": "microgrids"}.items()
}
ARGUMENTS = {
    "apps.dashboards.distributed.surface": dict.fromkeys(("export_title", "Surface"), keyword("land", "zone_cost"))
}

keep(MODULES, NAMES, {}, ARGUMENTS)
