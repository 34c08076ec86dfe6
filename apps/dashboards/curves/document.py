"""The offers as one bid document, with the choices of its download."""

from apps.dashboards.periods import is_day
from apps.kit.blocks import Link
from apps.kit.dashboard import Export, File, Values
from apps.kit.forms import as_typed
from apps.kit.pages import RunPage
from apps.kit.settings import option_label
from apps.kit.wording import period_choices
from workers.curves import DOCUMENT_PRICE_LIMIT, RECEIVER, SENDER, day_bids, party_problems
from workers.errors import StudyError
from workers.tables import bid_document, read_option

PRICES = {"ordered": "Adjusted to keep the steps in order", "computed": "As computed, in any order"}


def has_offers(run: RunPage) -> bool:
    return any(zone.get(f"mean_{way}_mw", zone[f"{way}_mw"]) for zone in run.summary["zones"] for way in ("up", "down"))


def document_links(run: RunPage) -> list[Link]:
    """To the bid document of every zone and period, by way of its choices."""
    label = "Download the day's bid document" if is_day(run) else "Download as a bid document"
    return [Link(f"{label} (IEC 62325)", run.export_link(BID_DOCUMENT.slug, choose=1))] if has_offers(run) else []


def _bid_document(run: RunPage) -> File:
    offers = run.result("offers")
    if not is_day(run):  # earlier releases kept the period in the summary alone
        offers = offers.assign(period=run.summary["period"])
    # Also those with no offer, or asking for one would give all the others.
    overview = run.result("overview")
    zones = overview["zone"].unique()
    choices = {
        "zone": ("Zone", {"": "Every zone"} | dict(zip(zones, zones, strict=True)) if len(zones) > 1 else {}),
        "period": ("Period", {"": "Every period"} | period_choices(overview["period"].unique()) if is_day(run) else {}),
    }
    for column, (label, values) in choices.items():
        if values and (chosen := run.pick(column, label, values)):
            offers = offers[offers[column] == chosen]
    keep_order = run.pick("prices", "Prices", PRICES) == "ordered"
    options = _document_options(run)
    bids = day_bids(offers, keep_order, options[DOCUMENT_PRICE_LIMIT.name])
    if bids.empty:
        raise StudyError("No zone offers a whole MW within the price limit, so there are no bids to write.")
    document = bid_document(bids, run.input("zones"), sender=options[SENDER.name], receiver=options[RECEIVER.name])
    return File("offers.xml" if is_day(run) else "bids.xml", document, "application/xml")


def _document_options(run: RunPage) -> Values:
    """As typed, or else as the run has them."""
    fields = (DOCUMENT_PRICE_LIMIT, SENDER, RECEIVER)
    typed = {field: run.ask(field.name, option_label(field), as_typed(run.options[field.name])) for field in fields}
    options = {}
    for field, text in typed.items():
        try:
            options[field.name] = read_option(field, text) if text or field.default else ""
        except ValueError as error:
            raise StudyError(f"{field.label}: {error}") from None
    if problems := party_problems(options):
        raise StudyError(problems[0].message)
    return options


BID_DOCUMENT = Export(
    "bid-document",
    "Offers as a bid document (IEC 62325)",
    _bid_document,
    "Without both parties' codes the document names stand-ins, and is not fit to send. "
    "Codes typed here hold for this download. Set them in the scenario's options, and the workspace remembers them. "
    "A zone's own code is its EIC in the table of zones.",
)
