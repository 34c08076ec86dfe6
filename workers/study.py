"""What every study offers. Celery and the `solve` command drive this one interface."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from workers.audit import AUDIT, Check
from workers.memory import Estimate, MemoryUse
from workers.phrases import listed
from workers.tables.adjustments import Adjustment, adjust, read_adjustments, with_blame
from workers.tables.inputs import INPUT_TABLES
from workers.tables.names import Names
from workers.tables.options import OPTIONS_FILE, read_options
from workers.tables.problems import InputError, Problem
from workers.tables.rows import completed
from workers.tables.schema import Field, Table, Tables
from workers.tables.validation import check_tables, without_origins

log = logging.getLogger(__name__)
ALGORITHM = Field(
    "algorithm",
    "choice",
    "Fast takes exact shortcuts; literal is the paper's method as published.",
    default="fast",
    choices=("fast", "literal"),
)


@dataclass
class Bundle:
    """Plain JSON values and flat tables: the shape of a part, of its output and of a result.

    Bundles are stored between steps, so they hold no other objects; a tuple comes back as a list.
    """

    data: dict[str, Any] = field(default_factory=dict)
    tables: Tables = field(default_factory=dict)


@dataclass
class Inputs:
    """A study's options, and every table it declares (empty where none was given).

    An area is filled in for each zone, a node for each bid whose unit has one, and a zone for each bid at a node.
    """

    options: dict[str, Any]
    tables: Tables
    # What a process has derived from these inputs and may reuse for its next part, such as a compiled model.
    cache: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)
    cores: int = field(default=1, compare=False)  # that a part may use: several only if it is its stage's only part
    warnings: list[str] = field(default_factory=list, compare=False)  # about the adjustments that made them


class Derived:
    """What a study builds from its inputs, once in each process."""

    def __init__(self, inputs: Inputs) -> None:
        raise NotImplementedError

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        """The one that these inputs already have, or else a new one."""
        if cls not in inputs.cache:
            inputs.cache[cls] = cls(inputs)
        return inputs.cache[cls]


Stages = Sequence[Sequence[Bundle]]  # the outputs of each finished stage, in the order of its parts


@dataclass(frozen=True)
class Study:
    """One kind of study: what it takes, the steps that solve it, and what it gives."""

    kind: str
    title: str
    question: str  # what it answers, in one sentence
    options: tuple[Field, ...]
    required: tuple[Table, ...]
    optional: tuple[Table, ...]
    results: tuple[Table, ...]
    # Problems that only this study has with otherwise valid tables. Quick: it runs before a run is queued.
    check: Callable[[Inputs], list[Problem]]
    # The independent parts of the next stage, given the stages so far; none when the work is done.
    # The split depends on the inputs alone, never on the number of workers.
    split: Callable[[Inputs, Stages], list[Bundle]]
    solve: Callable[[Inputs, Bundle], Bundle]
    # The result: its `data` is the summary, its tables are those of `results`.
    # `data["warnings"]`, if any, lists sentences that the user must see with the result.
    combine: Callable[[Inputs, Stages], Bundle]
    audit: Callable[[Inputs, Bundle], list[Check]]
    stages: tuple[float, ...] = (1.0,)  # each stage's usual share of the time, for progress bars
    # By name: what a page may ask about a finished run that needs the solver. A worker answers it.
    details: Mapping[str, Callable[[Inputs, dict[str, Any]], Bundle]] = field(default_factory=dict, compare=False)
    # By file name: the documents that are written beside the tables of a sound result.
    documents: Callable[[Inputs, Bundle], dict[str, bytes]] = lambda inputs, result: {}
    # What a run holds at its peak, from inputs that have passed `check`. Like that, it counts and builds nothing large.
    memory: Callable[[Inputs], list[MemoryUse]] = lambda inputs: []

    @property
    def tables(self) -> tuple[Table, ...]:
        """Every input table that it reads."""
        return self.required + self.optional

    def prepare(self, settings: Mapping[str, Any], tables: Tables) -> Inputs:
        """Checked inputs, with the table `adjustments` applied; or InputError with every problem found.

        A run that would not fit in memory is one such problem.
        """
        mine = {table.name: tables[table.name] if table.name in tables else table.frame() for table in self.tables}
        adjustments = read_adjustments(tables)

        def problems_after(some: list[Adjustment]) -> list[Problem]:
            try:
                self._checked(settings, adjust(mine, some).tables)
            except InputError as error:
                return error.problems
            return []

        adjusted = adjust(mine, adjustments)
        try:
            return replace(self._checked(settings, adjusted.tables), warnings=adjusted.warnings)
        except InputError as error:
            raise InputError(with_blame(error.problems, adjustments, problems_after)) from None

    def _checked(self, settings: Mapping[str, Any], mine: Tables) -> Inputs:
        missing = [table.name for table in self.required if mine[table.name].empty]
        problems = [Problem(f"{self.title} needs this table, with at least one row.", name) for name in missing]
        problems += check_tables({name: frame for name, frame in mine.items() if name not in missing})
        try:
            options = read_options(self.options, settings)
        except InputError as error:
            raise InputError(problems + error.problems) from None
        inputs = Inputs(options, mine if problems else completed(mine))
        problems = problems or self._unknown_references(inputs) or self.check(inputs)
        if problems := problems or self.estimate(inputs).problems():
            raise InputError(problems)
        return Inputs(options, without_origins(inputs.tables))

    def estimate(self, inputs: Inputs) -> Estimate:
        """The peak memory of a run, and what makes it up."""
        return Estimate.of(inputs.tables, self.memory(inputs))

    def finish(self, inputs: Inputs, stages: Stages) -> Bundle:
        """The combined result with its audit."""
        result = self.combine(inputs, stages)
        checks = self.audit(inputs, result)
        if inputs.warnings:
            result.data["warnings"] = [*inputs.warnings, *result.data.get("warnings", ())]
        for warning in result.data.get("warnings", ()):
            log.info("%s: %s", self.title, warning)
        for failed in (check for check in checks if not check.passed):
            log.error("%s fails its audit: %s. %s", self.title, failed.check, failed.detail)
        result.tables[AUDIT.name] = AUDIT.frame(vars(check) for check in checks)
        result.data = {"kind": self.kind, **result.data, "audit_passed": all(bool(check.passed) for check in checks)}
        names = Names.of(inputs.tables)
        return Bundle(names.in_sentences(result.data), names.in_sentences(result.tables)) if names else result

    def progress(self, stage: int, share_done: float) -> float:
        """The share of the whole run that is done. Stages beyond the declared ones close in on the end."""
        if stage < len(self.stages):
            return sum(self.stages[:stage]) + self.stages[stage] * share_done
        return 1 - (1 - sum(self.stages)) / (1 + stage - len(self.stages) + share_done)

    def _unknown_references(self, inputs: Inputs) -> list[Problem]:
        problems = []
        for option in self.options:
            value = inputs.options[option.name]
            if option.refers and value and value not in (known := referred_values(option, inputs.tables)):
                examples = listed(known, 9, "or")
                message = f"There is no {option.refers.split('.')[1]} {value!r}. Choose from: {examples or 'none'}."
                problems.append(Problem(message, OPTIONS_FILE, column=option.name))
        return problems


def joined(table: Table, outputs: Iterable[Bundle]) -> pd.DataFrame:
    """A table's rows from every output that has some. The outputs give them up, so only one table is held twice."""
    frames = [output.tables.pop(table.name) for output in outputs if table.name in output.tables]
    return pd.concat(frames, ignore_index=True) if frames else table.frame()


def referred_values(field: Field, tables: Tables) -> list[str]:
    """The values that a field with `refers` may take."""
    table, column = field.refers.split(".")
    frame = completed({table: tables.get(table, INPUT_TABLES[table].frame())})[table]
    return list(frame[column].unique())


def flattened(summary: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A summary with the figures of each design or zone under dotted names, such as `zones.North.up_mw`."""
    flat: dict[str, Any] = {}
    for name, value in summary.items():
        if name == "zones" and isinstance(value, list):
            value = {row["zone"]: {key: row[key] for key in row if key != "zone"} for row in value}
        flat |= flattened(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {prefix + name: value}
    return flat
