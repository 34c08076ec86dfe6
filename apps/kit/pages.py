"""What a page is built from: the user's choices, and for a result page the run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import pandas as pd

from apps.kit.blocks import Block
from workers.study import Bundle, Inputs, Study
from workers.tables.names import Names

# (the name of one of the study's details, what is asked, what to show meanwhile) -> the answer, or a block in its place
LoadDetail = Callable[[str, dict[str, Any], str], Bundle | Block]


@dataclass
class Picker:
    """A control at the top of a page."""

    name: str
    label: str
    choices: dict[str, str] | None  # None: a box to type in
    chosen: list[str]
    many: bool = False  # never true, but a field of the API

    @property
    def options(self) -> list[tuple[str, str]]:
        """Each choice's value and label."""
        return list((self.choices or {}).items())

    @property
    def position(self) -> int:
        """Of the chosen one among the choices."""
        return list(self.choices or self.chosen).index(self.chosen[0])

    @property
    def chosen_label(self) -> str:
        return self.options[self.position][1]


class Page:
    """Each `pick` reads a choice from the address, and puts its control at the top of the page."""

    def __init__(self, params: Mapping[str, list[str]] | None = None) -> None:
        self.params = params or {}
        self.pickers: dict[str, Picker] = {}

    @cached_property
    def names(self) -> Names:
        """Those of the grid that the page is about."""
        return Names()

    def param(self, name: str, default: str = "") -> str:
        """A value from the address, with no control for it."""
        return self.params.get(name, [default])[-1]

    def pick(self, name: str, label: str, choices: Iterable[str] | Mapping[str, str], default: str = "") -> str:
        """One of the choices (values, or labels by value): the user's, else the default, else the first."""
        labels = _labelled(choices)
        chosen = next((value for value in (self.param(name, default), default, *labels) if value in labels), "")
        self.pickers[name] = Picker(name, label, labels, [chosen])
        return chosen

    def ask(self, name: str, label: str, default: str = "") -> str:
        """Whatever the user types."""
        typed = self.param(name, default).strip()
        self.pickers[name] = Picker(name, label, None, [typed])
        return typed

    @property
    def carried(self) -> dict[str, str]:
        """The single choices that the user has made, which follow them to the run's other views."""
        single = (picker for picker in self.pickers.values() if picker.choices)
        return {picker.name: picker.chosen[0] for picker in single if picker.name in self.params}


class RunPage(Page):
    """A finished run. Tables are loaded when first asked for, and must not be changed in place."""

    def __init__(
        self,
        study: Study,
        options: dict[str, Any],
        summary: dict[str, Any],
        load_input: Callable[[str], pd.DataFrame],
        load_result: Callable[[str], pd.DataFrame],
        name: str = "",
        url: str = "/",
        params: Mapping[str, list[str]] | None = None,
        load_detail: LoadDetail | None = None,
        adjustments: Sequence[Mapping[str, str]] = (),
    ) -> None:
        super().__init__(params)
        self.study = study
        self.options = options
        self.summary = summary
        self.name = name
        self.url = url
        self.input = load_input
        self.result = load_result
        self._load_detail = load_detail
        self.adjustments = adjustments  # already made to the inputs

    @classmethod
    def of(cls, study: Study, inputs: Inputs, result: Bundle, name: str = "Run", **params: str) -> "RunPage":
        """A page on a result that is not stored."""
        loaders = inputs.tables.__getitem__, result.tables.__getitem__
        lists = {key: [value] for key, value in params.items()}
        return cls(study, inputs.options, result.data, *loaders, name, params=lists)

    @cached_property
    def inputs(self) -> Inputs:
        """What the study ran on."""
        return Inputs(self.options, {table.name: self.input(table.name) for table in self.study.tables})

    @cached_property
    def names(self) -> Names:
        has_grid = any(table.name == "branches" for table in self.study.tables)
        return Names(self.input("nodes"), self.input("branches")) if has_grid else Names()

    def afresh(self, load_detail: LoadDetail | None = None) -> "RunPage":
        """The same run, with no choice made."""
        page = copy(self)
        page.params = {}
        page.pickers = {}
        page._load_detail = load_detail or self._load_detail
        return page

    def named_result(self, table: str) -> pd.DataFrame:
        """A result table as it is handed out, with names beside the ids."""
        return self.names.beside(self.result(table))

    def detail(self, name: str, asked: dict[str, Any], meanwhile: str) -> Bundle | Block:
        """One of the study's `details`, or a block to show until it is there. Only an unstored run solves it here."""
        if self._load_detail:
            return self._load_detail(name, asked, meanwhile)
        return self.study.details[name](self.inputs, asked)

    def rows(self, table: str, **wanted: Any) -> pd.DataFrame:
        """The rows of a result table that hold these values, numbered from zero."""
        frame = self.result(table)
        for column, value in wanted.items():
            frame = frame[frame[column] == value]
        return frame.reset_index(drop=True)

    def link_by(self, view: str, column: str, **params: Any) -> dict[str, Callable[[Mapping[str, Any]], str]]:
        """A listing's `links`: each cell of the column opens the view with its value chosen."""
        return {column: lambda row: self.link(view, **params, **{column: row[column]})}

    def link(self, view: str, **params: Any) -> str:
        """Another view of this run, with these choices made."""
        return self._address(f"{view}/", params)

    def export_link(self, export: str, **params: Any) -> str:
        """One of the dashboard's exports, with these choices made."""
        return self._address(f"exports/{export}/", params)

    def action_link(self, action: str, **params: Any) -> str:
        """The action's form, with these values filled in."""
        return self._address(f"actions/{action}/", params)

    def sweep_link(self, sweep: str) -> str:
        """The form of one of the dashboard's sweeps."""
        return self._address(f"sweeps/{sweep}/", {})

    def _address(self, path: str, params: dict[str, Any]) -> str:
        return self.url + path + (f"?{urlencode(params, doseq=True)}" if params else "")


def _labelled(choices: Iterable[str] | Mapping[str, str]) -> dict[str, str]:
    return dict(choices) if isinstance(choices, Mapping) else {choice: choice for choice in choices}
