"""One design over a batch of samples, as result tables."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from workers.errors import StudyError
from workers.grid.limits import NO_BRANCH
from workers.hierarchical import results
from workers.hierarchical.accounts import Account, Accountant
from workers.hierarchical.balanced_sample import BalancedSample, CannotBalance
from workers.hierarchical.chain import Chain, build_chain
from workers.hierarchical.designs import Design
from workers.hierarchical.offers import Offers, curve_columns
from workers.hierarchical.setting import Setting
from workers.hierarchical.statistics import NOTICEABLE_MW
from workers.solver import checkpoint
from workers.tables.schema import Table, Tables

DECIMALS = 7  # beyond these lies only the solver's noise
NOTICEABLE_EUR = 1e-3


def run_batch(
    setting: Setting,
    design: Design,
    numbers: Sequence[int],
    offers: Offers,
    withheld: Collection[int],
    border_factor: float = 1.0,
) -> Tables:
    """A sample that cannot be balanced, or that the solver gives up on, gets a note and no outcome.

    The literal algorithm builds every model anew for each sample.
    """
    accountant = Accountant(setting, design)
    chain: Chain | None = None
    rows: list[dict[str, Any]] = []
    done: list[tuple[str, np.ndarray, BalancedSample, Account]] = []
    for number, imbalance_mw in zip(numbers, setting.samples.imbalance_mw(numbers), strict=True):
        checkpoint(len(rows) / len(numbers))
        row = {"design": design.name, "sample": setting.samples.names[number]}
        try:
            if chain is None or setting.literal:
                chain = build_chain(setting, design, offers, withheld, border_factor)
            outcome = chain.run(imbalance_mw)
            account = accountant.account(imbalance_mw, outcome)
        except (CannotBalance, StudyError) as reason:
            rows.append(row | {"note": str(reason)})
            chain = chain if isinstance(reason, CannotBalance) else None  # the solver's state is in doubt
        else:
            rows.append(row | account.measures | {"note": outcome.note})
            done.append((row["sample"], imbalance_mw, outcome, account))
    tables = {"samples": rounded(results.SAMPLES.frame(rows))}
    if done:
        tables |= _Details(setting, design, *zip(*done, strict=True)).tables()
    if settled := [sample for sample in done if sample[-1].ledger_eur is not None]:
        tables |= _Details(setting, design, *zip(*settled, strict=True)).money_tables(accountant.providers)
    return tables


def without_outcome(setting: Setting, design: Design, numbers: Sequence[int], reason: str) -> Tables:
    """The batch of a design whose offers could not be made."""
    names = [setting.samples.names[number] for number in numbers]
    return {"samples": results.SAMPLES.frame({"design": design.name, "sample": names, "note": reason})}


def rounded(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(**{name: frame[name].round(DECIMALS) + 0.0 for name in frame.select_dtypes("float")})


def long_table(
    table: Table, samples: Sequence[str], names: Any, kept: np.ndarray | None = None, **columns: Any
) -> pd.DataFrame:
    """Arrays of samples × names as a row for each pair that is kept. A text is repeated in every row."""
    sample, name = np.nonzero(np.ones((len(samples), len(names)), dtype=bool) if kept is None else kept)
    key = table.names[table.names.index("sample") + 1]
    cells: dict[str, Any] = {"sample": _texts(samples, sample), key: _texts(names, name)}
    for column, values in columns.items():
        if isinstance(values, str):
            cells[column] = _texts([values], np.zeros(len(sample), dtype=int))
        else:
            cells[column] = np.asarray(values, dtype=float)[sample, name].round(DECIMALS) + 0.0
    return pd.DataFrame({column: cells.get(column, np.nan) for column in table.names if column != "period"})


def _texts(names: Any, positions: np.ndarray) -> Any:
    return pd.array(names, dtype="str").take(positions)


class _Details:
    def __init__(
        self,
        setting: Setting,
        design: Design,
        samples: Sequence[str],
        imbalance_mw: Sequence[np.ndarray],
        outcomes: Sequence[BalancedSample],
        accounts: Sequence[Account],
    ) -> None:
        self.setting = setting
        self.design = design
        self.samples = samples
        self.imbalance_mw = imbalance_mw
        self.outcomes = outcomes
        self.accounts = accounts
        self.made: Tables = {}

    def tables(self) -> Tables:
        self._physics()
        self._overloads()
        self._reached_limits()
        self._market()
        if self.design.clairvoyant:
            curves = [curve_columns(outcome.offers) for outcome in self.outcomes]
            columns = {name: np.concatenate([curve[name] for curve in curves]) for name in curves[0]}
            sample = np.repeat(self.samples, [len(curve["zone"]) for curve in curves])
            self.made["offer_curves"] = results.OFFER_CURVES.frame(
                {"design": self.design.name, "sample": sample} | columns
            )
        return self.made

    def _physics(self) -> None:
        grid = self.setting.grid
        snapshot = self.setting.snapshot
        ties = self.setting.area.tie_lines
        accepted, flow, shortfall = (self._stacked(name) for name in ("accepted_mw", "flow_mw", "shortfall_mw"))
        self._add(results.DISPATCH, self.setting.bids["bid"], accepted.round(DECIMALS) > 0, accepted_mw=accepted)
        self._add(results.SHORTFALLS, grid.node_names, shortfall.round(DECIMALS) != 0, shortfall_mw=shortfall)
        self._add(results.TIE_CHANGES, grid.branch_names[ties], change_mw=(flow - snapshot.base_flow_mw)[:, ties])

    def _overloads(self) -> None:
        setting = self.setting
        limits = setting.snapshot.limits
        found = [account.overloads for account in self.accounts]
        limit, overload_mw, own_mw = map(np.concatenate, zip(*found, strict=True))
        sample = np.arange(len(found)).repeat([len(overloads.limit) for overloads in found])
        branch = limits.branch[limit]
        is_group = branch == NO_BRANCH
        flow_mw = self._stacked("flow_mw")
        by_branch_mw = np.zeros(flow_mw.shape)
        by_branch_mw[sample[~is_group], branch[~is_group]] = overload_mw[~is_group]
        self._add(results.BRANCH_FLOWS, setting.grid.branch_names, flow_mw=flow_mw, overload_mw=by_branch_mw)
        columns = {
            **self._limit_columns([overloads.limit for overloads in found]),
            "in_area": setting.is_area_limit[limit],
            "overload_mw": overload_mw,
            "own_mw": own_mw,
            "through_mw": overload_mw - own_mw,
        }
        self.made["sample_overloads"] = rounded(results.SAMPLE_OVERLOADS.frame(columns))

    def _reached_limits(self) -> None:
        columns = self._limit_columns([account.reached for account in self.accounts])
        self.made["reached_limits"] = results.REACHED_LIMITS.frame(columns)

    def _limit_columns(self, by_sample: list[np.ndarray]) -> dict[str, Any]:
        """Those that name some of the snapshot's limits in each sample."""
        limits = self.setting.snapshot.limits.only(np.concatenate(by_sample))
        return {
            "design": self.design.name,
            "sample": _texts(self.samples, np.arange(len(by_sample)).repeat(list(map(len, by_sample)))),
            "branch": limits.names,
            "contingency": limits.outage,
            "line_group": limits.is_line_group,
        }

    def _market(self) -> None:
        setting = self.setting
        first = self.outcomes[0]
        zones = {
            "imbalance_mw": [setting.by_zone(imbalance_mw) for imbalance_mw in self.imbalance_mw],
            "position_mw": [account.position_mw for account in self.accounts],
        }
        prices = {} if first.zone_price is None else {"price": self._stacked("zone_price")}
        if self.design.offers_curves:
            zones["undelivered_mw"] = list(self._stacked("undelivered_mw"))
        self._add(results.ZONE_PRICES, setting.zones, None, **zones, **prices)
        if first.border_flow_mw is not None:
            self._add(results.BORDER_FLOWS, setting.borders["border"], flow_mw=self._stacked("border_flow_mw"))
        if first.cleared_mw is not None:
            cleared_mw = self._stacked("cleared_mw")
            accepted_mw = self._stacked("accepted_mw")
            changed = np.abs(cleared_mw - accepted_mw) > NOTICEABLE_MW
            self._add(
                results.REPLACED_BIDS, setting.bids["bid"], changed, cleared_mw=cleared_mw, accepted_mw=accepted_mw
            )

    def money_tables(self, providers: pd.Index) -> Tables:
        nodes = self.setting.area.nodes
        self._add(results.NODE_PRICES, self.setting.grid.node_names[nodes], price=self._stacked("node_price")[:, nodes])
        ledgers = np.array([account.ledger_eur for account in self.accounts])
        parties = {party.name: ledgers[:, :, k] for k, party in enumerate(results.PARTIES)}
        self._add(results.SETTLEMENT, results.ITEMS, **parties)
        nodal, zonal = np.array([account.lost_eur for account in self.accounts]).swapaxes(0, 1)
        kept = np.fmax(nodal, zonal) > NOTICEABLE_EUR
        self._add(results.LOST_OPPORTUNITY, providers, kept, at_nodal_prices_eur=nodal, at_zonal_prices_eur=zonal)
        return self.made

    def _stacked(self, name: str) -> np.ndarray:
        return np.array([getattr(outcome, name) for outcome in self.outcomes])

    def _add(self, table: Table, names: Any, kept: np.ndarray | None = None, **columns: Any) -> None:
        self.made[table.name] = long_table(table, self.samples, names, kept, design=self.design.name, **columns)
