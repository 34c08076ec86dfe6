"""Finding a bid, and the page that says why it was or was not taken."""

import pandas as pd

from apps.dashboards.clearing import common
from apps.dashboards.clearing.common import PRICE, bid_listing, period_bids
from apps.dashboards.clearing.merit_order import merit_chart
from apps.dashboards.clearing.reasons import Setting, reason
from apps.kit.blocks import Answer, Block, Link, Links, Note, Stat, Stats
from apps.kit.over_time import when
from apps.kit.pages import RunPage
from apps.kit.wording import period_choices, period_label
from workers.clearing import STATUSES, Day, Method, activated_in, before
from workers.phrases import counted, listed


def bids_view(run: RunPage) -> list[Block]:
    """Every bid of a period, or the page of the one whose id is typed."""
    if run.ask("bid", "Find a bid by its id"):
        return bid_view(run)
    period = common.pick_period(run)
    bids = period_bids(run, period)
    rank = bids["status"].map({status: k for k, status in enumerate(STATUSES)})
    odd = bids["status"].isin(["paradoxically_rejected", "removed_as_paradoxical"])
    bids = bids.assign(rank=rank.mask(odd, -1)).sort_values(["rank", "zone", "price", "bid"])
    counts = bids["status"].value_counts()
    words = STATUSES | {"cut_by_conversion": "beyond a unit's limits"}
    fates = [f"{counts[status]:,} {label.lower()}" for status, label in words.items() if status in counts]
    columns = "bid status zone direction bid_price quantity_mw accepted_mw" + " provider" * bool(any(bids["provider"]))
    return [
        Answer(f"{counted(len(bids), 'bid')} {when(period)}{': ' + listed(fates, len(STATUSES)) if fates else ''}."),
        bid_listing(run, "Bids", bids, columns, caption="Open a bid to read why it was or was not taken."),
    ]


def bid_view(run: RunPage) -> list[Block]:
    name, submitted = run.ask("bid", "Find a bid by its id"), run.input("bids")
    own = set(submitted["period"][submitted["bid"] == name])
    if not own:
        similar = submitted["bid"][submitted["bid"].str.lower().str.contains(name.lower(), regex=False)].head(2000)
        links = [Link(other, run.link("bid", bid=other)) for other in similar.unique()[:8]]
        text = f"This run has no bid “{name}”.{' These ids contain it:' * bool(links)}" if name else "Type a bid's id."
        return [Note(text), Links([*links, Link("Browse all bids", run.link("bids"))])]
    periods = [period for period in common.cleared_periods(run)["period"] if period in own or "" in own]
    if not periods:
        return [Note(f"Bid {name} is only in periods that could not be cleared.")]
    period = run.pick("period", "Period", period_choices(periods))
    setting = setting_of(run, period, name)
    bid = setting.bid
    related = setting.related()
    bids = setting.bids
    stats = [
        Stat("Its price", bid["price"], PRICE, f"{bid['direction'].capitalize()} bid in {bid['zone']}"),
        Stat("Zone's price", setting.price, PRICE, period_label(period) if "T" in period else f"Period {period}"),
        Stat("Quantity", bid["quantity_mw"], "MW", _divisibility(bid)),
        Stat("Accepted", bid["accepted_mw"], "MW", STATUSES[bid["status"]]),
        Stat("Revenue", bid["revenue_eur"], "€", "Negative if it pays"),
        Stat("Missed profit", bid["missed_profit_eur"], "€", "If the price had stayed the same"),
    ]
    local = bids[bids["zone"] == bid["zone"]]
    short = run.rows("prices", period=period, zone=bid["zone"])["short"].any()
    blocks: list[Block] = [Answer(f"Bid {name} {reason(setting)}"), Stats(stats)]
    if len(related):
        columns = "bid tie status direction bid_price quantity_mw accepted_mw"
        blocks.append(bid_listing(run, "Bids tied to it", related, columns))
    if local["offered_mw"].any():
        blocks.append(merit_chart(local, float("nan") if short else setting.price, marked=name))
    links = [Link(f"All bids of {bid['zone']}", run.link("merit-order", period=period, zone=bid["zone"]))]
    if bid["provider"]:
        links.append(Link(f"Result of {bid['provider']}", run.link("providers", provider=bid["provider"])))
    if setting.unit is not None:
        links.append(Link(f"Limits of {bid['unit']}", run.link("units", period=period, unit=bid["unit"])))
    return [*blocks, Links(links)]


def setting_of(run: RunPage, period: str, name: str) -> Setting:
    bids, activations = period_bids(run, period), run.result("activations")
    bid = bids[bids["bid"] == name].iloc[0]
    price = run.rows("prices", period=period, zone=bid["zone"])["price"].iloc[0]
    unit = run.rows("conversion", period=period, zone=bid["zone"], unit=bid["unit"])
    found = run.rows("counterfactuals", period=period, bid=name)
    earlier = activations[activations["period"].isin(before(period)) & (activations["accepted_mw"] > 0)]
    activated = set(earlier["bid"])
    if bid["if_activated"] or bid["if_not_activated"]:
        activated = Day(run.inputs).activated_before(period, activated_in(earlier))
    return Setting(
        bid,
        bids,
        price,
        unit=unit.iloc[0] if len(unit) else None,
        activated=activated,
        counterfactual=found.iloc[0] if len(found) else None,
        searched=Method.of(run.options).best,
    )


def _divisibility(bid: pd.Series) -> str:
    if bid["min_quantity_mw"] == 0:
        return "Fully divisible"
    return "Indivisible" if bid["min_quantity_mw"] >= bid["quantity_mw"] else f"At least {bid['min_quantity_mw']:,g} MW"
