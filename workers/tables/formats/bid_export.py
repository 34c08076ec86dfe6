"""Bids written as a ReserveBid_MarketDocument, version 7.4."""

import hashlib
import re
from base64 import b32encode
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pandas as pd

from workers.phrases import some
from workers.tables.formats.areas import eic_of
from workers.tables.formats.bid_series import DIRECTIONS, DURATIONS, GROUPS, LINKS, OFFER, TECHNICAL_LINK
from workers.tables.formats.market_documents import QUARTER_HOUR
from workers.tables.problems import InputError, row_problems
from workers.tables.reading import refusal
from workers.tables.schema import period_order

NAMESPACE = "urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4"
SENDER = "balancing-web"  # a stand-in: a provider puts its own party code here before sending
SYSTEM_OPERATOR = "A04"
PLATFORM = "A35"  # the party responsible for the merit order list
PARTY_CHARACTERS = 16
AREA_CHARACTERS = 18
ID_CHARACTERS = 60
PRICE_DIGITS = 17
_DIRECTION_CODES = {direction: code for code, direction in DIRECTIONS.items()}
_LINK_CODES = {meaning: code for code, meaning in reversed(LINKS.items())}


def bid_document(
    bids: pd.DataFrame,
    zones: pd.DataFrame | None = None,
    *,
    start: pd.Timestamp | None = None,
    sender: str = "",
    receiver: str = "",
) -> bytes:
    """A typed frame of bids as a document that reads back as the same bids.

    A zone is written as its `eic` in `zones`, or else as the usual code of its name, or else by name. Periods that are
    blank or numbered count from `start`, by default the next quarter-hour. The format has no place for a bid's node.
    A name that is longer than the schema allows is `shortened`.
    With the parties' codes it goes from a system operator to a platform; without, it has stand-ins for them.
    """
    problems = row_problems("bids", bids, bids["parent"] != "", "parent", "A bid document has no parent links.")
    problems += row_problems("bids", bids, bids["zone"] == "", "zone", "A bid document needs each bid's zone.")
    if problems:
        raise InputError(problems)
    now = pd.Timestamp.now("UTC")
    first = now.ceil(QUARTER_HOUR) if start is None else pd.to_datetime(start, utc=True)
    times = _times(period_order(bids["period"]), first)
    codes = {zone: eic_of(zone) or zone for zone in bids["zone"].unique()}
    if zones is not None:
        codes |= {zone: eic for zone, eic in zip(zones["zone"], zones["eic"], strict=True) if eic}
    if sender and (long := [zone for zone in bids["zone"].unique() if len(codes[zone]) > AREA_CHARACTERS]):
        message = f"A bid document has {AREA_CHARACTERS} characters for a zone. Give {some('zone', long)} an EIC code."
        raise refusal(message, "zones", column="eic")
    codes = {zone: shortened(code, AREA_CHARACTERS) for zone, code in codes.items()}
    # A bid with no period holds in each of the others.
    named = sorted(set(times.values())) or [first]
    root = Element("ReserveBid_MarketDocument", xmlns=NAMESPACE)
    digest = hashlib.sha256(f"{named}{bids.to_csv()}".encode()).hexdigest()[:32]
    domain = codes[bids["zone"].iloc[0]] if len(bids) else SENDER
    _add(root, {"mRID": digest, "revisionNumber": "1", "type": "A37", "process.processType": "A47"})
    parties = {
        "sender": (sender, SYSTEM_OPERATOR) if sender else (SENDER, "A46"),
        "receiver": (receiver, PLATFORM) if receiver else (domain, "A34"),
    }
    for party, (name, role) in parties.items():
        _add_id(root, f"{party}_MarketParticipant.mRID", name[:PARTY_CHARACTERS])
        _add(root, {f"{party}_MarketParticipant.marketRole.type": role})
    _add(root, {"createdDateTime": f"{now:%Y-%m-%dT%H:%M:%SZ}"})
    _add_interval(root, "reserveBid_Period.timeInterval", named[0], named[-1])
    _add_id(root, "domain.mRID", domain)
    for bid in bids.to_dict("records"):
        _add_series(root, bid, codes[bid["zone"]], [times[bid["period"]]] if bid["period"] else named)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True) + b"\n"


