"""The bids to withhold, and the limits that the schedule breaks before any bid."""

import numpy as np
import pandas as pd

from apps.dashboards.curves.changes import change_link, other_scopes
from apps.dashboards.curves.common import pick_zone, security_words
from apps.dashboards.curves.periods import pick_period
from apps.dashboards.periods import dated, is_day
from apps.kit.blocks import Answer, Block, Link, Links, Listing, Note, Stat, Stats
from apps.kit.dashboard import Export, File
from apps.kit.downloads import CONTENT_TYPES
from apps.kit.over_time import when
from apps.kit.pages import RunPage
from apps.kit.wording import number
from workers.curves import BID_SAFETY, SKIPPED_CONTINGENCIES, VIOLATIONS
from workers.errors import StudyError
from workers.grid.least_cost import is_one_snapshot
from workers.grid.limits import limit_label
from workers.phrases import counted, some
from workers.tables import csv_bytes, for_excel, in_period

LOSS = {"contingency": "After the loss of"}
RUN_AGAIN = "This run is from before bids and schedules were checked. Run it again to see this."


def knows_safety(run: RunPage) -> bool:
    """Earlier releases did not work it out."""
    return "security" in run.summary


def _run_again() -> list[Block]:
    return [Answer(RUN_AGAIN)]


def _withheld_file(run: RunPage) -> File:
    if not knows_safety(run):
        raise StudyError(RUN_AGAIN)
    safety = run.named_result(BID_SAFETY.name)
    withheld = safety[safety["withheld"]].drop(columns="withheld")
    bids = run.input("bids").set_index(["period", "bid"])
    for column in ("unit", "provider"):
        if (bids[column] != "").any():
            of_period = bids[column].reindex(pd.MultiIndex.from_frame(withheld[["period", "bid"]])).to_numpy()
            standing = bids[column].reindex(pd.MultiIndex.from_product([[""], withheld["bid"]])).to_numpy()
            withheld.insert(2, column, np.where(pd.isna(of_period), standing, of_period))
    return File("bids-to-withhold.csv", for_excel(csv_bytes(withheld)), CONTENT_TYPES["csv"])


WITHHELD = Export("withheld", "Bids to withhold, in every zone and period (CSV)", _withheld_file)


def withheld_link(run: RunPage) -> Link:
    return Link("Download the day's bids to withhold (CSV)", run.export_link(WITHHELD.slug))


def bids_view(day: RunPage) -> list[Block]:
    if not knows_safety(day):
        return _run_again()
    run = pick_period(day)
    zone = pick_zone(run)["zone"]
    bids = run.result("bid_safety")
    if bids.empty:
        return [Answer(dated(run, f"No bid of area {run.summary['area']} could be checked on the grid."))]
    withheld = bids[bids["withheld"]]
    own = withheld[withheld["zone"] == zone]
    has_others = len(run.summary["zones"]) > 1
    whose = f"area {run.summary['area']}" if has_others else f"zone {zone}"
    verdict = f"{_amount(len(withheld)).capitalize()} of the {counted(len(bids), 'bid')} of {whose} must be withheld "
    verdict += security_words(run.summary) + (f", {_amount(len(own))} of them in zone {zone}." if has_others else ".")
    stats = []
    for way in ("up", "down"):
        hint = f"Of {number(bids['quantity_mw'][bids['direction'] == way].sum(), 'MW')} of {way} bids"
        stats.append(Stat(f"Withheld {way}", withheld["quantity_mw"][withheld["direction"] == way].sum(), "MW", hint))
    unsafe = int((bids["safe_mw"] < bids["quantity_mw"] - 1e-6).sum())
    stats.append(Stat("Unsafe when taken alone", unsafe, hint="Cheaper bids may use up room, or make some"))
    method = (
        "This is for a TSO that forwards its bids as they are, in place of the curve. They are taken whole and in "
        "merit order towards the hub, and one that would overload a limit, or add to its overload, is withheld."
    )
    blocks: list[Block] = [Answer(dated(run, verdict)), Stats(stats), Note(method), *other_scopes(day)]
    if is_day(day):
        blocks.append(
            Links([withheld_link(day), Link("Every period's bids", day.link("downloads", result=BID_SAFETY.name))])
        )
    then = f" {when(run.summary['period'])}" if is_day(day) else ""  # also in the name of the table's download
    blocks.append(_bids(f"Bids to withhold in zone {zone}{then}", own, "Every bid can be forwarded."))
    if len(own) < len(withheld):
        blocks.append(_bids(f"Bids to withhold in the other zones{then}", withheld.drop(own.index), ""))
    forwarded = _bids(f"Bids to forward{then}", bids[~bids["withheld"]], "Every bid must be withheld.")
    if "limit" in forwarded.frame:
        forwarded.caption = "One that names a limit is safe in full only after the cheaper bids, which relieve it."
    return [*blocks, forwarded]


def _amount(count: int) -> str:
    return f"{count:,}" if count else "none"


def _bids(title: str, bids: pd.DataFrame, empty: str) -> Listing:
    columns = ["bid", "direction", "quantity_mw", "safe_mw", "limit", "contingency", "price", "node", "zone"]
    columns = [name for name in columns if name not in ("limit", "contingency") or (bids[name] != "").any()]
    merit = bids["price"].where(bids["direction"] == "up", -bids["price"])
    table = bids.assign(merit=merit).sort_values(["direction", "merit"], ascending=[False, True])[columns]
    return Listing(title, table, BID_SAFETY, labels=LOSS | {"safe_mw": "Safe alone"}, empty=empty)


def violations_view(day: RunPage) -> list[Block]:
    if not knows_safety(day):
        return _run_again()
    run = pick_period(day)
    chosen = pick_zone(run)
    zone = chosen["zone"]
    violations = run.result("violations").drop(columns="period")
    labels = pd.Index(map(limit_label, violations["limit"], violations["contingency"]), dtype="str")
    violations["binds"] = labels.isin(
        [*run.rows("binding", zone=zone)["limit"], chosen["up_limit"], chosen["down_limit"]]
    )
    intact = int((violations["contingency"] == "").sum())
    is_secure = run.summary["security"] == "n-1"
    text = f"The schedule overloads {counted(intact, 'limit') if intact else 'no limit'} on the intact grid"
    text += f", and has {counted(len(violations) - intact, 'violation')} after an outage." if is_secure else "."
    text += f" Violations that bind the curve of zone {zone}: {_amount(violations['binds'].sum())}."
    blocks: list[Block] = [Answer(dated(run, text))]
    if len(violations) > intact:
        room = run.options["min_room"]
        allowed = f"lets each grow by at most {100 * room:g} % of its limit" if room else "makes none worse"
        blocks.append(Note(f"Operators meet violations after an outage by other means. The offer {allowed}."))
    if len(planned := in_period(run.input("outages"), run.summary["period"])["branch"]):
        blocks.append(Note(f"Out of service: {some('branch', planned, 'branches')}."))
    blocks += other_scopes(day)
    if intact and is_one_snapshot(run.inputs.tables):
        blocks.append(Links([change_link(day, "least_cost", at_once=False)]))
    table = violations if is_secure else violations.drop(columns="contingency")
    headings = LOSS | {"binds": "Binds the curve"}
    blocks.append(Listing("Before any bid", table, VIOLATIONS, labels=headings, empty="The schedule breaks no limit."))
    if is_secure:
        skipped = run.result("skipped_contingencies").drop(columns="period")
        blocks.append(Listing("Outages not studied", skipped, SKIPPED_CONTINGENCIES, empty="Every outage is studied."))
    return blocks
