"""Registers of any files and steps as one profile: the load is what the site uses, with its solar output apart."""

import math

import numpy as np
import pandas as pd

from workers.phrases import listed
from workers.tables.inputs import PROFILE
from workers.tables.problems import FILE, ROW, Problem
from workers.tables.reading import Reading, refusal
from workers.tables.series.gaps import with_gaps_handled
from workers.tables.series.meters import Register
from workers.tables.series.overlaps import joined_by_time, on_grid
from workers.tables.series.roles import ACTUAL_LOAD, ACTUAL_SOLAR, OWN_COLUMNS
from workers.tables.series.solar import APART, NETTED, solar_side
from workers.tables.series.words import FEED_IN, LOAD, OFFTAKE, PRICE, SOLAR, noun
from workers.tables.steps import FINEST_MINUTES, HOUR_MINUTES, QUARTER_MINUTES, minutes_by_spacing, span, spans
from workers.tables.times import utc_series

DARK = 0.05  # of an output's peak
LONGEST_NIGHT = pd.Timedelta(hours=20)
UNCOVERED = {"gap": "Leave those times out", "zero": "Count it as zero"}


def own_registers(profile: pd.DataFrame, file: str = "") -> list[Register]:
    """A table in the profile's own columns, so that exports can join it."""
    found = []
    for name, role in OWN_COLUMNS.items():
        rows = profile[profile[name].notna() & profile["time"].notna()]
        if len(rows) and (name != "pv_kw" or rows[name].any()):
            starts = rows["time"].dt.tz_convert(None).to_numpy()
            part = {
                "start": starts,
                "minutes": minutes_by_spacing(starts).clip(max=HOUR_MINUTES) if len(rows) > 1 else QUARTER_MINUTES,
                "value": rows[name],
            }
            part |= {"filled": rows["filled"], ROW: rows.get(ROW, 0)}
            found.append(Register(role, file or rows[FILE].iloc[0], [pd.DataFrame(part)], name, is_mapped=not file))
    return found


def profile_of(registers: list[Register], reading: Reading) -> pd.DataFrame:
    step, shift = _grid(registers)
    layers: dict[str, list[pd.DataFrame]] = {}
    for register in registers:
        role = LOAD if register.role == OFFTAKE else register.role
        omits_zeros = role in (SOLAR, FEED_IN) and all(part["value"].all() for part in register.parts)
        layers.setdefault(role, []).extend(on_grid(register.parts, register.file, step, shift, omits_zeros))
    series = {role: joined_by_time(found, noun(role), step, reading) for role, found in layers.items()}
    powers = {role: series[role] for role in (LOAD, FEED_IN, SOLAR) if role in series and len(series[role])}
    if not powers:
        raise refusal("There is no whole interval with a load, a feed-in or a solar output.", registers[0].file)
    base = _times(powers)
    if LOAD not in powers:
        reading.note("No file gives the site's consumption, so it counts as zero.", base[FILE].iloc[0])
    values = {role: _over(base, rows, role, step, reading) for role, rows in powers.items()}
    if {LOAD, SOLAR} <= values.keys():
        side = solar_side(values, registers, reading)
        values = {FEED_IN if role == SOLAR and side == FEED_IN else role: each for role, each in values.items()}
    else:
        side = NETTED if FEED_IN in values else APART
    load_kw = values.get(LOAD, 0.0)
    if side != APART:
        load_kw = load_kw - values.get(FEED_IN, 0.0) + values.get(SOLAR, 0.0)
    rows = base[[FILE, ROW]].assign(load_kw=load_kw, pv_kw=values.get(SOLAR, 0.0))
    if len(values) > 1:
        rows["load_kw"] = rows["load_kw"].round(12)
    for role, name in ((PRICE, "price"), (ACTUAL_LOAD, ACTUAL_LOAD), (ACTUAL_SOLAR, ACTUAL_SOLAR)):
        rows[name] = series[role]["value"] if role in series else np.nan
    marked = np.any([each["filled"].reindex(rows.index, fill_value=False) for each in powers.values()], axis=0)
    rows = rows.assign(estimated=marked, filled=False).dropna(subset=["load_kw", "pv_kw"])
    rows = with_gaps_handled(rows, step, reading).drop(columns="estimated")
    frame = PROFILE.frame(rows.drop(columns=[FILE, ROW]).assign(time=utc_series(rows.index.to_numpy()).array))
    return frame.assign(**{FILE: rows[FILE].astype("str").array, ROW: rows[ROW].to_numpy("int64")})


