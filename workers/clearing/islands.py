"""Zones that no open border joins are separate markets, and are cleared apart."""

from dataclasses import dataclass, replace

import numpy as np

from workers.clearing.market import NONE, Borders, Market, part_of


@dataclass(frozen=True)
class Island:
    """A market of its own, and masks that say which parts of the whole it holds."""

    market: Market
    zones: np.ndarray
    bids: np.ndarray
    needs: np.ndarray
    borders: np.ndarray


def island_numbers(market: Market) -> np.ndarray:
    """By zone. An exclusive or inclusive group with members in two zones joins them too."""
    bids, borders = market.bids, market.borders
    pairs = list(zip(borders.from_zone[_open(borders)].tolist(), borders.to_zone[_open(borders)].tolist(), strict=True))
    for grouped in (np.where(bids.quantity_mw > 0, bids.exclusive, NONE), bids.inclusive):
        some_zone = np.zeros(grouped.max(initial=0) + 2, dtype=int)
        some_zone[grouped] = bids.zone
        abroad = (grouped != NONE) & (bids.zone != some_zone[grouped])
        pairs += zip(bids.zone[abroad].tolist(), some_zone[grouped[abroad]].tolist(), strict=True)
    number = np.arange(len(market.zones))
    for one, other in pairs:
        number[number == number[one]] = number[other]
    return number


def islands(market: Market) -> list[Island]:
    """Those with the fewest bids first. A closed border belongs to none."""
    number = island_numbers(market)
    found = [_island(market, number == own) for own in dict.fromkeys(number.tolist())]
    return sorted(found, key=lambda island: len(island.market.bids))


def _island(market: Market, zones: np.ndarray) -> Island:
    position = np.cumsum(zones) - 1
    own_bids = zones[market.bids.zone]
    own_needs = zones[market.needs.zone]
    own_borders = zones[market.borders.from_zone] & _open(market.borders)
    bids = market.bids
    if not zones.all():
        bids = bids.take(own_bids)
        bids = replace(bids, zone=position[bids.zone])
    needs = part_of(market.needs, own_needs)
    borders = part_of(market.borders, own_borders)
    own = replace(
        market,
        zones=[zone for zone, inside in zip(market.zones, zones, strict=True) if inside],
        bids=bids,
        needs=replace(needs, zone=position[needs.zone]),
        borders=replace(borders, from_zone=position[borders.from_zone], to_zone=position[borders.to_zone]),
        must_take_mw=market.must_take_mw[zones],
    )
    return Island(own, zones, own_bids, own_needs, own_borders)


def _open(borders: Borders) -> np.ndarray:
    return (borders.lowest_mw != 0) | (borders.highest_mw != 0)
