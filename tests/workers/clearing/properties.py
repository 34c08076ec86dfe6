"""What must hold of any market. The tests try a few seeds; `python -m tests.workers.clearing.properties` tries many."""

import argparse
import signal
import traceback

import numpy as np
import pandas as pd
import pytest

from tests.workers.clearing import brute_force
from tests.workers.clearing.markets import accepted, bid, border, cleared, need, random_blocks, random_day
from workers.tables.inputs import INPUT_TABLES

LONGEST_S = 120  # for a seed
KEYS = {"prices": "zone", "activations": "bid", "served": "need", "flows": "border"}


def blocks_match_brute_force(seed, periods=10):
    """Returns the result."""
    day = random_blocks(seed, periods, zones=("A", "B", "C") if seed % 2 else ("A",))
    result = cleared(day)
    for row in result.tables["periods"].itertuples():
        assert row.proved_best and not row.repriced, row
        assert row.net_cost_eur == pytest.approx(brute_force.best_of_blocks(day, row.period).cost_eur, abs=1e-3), row
        flows, prices = (result.tables[name].query(f"period == '{row.period}'") for name in ("flows", "prices"))
        flow_mw = dict(zip(flows["border"], flows["flow_mw"], strict=True))
        expected = brute_force.prices_of_blocks(day, row.period, accepted(result, row.period), flow_mw)
        assert prices.set_index("zone")["price"].dropna().to_dict() == pytest.approx(expected, abs=1e-3), row
    return result


def tied_bids_match_brute_force(seed, periods=10):
    """Brute force gives each band its cheapest volume, so where there is one the engine may do better."""
    day = random_day(seed, periods, bids=7, coarse=seed % 3 == 0)
    day["borders"]["loss_factor"] = 0.0
    day["needs"]["tolerance_mw"] *= seed % 2
    result = cleared(day)
    for row in result.tables["periods"].itertuples():
        first, best, serves = brute_force.best_without_paradox(day, row.period)
        assert row.proved_best and row.first_round_cost_eur == pytest.approx(first.cost_eur, abs=1e-3), row
        assert row.net_cost_eur <= best.cost_eur + 1e-3, row
        if row.repriced:
            assert not serves, row
        elif not seed % 2:
            # The loop can remove a divisible bid with its family, which brute force cannot.
            looped_eur = np.inf if row.loop_repriced else row.loop_cost_eur
            assert row.net_cost_eur == pytest.approx(min(best.cost_eur, looped_eur), abs=1e-3), row
    return result


def mixed_day(seed, periods):
    """Every order type, with losses, bands, islands, conditional links and resources; and options to go with it."""
    rng = np.random.default_rng([seed, 1])
    day = random_day(
        seed, periods, bids=rng.choice([6, 12, 20, 34, 60]), coarse=seed % 3 == 0, needs_mw=rng.choice([30, 60])
    )
    bids = day["bids"]

    def sometimes(values, blank):
        return np.where(rng.random(len(bids)) < 0.06, rng.choice(values, len(bids)), blank)

    day["bids"] = bids.assign(
        if_activated=sometimes(["b0", "b1|b2", "g0", "g2"], ""),
        if_not_activated=sometimes(["b3", "g0"], ""),
        technical_link=sometimes(["pump", "kiln"], ""),
        max_duration_min=sometimes([15, 30], np.nan),
        resting_min=sometimes([15, 30], np.nan),
    )
    options = {
        "tolerance_use": str(rng.choice(["published", "blocks"])),
        "paradoxes": str(rng.choice(["best", "best", "best", "remove"])),
        "price_cap": int(rng.choice([99_999, 99_999, 500])),
    }
    return day, options


def mixed_markets_ignore_what_cannot_matter(seed, periods=10):
    """Neither row order, nor an unconnected zone, nor a far bid changes a result. `cleared` checks the audit."""
    day, options = mixed_day(seed, periods)
    island = [bid("d-block", 60, 20, zone="D", least=20), bid("d-cheap", 10, 15, zone="D")]
    more = {"zones": [{"zone": "D"}], "bids": island, "needs": [need(30, zone="D")], "borders": [border("A", "D", 0)]}
    if seed % 2:
        # A far bid would close an open price range, so dear bids on both sides close them all first.
        ends = [("up", 400), ("down", -400)]
        day = with_rows(
            day, {"bids": [bid(zone + way, price, 999, way, zone) for zone in "ABC" for way, price in ends]}
        )
        more["bids"] += [bid("a-far", 90_000, 7, least=7), bid("z-far", -90_000, 9, "down", "B")]
    result = cleared(day, **options)
    assert not result.tables["periods"]["failed"].any(), result.data["warnings"]
    larger = with_rows(day, more)
    shuffled = {name: frame.sample(frac=1, random_state=1, ignore_index=True) for name, frame in larger.items()}
    assert_same_market(result, cleared(shuffled, **options))
    return result


def with_rows(day, more):
    added = {name: INPUT_TABLES[name].frame(rows) for name, rows in more.items()}
    return day | {name: pd.concat([day[name], rows], ignore_index=True) for name, rows in added.items()}


def assert_same_market(one, other):
    """In the rows that the first has."""
    for name, key in KEYS.items():
        mine, theirs = one.tables[name], other.tables[name]
        theirs = theirs[theirs[key].isin(mine[key])].reset_index(drop=True)
        pd.testing.assert_frame_equal(mine, theirs, atol=1e-5, rtol=0, obj=name)


def hung(*_):
    raise TimeoutError


def main():
    checks = blocks_match_brute_force, tied_bids_match_brute_force, mixed_markets_ignore_what_cannot_matter
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=[check.__name__ for check in checks])
    parser.add_argument("seeds", type=int, nargs=2, help="from and until")
    parser.add_argument("--markets", type=int, default=10, help="for each seed")
    given = parser.parse_args()
    failures = unproved = 0
    signal.signal(signal.SIGALRM, hung)
    for seed in range(*given.seeds):
        signal.alarm(LONGEST_S)
        try:
            unproved += (globals()[given.check](seed, given.markets).tables["periods"]["gap_eur"] > 0).sum()
        except Exception as error:
            failures += 1
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__)]
            print(
                f"Seed {seed}, lines {lines[1:3] + lines[-2:]}:", *repr(error).replace("\\n", " ").split(), flush=True
            )
    markets = given.markets * len(range(*given.seeds))
    print(f"{markets:,} markets: {failures} seeds failed, {unproved} markets left a gap")
    raise SystemExit(failures > 0)


if __name__ == "__main__":
    main()
