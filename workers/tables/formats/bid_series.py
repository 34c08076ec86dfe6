"""One Bid_TimeSeries of a ReserveBid_MarketDocument, as rows of bids or needs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from workers.phrases import quoted
from workers.tables.formats.market_documents import (
    QUARTER_HOUR,
    check_units,
    fault,
    minutes,
    number,
    points,
    required,
    resolution,
)
from workers.tables.markup import Element
from workers.tables.problems import FILE, ROW
from workers.tables.reading import Reading

OFFER, NEED = "B74", "B75"
MFRR = "mFRR"
# The business types that name their reserve. An offer or a need is of its document's process.
RESERVES = {"A95": "FCR", "A96": "aFRR", "A97": MFRR, "A98": "replacement reserve"}
ENDED = {"A09": "Cancelled", "A13": "Withdrawn"}
DIRECTIONS = {"A01": "up", "A02": "down"}
DIVISIBLE = {"A01": "divisible", "A02": "indivisible"}
STATUSES = {"A06": "available", "A11": "unavailable", "A65": "available", "A66": "unavailable"}
STATUSES |= dict.fromkeys(ENDED, "ended")
GROUPS = {
    "multipartBidIdentification": "multipart_group",
    "exclusiveBidsIdentification": "exclusive_group",
    "inclusiveBidsIdentification": "inclusive_group",
}
TECHNICAL_LINK = "linkedBidsIdentification"
DURATIONS = {
    "resting_ConstraintDuration.duration": "resting_min",
    "maximum_ConstraintDuration.duration": "max_duration_min",
}
OVER_TIME = {
    "technical_link": "With a technical link, and so one resource with the bids that share it",
    "max_duration_min": "With a maximum duration, after which the clearing stops the resource",
    "resting_min": "With a resting time, which the clearing keeps once the resource stops",
}
# The state that a link turns round, and when. Every activation here is a scheduled one, so A59 and A69 are plain links.
LINKS = {
    "A55": ("available", "if_activated"),
    "A56": ("available", "if_not_activated"),
    "A67": ("unavailable", "if_activated"),
    "A68": ("unavailable", "if_not_activated"),
    "A59": ("available", "if_activated"),
    "A69": ("unavailable", "if_activated"),
}
DIRECT_LINKS = ("A57", "A58", "A60", "A70", "A71", "A72")
PRODUCTS = {
    "A07": "Open to direct activation, which is not modelled; cleared as scheduled",
    "A06": "For direct activation only, which is not modelled; imported as unavailable",
    "A02": "A specific, non-standard product; cleared as a standard one",
    "A03": "A product of integrated scheduling; cleared as a standard one",
    "A04": "A local product; cleared as a standard one",
}
UNMODELLED = {
    "activation_ConstraintDuration.duration": "With an activation time, a national attribute that is not modelled",
    "minimum_ConstraintDuration.duration": "With a minimum duration, a national attribute that is not modelled",
    "Reason": "With a reason code, such as for period shift, a national attribute that is not modelled",
}
_READ = {
    *"mRID auction.mRID businessType acquiring_Domain.mRID connecting_Domain.mRID divisible status curveType".split(),
    *"provider_MarketParticipant.mRID registeredResource.mRID flowDirection.direction Period".split(),
    *"standard_MarketProduct.marketProductType validity_Period.timeInterval Linked_BidTimeSeries".split(),
    *"position quantity.quantity minimum_Quantity.quantity energy_Price.amount".split(),
    *GROUPS,
    *DURATIONS,
    TECHNICAL_LINK,
}


@dataclass(slots=True)
class Entry:
    """A bid or need in one quarter-hour. Its zone is still the document's code."""

    table: str
    id: str
    row: dict[str, Any]
    remarks: frozenset[str]  # what the import report counts it under
    product: str = ""  # the code of its market product, if it has one
    ending: str = "Cancelled"  # what a quantity of zero comes of


def reserve_of(series: Element, process: str) -> str:
    """What a series is for, where `process` is what its document is for."""
    kind = series.get("businessType").upper() or OFFER
    return process if kind in (OFFER, NEED) else RESERVES.get(kind, f"business type {kind[:10]}")


