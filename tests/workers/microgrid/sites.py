"""Synthetic sites for the microgrid tests."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tests.support import tables
from workers.microgrid import controlling
from workers.microgrid.options import Terms
from workers.microgrid.site import site_of
from workers.microgrid.study import CONTROL, PLAN

MIDNIGHT = pd.Timestamp("2026-05-04", tz="UTC")


def at(step):
    return MIDNIGHT + pd.Timedelta(minutes=15 * step)


def profile(steps, start=MIDNIGHT, freq="15min", **columns):
    times = pd.date_range(start, periods=steps, freq=freq).tz_convert("UTC")
    return pd.DataFrame({"time": times, "load_kw": 20.0, "price": 50.0, **columns})


def noisy_days(seed, days=2, error_kw=0.6):
    """A daily swing of load and price, and an actual load that strays from the forecast."""
    rng, angle = np.random.default_rng(seed), np.arange(96 * days) * 2 * np.pi / 96
    load_kw = 25 - 8 * np.cos(angle)
    actual_kw = load_kw + rng.normal(0, error_kw, len(angle)) + error_kw * np.sin(angle * 3.3)
    return profile(len(angle), load_kw=load_kw, price=70 - 90 * np.cos(2 * angle), actual_load_kw=actual_kw)


def random_site(seed, steps=20):
    """Tables and options of a small site with negative prices and exports."""
    rng = np.random.default_rng(seed)
    load_kw = rng.uniform(0, 20, steps)
    rows = profile(
        steps,
        load_kw=load_kw,
        pv_kw=rng.uniform(0, 12, steps),
        price=rng.uniform(-120, 200, steps),
        actual_load_kw=load_kw + rng.normal(0, 1, steps),
    )
    options = {
        "direction": ("up", "down")[seed % 2],
        "battery_kwh": rng.uniform(3, 20),
        "battery_kw": rng.uniform(3, 12),
        "efficiency": rng.uniform(0.8, 1),
        "degradation_eur_per_kwh": float(rng.choice([0, 0.01, 0.05])),
        "peak_eur_per_kw": rng.uniform(0, 1),
        "reserve_eur_per_kw": rng.uniform(0.2, 1.5),
        "activation_eur_per_kwh": float(rng.choice([0, 0.1, 0.5])),
        "activation_minutes": int(rng.choice([15, 45, 90])),
    }
    return tables(profile=rows), options


def short_days(seed, days=3, steps=8):
    """A random site with few intervals a day, so that its literal plan is small, and terms under which calls bind."""
    given, options = random_site(seed, days * steps)
    options |= {"activation_eur_per_kwh": 0.05 * (seed % 3), "activation_minutes": 15 * (1 + seed % 4)}
    site, terms = site_and_terms(given, options)
    day, step = np.divmod(np.arange(days * steps), steps)
    return replace(site, times=pd.DatetimeIndex(map(at, 96 * day + step)), day=day), terms


def site_and_terms(given, options):
    inputs = PLAN.prepare(options, given)
    return site_of(inputs, whole_days=True), Terms.of(inputs.options)


def calls(*rows):
    """From (step, kW, minutes)."""
    return [{"time": at(step), "power_kw": power_kw, "minutes": minutes} for step, power_kw, minutes in rows]


def rollout(given, **options):
    inputs = CONTROL.prepare(options, given)
    return controlling.rollout_of(inputs, [options["reserve_kw"]] * len(site_of(inputs, whole_days=False).day_names))


def rolled_out(given, **options):
    run = rollout(given, **options)
    run.run()
    return run.table()


def random_contract(seed, site, terms):
    """The site of `short_days` across the end of a month, with fees, limits that bind and a past peak."""
    rng = np.random.default_rng(seed)
    contract = {
        "import_fee_eur_per_kwh": rng.uniform(0, 0.2),
        "export_fee_eur_per_kwh": rng.uniform(0, 0.05),
        "import_limit_kw": site.forecast_kw.max() + rng.uniform(-0.5, 3),
        "export_limit_kw": max(-site.forecast_kw.min(), 0) + rng.uniform(0, 3),
        "peak_period": "month",
        "peak_eur_per_kw": rng.uniform(0, 20),
        "past_peak_kw": rng.uniform(0, 18),
    }
    return replace(site, times=site.times + pd.Timedelta(days=26)), replace(terms, **contract)


def market(steps, start=MIDNIGHT, freq="15min", **columns):
    return profile(steps, start, freq, **columns).drop(columns=["load_kw", "price"])
