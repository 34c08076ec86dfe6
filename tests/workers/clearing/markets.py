"""Small markets for the clearing tests: written by hand, or drawn at random."""

import itertools

import numpy as np

from tests.support import solve, tables

ZONES = ("A", "B", "C")


def bid(name, price, quantity_mw, direction="up", zone="A", least=0, **more):
    row = {"bid": name, "zone": zone, "direction": direction, "price": price, "quantity_mw": quantity_mw}
    return row | {"min_quantity_mw": least} | more


def need(quantity_mw, direction="up", zone="A", **more):
    return {"need": f"{zone}-{direction}", "zone": zone, "direction": direction, "quantity_mw": quantity_mw} | more


def border(start="A", end="B", mw=100, **more):
    return {"border": start + end, "from_zone": start, "to_zone": end, "forward_mw": mw, "backward_mw": mw} | more


def market(bids, needs=(), borders=(), units=()):
    zones = [{"zone": zone, "scheduling": "central" if units and zone == "A" else "self"} for zone in ZONES]
    return tables(zones=zones, bids=bids, needs=needs, borders=borders, units=units)


def cleared(given, **options):
    """The result, which must pass its audit."""
    _, result = solve(given, kind="clearing", **options)
    assert result.data["audit_passed"], result.tables["audit"].query("not passed").to_dict("records")
    return result


def accepted(result, period="1"):
    rows = result.tables["activations"].query("period == @period and accepted_mw > 0")
    return dict(zip(rows["bid"], rows["accepted_mw"].round(6), strict=True))


def prices(result):
    rows = result.tables["prices"].dropna()
    return dict(zip(rows["zone"], rows["price"].round(6), strict=True))


def random_day(seed, periods, bids, coarse=False, needs_mw=30):
    """A different market in each period, with every kind of bid and border. Coarse prices make ties common."""
    rng, all_bids, needs, borders = np.random.default_rng(seed), [], [], []

    def price(low, high):
        return 20.0 * rng.integers(low // 20, high // 20) if coarse else round(rng.uniform(low, high), 2)

    for period in map(str, range(1, periods + 1)):
        zones, rows, shift = ZONES[: rng.integers(1, 4)], [], rng.choice([0, 0, -80])
        while len(rows) < bids:
            zone, direction = rng.choice(zones), rng.choice(["up", "down"])
            tie = rng.choice(["", "", "exclusive_group", "parent", "multipart_group", "inclusive_group"])
            group = f"g{len(rows)}"
            for member in range(min(rng.integers(2, 4) if tie else 1, bids - len(rows))):
                if tie not in ("", "multipart_group") and rng.random() < 0.15:
                    direction = rng.choice(["up", "down"])
                    zone = zone if tie == "parent" else rng.choice(zones)
                quantity = int(rng.integers(1, 25)) * (rng.random() > 0.03)
                least = rng.choice([0, 0, quantity // 2, quantity])
                asked = shift + (price(20, 140) if direction == "up" else price(-60, 60))
                link = {tie: group} if tie else {}
                if tie == "parent":
                    link = {tie: rows[-rng.integers(1, member + 1)]["bid"]} if member else {}
                rows.append(bid(f"b{len(rows)}", asked, quantity, direction, zone, least, period=period, **link))
        all_bids += rows
        for zone in zones:
            for direction in rng.choice(["up", "down"], rng.integers(0, 3), replace=False):
                terms = {"price": price(-40, 140)} if rng.random() < 0.4 else {}
                terms["tolerance_mw"] = rng.choice([0, 0, 5])
                needs.append(need(int(rng.integers(0, needs_mw)), direction, zone, period=period, **terms))
        for start, end in (("A", "B"), ("B", "C"), ("C", "A")):
            if start in zones and end in zones and rng.random() < 0.8:
                terms = {"kind": "dc", "loss_factor": 0.05} if rng.random() < 0.4 else {}
                terms["backward_mw"] = rng.choice([0, 8, 40])
                borders.append(border(start, end, rng.choice([0, 8, 40]), period=period, **terms))
    return market(all_bids, needs, borders)


def random_blocks(seed, periods, zones, blocks=6):
    """Bids with minimums only. Dear divisible bids on both sides serve any need and close every price range."""
    rng, bids, needs, borders = np.random.default_rng(seed), [], [], []
    for period in map(str, range(1, periods + 1)):
        for k in range(blocks + 3):
            direction = "up" if rng.random() < 0.75 else "down"
            quantity = int(rng.integers(2, 30))
            least = 0 if k >= blocks else rng.choice([quantity, quantity, quantity // 2])
            price = round(rng.uniform(40, 150) if direction == "up" else rng.uniform(-20, 70), 2)
            bids.append(bid(f"b{k}", price, quantity, direction, rng.choice(zones), least, period=period))
        for zone in zones:
            bids.append(bid(f"peak-{zone}", rng.choice([200, 1000]), 500, "up", zone, period=period))
            bids.append(bid(f"sink-{zone}", -100, 500, "down", zone, period=period))
            needs.append(
                need(int(rng.integers(1, 80 // len(zones))), rng.choice(["up"] * 3 + ["down"]), zone, period=period)
            )
        for start, end in itertools.combinations(zones, 2):
            borders.append(
                border(start, end, rng.choice([0, 5, 40]), backward_mw=rng.choice([0, 5, 40]), period=period)
            )
    return market(bids, needs, borders)
