"""A rollout's bill, against those without reserve and without a battery."""

from apps.dashboards.microgrid.common import money, waterfall
from apps.dashboards.microgrid.rollout import saving_sentence
from apps.kit.blocks import Answer, Block, Chart, Listing, total_row
from apps.kit.pages import RunPage
from apps.kit.wording import HALF_CENT
from workers.microgrid import BILL


def bill_view(run: RunPage) -> list[Block]:
    summary, bill = run.summary, run.result("bill").dropna(axis=1)
    savings_eur = bill["cost_without_reserve_eur"] - bill["cost_eur"]
    paid = money(summary["cost_eur"])
    without = money(summary["cost_without_reserve_eur"])
    answer = f"{saving_sentence(run)} The bill is {paid}, against {without} without reserve."
    if abs(margin_eur := summary.get("margin_cost_eur", 0)) >= HALF_CENT:
        answer += f" The margin for forecast errors {'cost' if margin_eur > 0 else 'saved'} {money(abs(margin_eur))}."
    else:
        bill = bill.drop(columns="cost_without_margin_eur", errors="ignore")
    bill = bill.assign(saving_eur=savings_eur)
    is_unfined = summary["shortfall_kwh"] > 0 and not summary.get("called_by_market")
    changes_eur = savings_eur.set_axis(bill["component"])
    return [
        Answer(answer),
        Chart("What selling reserve changes", waterfall(changes_eur[changes_eur.abs() >= HALF_CENT], "Saving")),
        Listing(
            "The bill",
            bill,
            BILL,
            "Income is negative. Energy gained or lost by the battery is valued at the mean day-ahead price."
            + " It holds no fine for the shortfall." * is_unfined,
            labels={"saving_eur": "Saved by reserve"},
            total=total_row(bill, *bill.columns[1:]),
            decimals=dict.fromkeys(bill.columns[1:], 2),
        ),
    ]
