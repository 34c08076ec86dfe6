"""Synthetic meter exports of a known series, and a user who accepts every suggestion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tests.workers.tables.files import read
from workers.tables.problems import InputError


def accepted(files, answers=None, **arguments):
    """The case, and the keys that had to be answered."""
    answers, asked = dict(answers or {}), []
    try:
        return read(files, answers, **arguments), asked
    except InputError as error:
        suggestions = {each.key: each.suggested for each in error.questions if each.default is None}
        if not suggestions or not all(suggestions.values()):
            raise
    return read(files, answers | suggestions, **arguments), list(suggestions)


def net_kw(case):
    profile = case.tables["profile"].set_index("time")
    return profile["load_kw"] - profile["pv_kw"]


def assert_series(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def starts(day="2025-01-13", days=2, minutes=15, zone="Europe/Berlin"):
    end = pd.Timestamp(day) + pd.Timedelta(days=days)
    return pd.date_range(day, end, freq=f"{minutes}min", tz=zone, inclusive="left")


def load_kw(times, seed=0):
    """Whole watt-hours in every step from five minutes on."""
    return pd.Series(np.random.default_rng(seed).integers(5, 300, len(times)) * 0.012, times)


def sun_kw(times, peak_kw=6.0):
    height = np.sin((times.hour + times.minute / 60 - 6) * np.pi / 12).to_numpy().clip(0)
    return pd.Series((height * peak_kw / 0.012).round() * 0.012, times)


def lines(header, *columns, delimiter=";"):
    """A file of these columns. Numbers get three decimals, and a decimal comma beside a semicolon."""

    def cell(value):
        if not isinstance(value, float):
            return str(value)
        return "" if np.isnan(value) else f"{value:.3f}".replace(".", "," if delimiter == ";" else ".")

    count = max(len(column) for column in columns if not isinstance(column, str))
    filled = [[column] * count if isinstance(column, str) else list(column) for column in columns]
    return header + "\n" + "".join(delimiter.join(map(cell, row)) + "\n" for row in zip(*filled, strict=True))


def clock(times, form="%d.%m.%Y %H:%M"):
    return times.strftime(form)


@dataclass
class Export:
    text: str
    net_kw: pd.Series
    traits: dict


def random_export(seed):
    """Whole days of a site, written in a random way."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    traits = {
        "day": pick("2025-01-13", "2025-03-29", "2025-10-25", "2025-06-03"),
        "zone": pick("Europe/Berlin", "Europe/Berlin", "Europe/Helsinki", "Europe/London"),
        "minutes": pick(5, 10, 15, 15, 30, 60),
        "unit": pick("kWh", "kWh", "Wh", "kW", "W", "total"),
        "unit_in": pick("header", "header", "column", "title", "nowhere"),
        "stamp": pick("start", "end", "named start", "named end", "both", "range", "numbered", "24:00", "offset"),
        "date": pick("%d.%m.%Y", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"),
        "apart": pick(False, True),
        "registers": pick("one", "one", "columns", "rows", "tariffs", "feed-in"),
        "order": pick("oldest", "oldest", "newest", "shuffled"),
        "delimiter": pick(";", ",", "\t"),
    }
    changes = traits["day"][5:7] in ("03", "10")
    if not changes and traits["stamp"] != "offset":
        traits["zone"] = "Europe/Berlin"  # nothing in the file could tell another
    if traits["stamp"] == "numbered":
        traits["zone"] = "Europe/Berlin"
    if traits["unit"] == "total" and traits["stamp"] in ("both", "range", "numbered", "24:00"):
        traits["unit"] = "kWh"
    if traits["order"] == "shuffled" and traits["day"][5:7] == "10" and traits["stamp"] not in ("offset", "numbered"):
        traits["order"] = "newest"  # nor which of the repeated hour's rows came first
    times = starts(traits["day"], 3, traits["minutes"], traits["zone"])
    net = load_kw(times, seed) - sun_kw(times) * (traits["registers"] in ("columns", "rows"))
    net = -sun_kw(times) if traits["registers"] == "feed-in" else net
    by_day = (times.hour >= 7) & (times.hour < 22)
    registers = {
        "one": {pick("Consumption", "Verbrauch", "Value", "Forbruk"): net},
        "tariffs": {"Import T1": net * by_day, "Import T2": net * ~by_day},
        "feed-in": {pick("Einspeisung", "Export", "Injection"): -net},
    }.get(traits["registers"])
    names = pick(("Import", "Export"), ("1.8.0", "2.8.0"), ("Afname", "Injectie"))
    registers = registers or dict(zip(names, (net.clip(lower=0), (-net).clip(lower=0)), strict=True))
    return Export(_written(times, registers, traits, random), net, traits)