def _grid(registers: list[Register]) -> tuple[int, int]:
    """The step and the shift off the hour: those of the meter, but no coarser than the other series need."""
    leading = [each for each in registers if each.role in (LOAD, OFFTAKE)] or registers
    rows, every = (pd.concat([part for each in some for part in each.parts]) for some in (leading, registers))
    rows = rows[~rows["filled"]] if not rows["filled"].all() else rows
    step = math.gcd(*rows["minutes"].unique().tolist(), HOUR_MINUTES)
    if step > QUARTER_MINUTES and (every["minutes"] % step).any():
        step = QUARTER_MINUTES
    shifts = np.unique(rows["start"].to_numpy().astype("datetime64[m]").astype("int64") % step)
    # The hours of India start at half past in UTC.
    is_kept = step >= FINEST_MINUTES and len(shifts) == 1 and shifts[0] % QUARTER_MINUTES == 0
    return (step, int(shifts[0])) if is_kept else (QUARTER_MINUTES, 0)


def _times(powers: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The load's rows. Where a meter writes either its offtake or its feed-in, both registers' rows."""
    first = next(iter(powers.values()))
    if {LOAD, FEED_IN} <= powers.keys() and powers[FEED_IN][FILE].isin(first[FILE].unique()).all():
        alone = powers[FEED_IN][~powers[FEED_IN].index.isin(first.index)]
        alone = alone[alone["value"] > 0]
        if (first["value"] != 0).all() and len(alone):
            powers[LOAD] = first = pd.concat([first, alone.assign(value=0.0)]).sort_index()
    return first


def _over(base: pd.DataFrame, rows: pd.DataFrame, role: str, step: int, reading: Reading) -> pd.Series:
    """A register at the load's times. Inverters write nothing in the dark; what else is lacking is asked about."""
    values = rows["value"].reindex(base.index)
    if not values.isna().any():
        return values
    what, files = noun(role), listed(rows[FILE].unique(), 3)
    if values.isna().all():
        covered = [span(each.index[0], each.index[-1] + pd.Timedelta(minutes=step)) for each in (rows, base)]
        raise refusal(f"The {what} runs from {covered[0]}, but the load from {covered[1]}.", files)
    known = pd.Series(values.index, values.index).where(values.notna())
    before, after = known.ffill(), known.bfill()
    lasts = after.fillna(values.index[-1]) - before.fillna(values.index[0])
    dim = np.fmax(values.ffill(), values.bfill()) <= DARK * values.max()
    omits_zeros = (values != 0).all()
    values = values.mask(values.isna() & (lasts <= LONGEST_NIGHT) & (dim | omits_zeros), 0.0)
    if not values.isna().any():
        return values
    doubt = Problem(f"There is a load but no {what} for {spans(values.index[values.isna()], step)}.", files)
    prompt = f"What should hold where the {what} is lacking? {doubt.message}"
    suggested = "zero" if omits_zeros and values.notna().mean() > 0.5 else "gap"
    choice = reading.choose("", f"no_{role}", prompt, UNCOVERED, doubt, suggested=suggested) or suggested
    reading.note(f"{doubt.message} {'It counts as zero' if choice == 'zero' else 'Those times are gaps'}.", files)
    return values.fillna(0.0) if choice == "zero" else values