def entries(file: str, series: Element, provider: str, reading: Reading) -> Iterator[Entry]:
    check_units(file, series)
    name = required(file, series, "mRID")
    kind = NEED if series.get("businessType").upper() == NEED else OFFER
    product = series.get("standard_MarketProduct.marketProductType")
    remarks = _unmodelled(series)
    common = {
        "zone": required(file, series, "acquiring_Domain.mRID" if kind == NEED else "connecting_Domain.mRID"),
        "direction": _coded(file, series, "flowDirection.direction", DIRECTIONS),
        FILE: file,
        ROW: series.line,
    }
    status = series.find("status")
    availability = _coded(file, status, "value", STATUSES) if status else "available"
    ending = ENDED.get(series.get("status", "value").upper(), "")
    if kind == OFFER:
        common |= {"bid": name, "unit": series.get("registeredResource.mRID")}
        common |= {"provider": series.get("provider_MarketParticipant.mRID") or provider}
        common |= {column: series.get(element) for element, column in GROUPS.items()}
        common |= {} if ending else _availability(file, series, availability, product, remarks)
        common["technical_link"] = series.get(TECHNICAL_LINK)
        common |= {column: minutes(file, series, name) for name, column in DURATIONS.items() if series.get(name)}
        remarks |= {remark for column, remark in OVER_TIME.items() if common.get(column)}
        remarks |= {PRODUCTS[product]} if product in PRODUCTS else set()
    else:
        common["need"] = name
        ties = [*GROUPS, *DURATIONS, TECHNICAL_LINK, "Linked_BidTimeSeries"]
        if series.get("divisible") == "A02" or any(map(series.find, ties)):
            remarks.add("Indivisible, grouped or linked, which is not modelled for a need")
    table = "needs" if kind == NEED else "bids"
    if ending and not series.find("Period"):
        yield Entry(table, name, common | {"quantity_mw": 0.0, "period": ""}, frozenset(), product, ending)
    elif not series.find("Period"):
        raise fault(file, series, "Period", "This Bid_TimeSeries has no Period.")
    for period in series.all("Period"):
        if resolution(file, period) > QUARTER_HOUR:
            remarks.add("Longer than a quarter-hour; each quarter-hour is cleared on its own")
        for time, point in points(file, series, period, reading):
            is_void = ending or (kind == NEED and availability == "unavailable")
            amounts = {"quantity_mw": 0.0} if is_void else _amounts(file, series, point, kind)
            row = common | amounts | {"period": f"{time:%Y-%m-%dT%H:%M:%SZ}"}
            yield Entry(table, name, row, frozenset(remarks | _unmodelled(point)), product, ending or "Cancelled")


def _coded(file: str, parent: Element, name: str, meanings: dict[str, str]) -> str:
    code = required(file, parent, name)
    if code.upper() not in meanings:
        known = ", ".join(f"{code} ({meaning})" for code, meaning in meanings.items())
        raise fault(file, parent, name, f"{quoted(code)} is not one of {known}.")
    return meanings[code.upper()]


def _unmodelled(parent: Element) -> set[str]:
    return {
        UNMODELLED.get(child.name) or f"With {quoted(child.name)}, which is not modelled"
        for child in parent.children
        if child.name not in _READ and not child.name.endswith("Unit.name")
    }


def _amounts(file: str, series: Element, point: Element, kind: str) -> dict[str, float]:
    amounts = {"quantity_mw": number(file, point, "quantity.quantity")}
    if point.get("energy_Price.amount") or (kind == OFFER and amounts["quantity_mw"]):
        amounts["price"] = number(file, point, "energy_Price.amount")
    if kind == OFFER and amounts["quantity_mw"]:
        if _coded(file, series, "divisible", DIVISIBLE) == "indivisible":
            amounts["min_quantity_mw"] = max(amounts["quantity_mw"], 0)
        elif point.get("minimum_Quantity.quantity"):
            amounts["min_quantity_mw"] = number(file, point, "minimum_Quantity.quantity")
    return amounts


def _availability(file: str, series: Element, availability: str, product: str, remarks: set[str]) -> dict[str, str]:
    """The bid's state while no link fires, and the links that turn it round."""
    withheld = series.get("status", "value").upper() == "A11"
    if withheld:
        remarks.add("Marked unavailable, and so never accepted")
    if withheld or product == "A06":
        return {"availability": "unavailable"}
    linked: dict[str, list[str]] = {"if_activated": [], "if_not_activated": []}
    for link in series.all("Linked_BidTimeSeries"):
        other, code = required(file, link, "mRID"), link.get("status", "value").upper()
        if code in DIRECT_LINKS:
            remarks.add("With a conditional link about direct activation, which is not modelled")
        elif code not in LINKS:
            raise fault(file, link, "status", f"{quoted(code)} is not a link's condition: A55 to A60, or A67 to A72.")
        elif LINKS[code][0] != availability:
            message = f"{code} is a condition for a bid that is {LINKS[code][0]}, but this one is {availability}."
            raise fault(file, link, "status", message)
        elif "|" in other:
            raise fault(file, link, "mRID", "The id of a linked bid cannot hold the character |.")
        else:
            linked[LINKS[code][1]].append(other)
    return {"availability": availability} | {column: "|".join(ids) for column, ids in linked.items()}
