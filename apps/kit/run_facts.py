"""What any run can say of itself, on its pages and in its report: its audit, options and inputs."""

from collections.abc import Sequence

import pandas as pd

from apps.kit.blocks import Answer, Block, Listing
from apps.kit.forms import plain
from apps.kit.pages import RunPage
from apps.kit.settings import option_label, option_text
from apps.kit.wording import readable_times
from workers.audit import AUDIT
from workers.phrases import counted, listed
from workers.tables.inputs import ADJUSTMENTS


def audit(run: RunPage) -> list[Block]:
    """Its verdict, and each check."""
    checks = run.result(AUDIT.name)
    failed = checks["check"][~checks["passed"]]
    verdict = f"The result passes {'its check' if len(checks) == 1 else f'all {len(checks)} checks'}."
    if len(failed):
        verdict = f"The result fails {len(failed)} of {counted(len(checks), 'check')}: {listed('“' + failed + '”', 3)}."
    outcomes = checks["passed"].map({True: "Passed", False: "Failed"})
    shown = checks.assign(passed=outcomes, detail=checks["detail"].map(readable_times))
    shown = shown if (checks["detail"] != "").any() else shown.drop(columns="detail")
    return [
        Answer(verdict),
        Listing(
            "Checks",
            shown.sort_values("passed", kind="stable"),
            AUDIT,
            "Each is worked out from the inputs and the result tables alone.",
            labels={"passed": "Outcome"},
            badges={"passed": {"Passed": "good", "Failed": "bad"}},
        ),
    ]


def options(run: RunPage) -> Listing:
    """Each with its value and meaning."""
    rows = [
        (option_label(option), option_text(option, run.options[option.name]), plain(option.help))
        for option in run.study.options
    ]
    return Listing("Options", pd.DataFrame(rows, columns=["option", "value", "meaning"]), tools=False)


def adjustments(run: RunPage, touched: Sequence[int] = ()) -> list[Block]:
    """A table of them, if it has any; with the rows that each touched, where that is known."""
    frame = ADJUSTMENTS.frame(run.adjustments).assign(**{"rows_touched": list(touched)} if touched else {})
    caption = "Made to a copy of the stored tables, in this order."
    return [Listing(ADJUSTMENTS.label, frame, ADJUSTMENTS, caption, tools=False)] if len(frame) else []


def table_sizes(run: RunPage) -> Listing:
    """The input tables that have rows."""
    rows = [(table.label, len(run.input(table.name)), plain(table.help)) for table in run.study.tables]
    frame = pd.DataFrame([row for row in rows if row[1]], columns=["table", "rows", "holds"])
    return Listing("Input tables", frame, tools=False)