def _written(times, registers, traits, random):
    step, unit = pd.Timedelta(minutes=traits["minutes"]), traits["unit"]
    scale = (traits["minutes"] / 60 if "h" in unit or unit == "total" else 1) * (1000 if unit[0] == "W" else 1)
    values = {name: (series * scale).round(6).to_numpy() + 0.0 for name, series in registers.items()}
    stamp = traits["stamp"]
    if unit == "total":
        values = {name: np.cumsum([4000.0, *amounts]) for name, amounts in values.items()}
        times, unit, stamp = times.append(times[-1:] + step), "kWh", "offset" if stamp == "offset" else "start"
    table = _stamps(times, step, stamp, traits)
    suffix = f" ({unit})" if traits["unit_in"] == "header" else ""
    if traits["registers"] == "rows":
        parts = [table.assign(Register=name, **{f"Value{suffix}": amounts}) for name, amounts in values.items()]
        table = pd.concat(parts).sort_index(kind="stable")
    else:
        table = table.assign(**{name + suffix: amounts for name, amounts in values.items()})
    table = table.assign(Unit=unit) if traits["unit_in"] == "column" else table
    orders = {"oldest": slice(None), "newest": slice(None, None, -1), "shuffled": random.permutation(len(table))}
    table, delimiter = table.iloc[orders[traits["order"]]], traits["delimiter"]
    title = f"Metering point{delimiter}XX0042\nUnit{delimiter}{unit}\n\n" * (traits["unit_in"] == "title")
    return title + lines(delimiter.join(table.columns), *(table[name] for name in table), delimiter=delimiter)


def _stamps(times, step, stamp, traits):
    date, ends = traits["date"], times + step
    form = f"{date} %H:%M"
    if stamp == "numbered":
        numbers = pd.Series(times.date).groupby(times.date).cumcount() + 1
        return pd.DataFrame({"Date": clock(times, date), "Interval": numbers})
    if stamp == "24:00":
        return pd.DataFrame({"Date": clock(times, date), "Clock": clock(ends, "%H:%M").str.replace("00:00", "24:00")})
    if stamp == "offset":
        return pd.DataFrame({"When": [time.isoformat() for time in times]})
    if stamp == "range":
        return pd.DataFrame({"Period": clock(times, form) + " - " + clock(ends, form)})
    if stamp == "both":
        if traits["apart"]:
            return pd.DataFrame({"Day": clock(times, date), "From": clock(times, "%H:%M"), "To": clock(ends, "%H:%M")})
        return pd.DataFrame({"From": clock(times, form), "To": clock(ends, form)})
    stamps = ends if stamp.endswith("end") else times
    name = f"Interval {stamp[6:]}" if stamp.startswith("named") else "Zeit"
    if traits["apart"]:
        return pd.DataFrame({"Datum": clock(stamps, date), name: clock(stamps, "%H:%M:%S")})
    return pd.DataFrame({name: clock(stamps, form)})


def doubtful_export():
    """Its unit and its stamps are open. Gives the text, the load and the right answers."""
    load = load_kw(starts())
    text = lines("Zeit;Verbrauch", clock(load.index + pd.Timedelta(minutes=15)), load / 4)
    return text, load, {"stamp": "end", "unit": "kWh"}
