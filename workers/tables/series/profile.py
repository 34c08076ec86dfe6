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
from workers.tables.series.words import FEED_IN, LOAD, OFFTAKE, PRICE, SOLAR, noun
from workers.tables.steps import HOUR_MINUTES, QUARTER_MINUTES, minutes_by_spacing, span, spans
from workers.tables.times import utc_series

FINEST_MINUTES = 5
DARK = 0.05  # of an output's peak
LONGEST_NIGHT = pd.Timedelta(hours=20)
SOLAR_SIDES = {
    "netted": "Yes: the meter sees only what the solar output leaves",
    "apart": "No: the values are all that the site uses",
}
UNCOVERED = {"gap": "Leave those times out", "zero": "Count it as zero"}


def own_registers(profile: pd.DataFrame, file: str = "") -> list[Register]:
    """A table in the profile's own columns, so that exports can join it."""
    found = []
    for name, role in OWN_COLUMNS.items():
        rows = profile[profile[name].notna() & profile["time"].notna()]
        if len(rows) > 1 and (name != "pv_kw" or rows[name].any()):
            starts = rows["time"].dt.tz_convert(None).to_numpy()
            part = {"start": starts, "minutes": minutes_by_spacing(starts).clip(max=HOUR_MINUTES), "value": rows[name]}
            part |= {"filled": rows["filled"], ROW: rows.get(ROW, 0)}
            found.append(Register(role, file or rows[FILE].iloc[0], [pd.DataFrame(part)]))
    return found


def profile_of(registers: list[Register], reading: Reading) -> pd.DataFrame:
    step, shift = _grid(registers)
    drawing = [register.role for register in registers if register.role in (LOAD, OFFTAKE)]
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
    load_kw = values.get(LOAD, 0.0)
    if FEED_IN in values and (SOLAR not in values or LOAD not in values):
        load_kw = load_kw - values[FEED_IN] + values.get(SOLAR, 0.0)
    elif SOLAR in values and LOAD in values and _is_netted(values, OFFTAKE in drawing, powers, reading):
        load_kw = load_kw - values.get(FEED_IN, 0.0) + values[SOLAR]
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
        if (first["value"] != 0).all() and len(alone) > len(powers[FEED_IN]) / 2:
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


def _is_netted(
    values: dict[str, pd.Series], is_offtake: bool, powers: dict[str, pd.DataFrame], reading: Reading
) -> bool:
    """Whether the load was metered at the grid connection. There it sinks to nothing when the output is highest."""
    output = values[FEED_IN] if FEED_IN in values and values[FEED_IN].any() else values[SOLAR]
    load = values[LOAD]
    sinks = bool(load[output >= output[output > 0].quantile(0.8)].median() <= 0.1 * load.abs().mean())
    together = set(powers[LOAD][FILE].unique()) == set(powers[SOLAR][FILE].unique())
    if is_offtake and FEED_IN in values:
        netted = True
    elif together and not (is_offtake or sinks or FEED_IN in values):
        netted = False
    else:
        likely = "netted" if sinks or is_offtake or (FEED_IN in values and not together) else "apart"
        sure = sinks if FEED_IN in values else likely == "apart"
        file = listed(powers[LOAD][FILE].unique(), 3)
        doubt = Problem("The load may or may not have the solar output taken off.", file)
        prompt = f"Is the solar output already taken off the load of {file}?"
        netted = (
            reading.choose("", "solar", prompt, SOLAR_SIDES, doubt, likely if sure else None, (), likely) or likely
        ) == "netted"
    if netted:
        less = ", less the feed-in," * (FEED_IN in values)
        reading.note(f"The load is the offtake{less} plus the solar output.", powers[LOAD][FILE].iloc[0])
    return netted
