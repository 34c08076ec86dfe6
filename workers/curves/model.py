"""The least-cost redispatch of an area, for given exchanges with the outside.

The residual supply function and the worst case differ only in their `Response`.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from workers.curves.book import Book
from workers.curves.response import Response
from workers.solver.sums import weighted_sum


def redispatch_model(book: Book, response: Response) -> pyo.ConcreteModel:
    """Exchanges, zone positions and slacks start at zero; `Redispatch` moves their bounds."""
    model = pyo.ConcreteModel()
    bid_limits(model, book)
    model.injection = pyo.Var(range(len(response.nodes)))
    model.transfer = pyo.Var(range(len(book.links)))
    model.exchange = pyo.Var(range(len(response.exchange_island)), bounds=(0, 0))
    node_injections(model, book, response)
    island_balances(model, response)
    zone_positions(model, book)
    flow_limits(model, response)
    activation_cost(model, book)
    return model


def bid_limits(model: pyo.ConcreteModel, book: Book) -> None:
    quantities = book.quantity_mw.tolist()
    model.accepted = pyo.Var(range(len(quantities)), bounds=lambda _, bid: (0, quantities[bid]))


def node_injections(model: pyo.ConcreteModel, book: Book, response: Response) -> None:
    """What a node adds to the AC grid: its activations, less what its DC links carry away."""
    leaving = book.grid.incidence[book.links][:, response.nodes].toarray()

    def rule(model: pyo.ConcreteModel, place: int) -> Any:
        bids = np.flatnonzero(book.node == response.nodes[place]).tolist()
        variables = [model.injection[place], *(model.accepted[bid] for bid in bids), *model.transfer.values()]
        return weighted_sum([1, *-book.sign[bids], *leaving[:, place]], variables) == 0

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
    zones, accepted = book.area.zones, list(model.accepted.values())
    model.zone_position = pyo.Constraint(
        range(len(zones)), rule=lambda _, row: (0, weighted_sum(book.sign * (book.zone == zones[row]), accepted), 0)
    )


def flow_limits(model: pyo.ConcreteModel, response: Response) -> None:
    """Each rated branch and line group stays within the room that its base flow leaves."""
    limits = range(len(response.names))
    model.overload = pyo.Var(limits, range(2), bounds=(0, 0))
    variables = [*model.injection.values(), *model.transfer.values(), *model.exchange.values()]
    slack = np.tile([1.0, -1.0], (len(limits), 1))
    weights = np.hstack([response.per_injection, response.per_transfer, response.per_exchange, slack])
    low, high = (response.lower_mw - response.base_mw).tolist(), (response.upper_mw - response.base_mw).tolist()

    def rule(model: pyo.ConcreteModel, row: int) -> Any:
        change = weighted_sum(weights[row], [*variables, model.overload[row, 0], model.overload[row, 1]])
        return low[row], change, high[row]

    model.flow_limit = pyo.Constraint(limits, rule=rule)


def activation_cost(model: pyo.ConcreteModel, book: Book) -> None:
    model.cost = pyo.Objective(expr=weighted_sum(book.sign * book.price, model.accepted.values()))
