"""Why a bid was or was not taken, in a sentence."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from apps.dashboards.clearing.common import PRICE
from apps.dashboards.clearing.units import CAUSES
from apps.dashboards.clearing.with_it_in import with_it_in
from apps.kit.wording import HALF_CENT, number
from workers.clearing import GROUPS, SAME_PRICE, linked_ids
from workers.phrases import listed


@dataclass(frozen=True)
class Setting:
    """A bid with its result, and what is around it in its period."""

    bid: pd.Series
    bids: pd.DataFrame  # every bid of the period, with its result
    price: float  # of its zone
    unit: pd.Series | None  # its unit's conversion
    activated: set[str]  # the bids and groups, in the two periods before
    counterfactual: pd.Series | None = None  # its row of that table
    searched: bool = False  # for the best result, so a cheaper activation may have been passed over for a paradox

    @property
    def margin(self) -> float:
        """What it gains on each MWh at the zone's price."""
        return (self.price - self.bid["price"]) * (1 if self.bid["direction"] == "up" else -1)

    def group(self, column: str) -> pd.DataFrame:
        """The other members of one of its groups."""
        same = (self.bids[column] == self.bid[column]) & (self.bids["bid"] != self.bid["bid"])
        return self.bids[same & bool(self.bid[column])]

    def related(self) -> pd.DataFrame:
        """Its parent, its children and the members of its groups, each with its `tie` to this bid."""
        ties = {"Parent": self.bids[self.bids["bid"] == self.bid["parent"]]}
        ties["Child"] = self.bids[self.bids["parent"] == self.bid["bid"]]
        ties |= {column.replace("_", " ").capitalize(): self.group(column) for column in GROUPS}
        return pd.concat([rows.assign(tie=tie) for tie, rows in ties.items()])


def reason(setting: Setting) -> str:
    bid, sentences = setting.bid, [_fate(setting)]
    if setting.counterfactual is not None:
        sentences.append(with_it_in(setting.counterfactual))
    elif setting.searched and bid["status"] == "removed_as_paradoxical":
        sentences.append("The search that followed found no cheaper result that has it in and lets no bid lose.")
    if bid["accepted_mw"] > 0 and bid["removed_in_round"] > 0:
        sentences.append(f"The paper's loop would have removed it in round {bid['removed_in_round']:.0f}.")
    return " ".join(sentences)


def _fate(setting: Setting) -> str:
    bid = setting.bid
    if bid["status"] == "accepted":
        return f"was accepted in full: {_mw(bid['accepted_mw'])} at {_price(setting.price)}. {_earning(setting)}"
    if bid["status"] == "partly_accepted":
        return f"was accepted for {number(bid['accepted_mw'])} of its {_mw(bid['quantity_mw'])}: {_partial(setting)}."
    if bid["status"] == "removed_as_paradoxical":
        return (
            f"was accepted by the paper's loop in round {bid['removed_in_round']:.0f} and then removed as paradoxical: "
            f"that round's price, {_price(bid['removed_at_price'])}, would have made it lose money "
            f"against its own {_price(bid['price'])}."
        )
    if bid["status"] == "unavailable":
        return f"was unavailable: {_unavailable(setting)}."
    if bid["status"] == "cut_by_conversion":
        return f"was cut to nothing by conversion: {_cut(setting)}."
    return f"was not taken: {_rejected(setting)}."


def _earning(setting: Setting) -> str:
    profit = setting.bid["profit_eur"]
    if abs(setting.margin) <= SAME_PRICE:
        return "That is exactly its own price."
    if profit < 0:
        return f"It loses {number(-profit, '€')} on its own, which the bids tied to it make up."
    return f"That is {number(profit, '€')} better than its own price."


def _partial(setting: Setting) -> str:
    bid = setting.bid
    if np.isclose(bid["accepted_mw"], bid["offered_mw"]):
        return f"conversion cut it to that, as {_cut(setting)}"
    if abs(setting.margin) <= SAME_PRICE:
        bids = setting.bids[(setting.bids["zone"] == bid["zone"]) & (setting.bids["direction"] == bid["direction"])]
        equals = bids[
            (bids["price"] == bid["price"]) & (bids["status"] == "partly_accepted") & (bids["bid"] != bid["bid"])
        ]
        rest = f"shares what was needed with {listed(equals['bid'], 3)}" if len(equals) else "no more was needed"
        return f"it sets the price, {_price(setting.price)}, and {rest}"
    if setting.margin < 0:
        return (
            f"it is {_price(-setting.margin)} out of the money, and was taken only as far as the bids tied to it gain"
        )
    if bid["parent"]:
        return f"its share cannot exceed that of its parent, {bid['parent']}"
    if len(others := setting.group("inclusive_group")):
        return f"it takes the same share as {listed(others['bid'], 3)}, in its inclusive group"
    return "no more was needed, and the price was then moved so that no accepted bid loses"