def shortened(name: str, characters: int = ID_CHARACTERS) -> str:
    """The name, or its beginning and a digest: the same name always gives the same, and two names hardly ever do."""
    if len(name) <= characters:
        return name
    digest = b32encode(hashlib.sha256(name.encode()).digest()).decode()[: characters // 3]
    return f"{name[: characters - len(digest) - 1]}~{digest}"


def _times(periods: list[str], first: pd.Timestamp) -> dict[str, pd.Timestamp]:
    numbers = {period: int(period) for period in periods if period.isdigit()}
    lowest = min(numbers.values(), default=0)
    if max(numbers.values(), default=0) - lowest > 10**6:
        raise refusal("The periods' numbers lie too far apart to be quarter-hours.", "bids", column="period")
    return {
        period: first + (numbers[period] - lowest) * QUARTER_HOUR if period in numbers else pd.Timestamp(period)
        for period in periods
    }


def _add_series(root: Element, bid: dict[Any, Any], code: str, times: list[pd.Timestamp]) -> None:
    series = SubElement(root, "Bid_TimeSeries")
    bid = bid | {name: shortened(bid[name]) for name in ("bid", "unit", "technical_link", *GROUPS.values())}
    links = [
        (other, column) for column in ("if_activated", "if_not_activated") for other in bid[column].split("|") if other
    ]
    available = bid["availability"] == "available"
    divisible = bid["min_quantity_mw"] < bid["quantity_mw"]
    _add(series, {"mRID": bid["bid"], "auction.mRID": "MFRR_ENERGY_ACTIVATION_MARKET", "businessType": OFFER})
    _add_id(series, "acquiring_Domain.mRID", code)
    _add_id(series, "connecting_Domain.mRID", code)
    _add_id(series, "provider_MarketParticipant.mRID", shortened(bid["provider"], PARTY_CHARACTERS))
    _add(series, {"quantity_Measurement_Unit.name": "MAW", "currency_Unit.name": "EUR"})
    _add(series, {"divisible": "A01" if divisible else "A02", TECHNICAL_LINK: bid["technical_link"]})
    _add(series, {element: bid[column] for element, column in GROUPS.items() if column != "inclusive_group"})
    _add(SubElement(series, "status"), {"value": [["A11", "A06"], ["A66", "A65"]][bool(links)][available]})
    _add_id(series, "registeredResource.mRID", bid["unit"])
    _add(series, {"flowDirection.direction": _DIRECTION_CODES[bid["direction"]]})
    _add(series, {"energyPrice_Measurement_Unit.name": "MWH"})
    _add(series, {element: _duration(bid[column]) for element, column in DURATIONS.items()})
    _add(series, {"standard_MarketProduct.marketProductType": "A05"})
    _add(series, {"inclusiveBidsIdentification": bid["inclusive_group"]})
    amounts = {
        "position": "1",
        "quantity.quantity": _decimal(bid["quantity_mw"]),
        "minimum_Quantity.quantity": _decimal(bid["min_quantity_mw"]) if divisible else "",
        "energy_Price.amount": _price(bid["price"]),
    }
    for time in times:
        period = SubElement(series, "Period")
        _add_interval(period, "timeInterval", time, time)
        _add(period, {"resolution": "PT15M"})
        _add(SubElement(period, "Point"), amounts)
    for other, column in links:
        link = SubElement(series, "Linked_BidTimeSeries")
        _add(link, {"mRID": shortened(other.strip())})
        _add(SubElement(link, "status"), {"value": _LINK_CODES[bid["availability"], column]})


def _add(parent: Element, texts: dict[str, str]) -> None:
    for name, text in texts.items():
        if text:
            SubElement(parent, name).text = text


def _add_id(parent: Element, name: str, code: str) -> None:
    """An EIC code has the coding scheme A01; any other name is given as a CGM one, A02, which sets no form."""
    if code:
        SubElement(
            parent, name, codingScheme="A01" if re.fullmatch(r"\d\d[A-Z][A-Z\d-]{13}", code) else "A02"
        ).text = code


def _add_interval(parent: Element, name: str, first: pd.Timestamp, last: pd.Timestamp) -> None:
    _add(
        SubElement(parent, name), {"start": f"{first:%Y-%m-%dT%H:%MZ}", "end": f"{last + QUARTER_HOUR:%Y-%m-%dT%H:%MZ}"}
    )


def _duration(minutes: float) -> str:
    if np.isnan(minutes):
        return ""
    return f"PT{minutes:.0f}M" if minutes.is_integer() else f"PT{_decimal(60 * minutes)}S"


def _price(value: float) -> str:
    """The schema counts the zeros after the decimal point among the digits."""
    return _decimal(round(value, PRICE_DIGITS - 1) if abs(value) < 1 else value)


def _decimal(value: float) -> str:
    return np.format_float_positional(value + 0.0, trim="-")
