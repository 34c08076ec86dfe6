"""Why a rollout saved more or less than its plan promised."""

from apps.dashboards.microgrid.common import money, waterfall
from apps.kit.blocks import Block, Chart, Heading
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT

TITLE = "The plan's promise and the rollout"


def promise_blocks(run: RunPage) -> list[Block]:
    causes = run.result("promise").set_index("cause")["saving_eur"]
    if causes.empty:
        return [Heading(TITLE, "No plan over whole days holds this reserve, so nothing was promised.")]
    if causes.abs().max() < HALF_CENT:
        return []
    differences = causes[1:][causes[1:].abs() >= HALF_CENT]
    guarantee = "if never called" if run.summary["called_by_market"] else "at worst"
    text = (
        f"Against the same battery without reserve, the plan promised {money(causes.iloc[0])} {guarantee}, "
        f"and the rollout saved {money(causes.sum())}."
    )
    if differences.empty:
        return [Heading(TITLE, text)]
    largest = str(differences.abs().idxmax())
    text += f" The largest difference is {money(differences[largest])}, under “{largest}”."
    caption = (
        "A plan takes the forecast as true and knows all its days' prices. The controller meets the actual load, "
        "sees a day ahead, and pays to recover from each call."
    )
    shown = causes[[causes.index[0], *differences.index]]
    return [Heading(TITLE, text), Chart("From promise to rollout", waterfall(shown, "Saved in the rollout"), caption)]