def _rejected(setting: Setting) -> str:
    bid = setting.bid
    rivals = setting.group("exclusive_group")
    winner = "".join(f"{name} won its exclusive group" for name in rivals["bid"][rivals["accepted_mw"] > 0])
    if bid["quantity_mw"] == 0:
        return "it offers 0 MW"
    if setting.margin < -SAME_PRICE:
        asks = f"{'asks' if bid['direction'] == 'up' else 'would pay'} {_price(bid['price'])}"
        clears = f"{bid['zone']} clears at {_price(setting.price)}"
        text = f"it is {_price(-setting.margin)} out of the money, as it {asks} and {clears}"
        return f"{text}. Besides, {winner}" if winner else text
    if blocked := winner or _blocked(setting):
        return blocked
    if np.isnan(setting.price):
        size = f" as much as its minimum of {_mw(bid['min_quantity_mw'])}" if bid["min_quantity_mw"] else " any of it"
        return f"no need could use{size}, and {bid['zone']} has no price"
    money = f"{'in' if setting.margin > SAME_PRICE else 'at'} the money"
    found = setting.counterfactual
    if found is not None and (found["extra_cost_eur"] < HALF_CENT or not bid["min_quantity_mw"]):
        return f"it is {money}, but that alone does not get a bid with an on/off decision accepted"
    if bid["min_quantity_mw"] > 0:
        too_large = f"its minimum of {_mw(bid['min_quantity_mw'])} is too large"
        if found is not None:
            return f"it is {money}, but {too_large}"
        if setting.searched:
            return f"it is {money}, but no cheaper result was found that takes its minimum and lets no bid lose"
        return f"{too_large}. It is {money}, but making room for it would not pay"
    if setting.margin <= SAME_PRICE:
        return f"it asks exactly the price, {_price(setting.price)}, and no more was needed"
    if len(rivals):
        return "it is in the money, but none of it was needed, and other bids hold the price where it is"
    return "no more was needed, and the price moved past it only afterwards, so that no accepted bid loses"


def _blocked(setting: Setting) -> str:
    """The tie to another bid that holds it back, if any."""
    bid = setting.bid
    for parent in setting.bids[
        (setting.bids["bid"] == bid["parent"]) & (setting.bids["accepted_mw"] == 0)
    ].itertuples():
        fate = "removed as paradoxical" if parent.status == "removed_as_paradoxical" else "rejected"
        return f"its parent, {parent.bid}, was {fate}"
    steps = setting.group("multipart_group")
    better = (steps["price"] < bid["price"]) if bid["direction"] == "up" else (steps["price"] > bid["price"])
    earlier = better | ((steps["price"] == bid["price"]) & (steps["bid"] < bid["bid"]))
    if len(unfilled := steps[earlier & (steps["accepted_mw"] < steps["quantity_mw"] - 1e-6)]):
        return (
            f"it is a later step of a multipart bid, and {listed(unfilled['bid'], 3)} had to be accepted in full first"
        )
    if len(others := setting.group("inclusive_group")):
        return f"it can only be taken together with {listed(others['bid'], 3)}, and the group was left out"
    return ""


def _unavailable(setting: Setting) -> str:
    bid = setting.bid
    resource = f"its resource, {bid['technical_link']}," if bid["technical_link"] else "it"
    if bid["stopped_by"] == "max_duration":
        return f"one more quarter-hour would have taken {resource} past its maximum duration"
    if bid["stopped_by"] == "resting":
        return f"{resource} was still resting after an earlier activation"
    fired = [f"{name} was activated" for name in sorted(linked_ids(bid["if_activated"]) & setting.activated)]
    fired += [f"{name} was not activated" for name in sorted(linked_ids(bid["if_not_activated"]) - setting.activated)]
    if bid["availability"] == "available" and fired:
        return f"its conditional link fired, as {listed(fired, 3)} in the two periods before"
    if bid["availability"] == "unavailable" and not fired:
        linked = bid["if_activated"] or bid["if_not_activated"]
        return "none of the conditional links that would release it fired" if linked else "it was submitted as such"
    related = setting.related()
    needed = related[(related["status"] == "unavailable") & ~related["tie"].isin(["Child", "Exclusive group"])]
    return f"it cannot be taken without {listed(needed['bid'].unique(), 3)}, which could not be used"


def _cut(setting: Setting) -> str:
    bid, unit = setting.bid, setting.unit
    if unit is None:
        return "a bid that it is tied to was cut to its unit's offer"
    side = bid["direction"]
    text = f"{bid['unit']} can offer {_mw(unit[f'{side}_mw'])} {side}, limited by {CAUSES[unit[f'{side}_limit']]}"
    if unit[f"{side}_mw"] > bid["offered_mw"] + 1e-6:
        too_little = bid["min_quantity_mw"] and not bid["offered_mw"]
        text += ", which leaves it less than its minimum" if too_little else ", and its worst-priced bids are cut first"
    return text


def _mw(power: float) -> str:
    return number(power, "MW")


def _price(price: float) -> str:
    return number(price, PRICE, None if price == round(price) else 2)
