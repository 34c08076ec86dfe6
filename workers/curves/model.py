"""The least-cost redispatch of an area, for given exchanges with the outside.

The residual supply function and the worst case differ only in their `Response`.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from workers.curves.book import Book
from workers.curves.response import Response
from workers.grid.model import add_limits
from workers.solver.sums import weighted_sum


def redispatch_model(book: Book, response: Response) -> pyo.ConcreteModel:
    """Exchanges, zone positions and slacks start at zero; `Redispatch` moves their bounds."""
    model = pyo.ConcreteModel()
    bid_limits(model, book)
    model.injection = pyo.Var(range(len(response.nodes)))
    model.transfer = pyo.Var(range(len(book.area.links)))
    model.exchange = pyo.Var(range(len(response.exchange_island)), bounds=(0, 0))
    node_injections(model, book, response)
    island_balances(model, response)
    zone_positions(model, book)
    flow_limits(model, response)
    activation_cost(model, book)
    return model


def bid_limits(model: pyo.ConcreteModel, book: Book) -> None:
    """Any part of a bid may be accepted."""
    quantities = book.nodal_bids.quantity_mw.tolist()
    model.accepted = pyo.Var(range(len(quantities)), bounds=lambda _, bid: (0, quantities[bid]))


def node_injections(model: pyo.ConcreteModel, book: Book, response: Response) -> None:
    """What a node adds to the AC grid: its activations, less what its DC links carry away."""
    leaving = book.grid.incidence[book.area.links][:, response.nodes].toarray()

    def rule(model: pyo.ConcreteModel, place: int) -> Any:
        bids = np.flatnonzero(book.nodal_bids.node == response.nodes[place]).tolist()
        variables = [model.injection[place], *(model.accepted[bid] for bid in bids), *model.transfer.values()]
        return weighted_sum([1, *-book.nodal_bids.sign[bids], *leaving[:, place]], variables) == 0

    model.node_injection = pyo.Constraint(model.injection.index_set(), rule=rule)


def island_balances(model: pyo.ConcreteModel, response: Response) -> None:
    """In each AC island, the injections supply the exchanges."""
    islands = response.islands
    model.mismatch = pyo.Var(range(len(islands)), range(2), bounds=(0, 0))
    variables = [*model.injection.values(), *model.exchange.values()]

    def rule(model: pyo.ConcreteModel, row: int) -> Any:
        weights = [*(response.node_island == islands[row]), *-1.0 * (response.exchange_island == islands[row]), 1, -1]
        return weighted_sum(weights, [*variables, model.mismatch[row, 0], model.mismatch[row, 1]]) == 0

    model.island_balance = pyo.Constraint(range(len(islands)), rule=rule)


def zone_positions(model: pyo.ConcreteModel, book: Book) -> None:
    """A zone keeps its net position. The exporting zone's row is lifted, and the balance sets its position."""
    bids = book.nodal_bids
    positions = [weighted_sum(bids.sign * (bids.zone == zone), model.accepted) for zone in book.area.zones]
    model.zone_position = pyo.Constraint(range(len(positions)), rule=lambda _, row: (0, positions[row], 0))


def flow_limits(model: pyo.ConcreteModel, response: Response) -> None:
    """Each watched limit stays within the room that its base flow leaves. `AddedRows` adds the deferred ones."""
    variables = [*model.injection.values(), *model.transfer.values(), *model.exchange.values()]
    weights = np.hstack([response.per_injection, response.per_transfer, response.per_exchange])
    changes = [weighted_sum(row, variables) for row in weights]
    add_limits(model, changes, response.limits.lower_mw - response.base_mw, response.limits.upper_mw - response.base_mw)
    model.deferred_overload_mw = pyo.Var(range(1 if response.deferred else 0), bounds=(0, 0))


def activation_cost(model: pyo.ConcreteModel, book: Book) -> None:
    """Up bids are paid their price, and down bids pay it."""
    model.cost = pyo.Objective(expr=weighted_sum(book.nodal_bids.cost_eur_per_mwh, model.accepted.values()))
