"""Synthetic exports in other operators' layouts, each with its true series and the questions that it leaves open."""

import numpy as np
import pandas as pd

from tests.workers.tables.meters import clock, lines, load_kw, starts, sun_kw

QUARTER = pd.Timedelta(minutes=15)
HOUR = pd.Timedelta(hours=1)
TIMES = starts()
LOAD = load_kw(TIMES)
NET = LOAD - sun_kw(TIMES)
DRAWN, FED = NET.clip(lower=0), (-NET).clip(lower=0)


def hourly(day="2025-01-13", days=2, zone="Europe/Berlin"):
    return load_kw(starts(day, days, 60, zone))


def numbers_in_day(times):
    return pd.Series(times.date).groupby(times.date).cumcount() + 1


def numbered_hours(day):
    load = hourly(day, 3)
    header = "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion"
    return lines(header, "ES0021", clock(load.index, "%d/%m/%Y"), numbers_in_day(load.index), load, "R"), load


def hours_across(day):
    load = hourly(day, 3)
    rows = [
        [f"{date:%d.%m.%Y}", *(f"{value:.3f}" for value in values)] for date, values in load.groupby(load.index.date)
    ]
    header = ["Data", *(f"H{hour}" for hour in range(1, 26))]
    return "Zużycie [kWh]\n" + "".join(";".join(row + [""] * (26 - len(row))) + "\n" for row in [header, *rows]), load


def half_hourly_watts():
    load = load_kw(starts(minutes=30))
    title = "Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;Grandeur metier;Unite\n"
    title += "12345678901234;Courbe de charge;13/01/2025;15/01/2025;Energie active;Consommation;W\n"
    ends = [(time + 2 * QUARTER).isoformat() for time in load.index]
    return title + lines("Horodate;Valeur", ends, (load * 1000).round().astype(int)), load


def registers_one_after_the_other():
    times = starts(minutes=30, zone="Europe/Dublin")
    net = load_kw(times) - sun_kw(times)
    values = [*net.clip(lower=0)[::-1], *(-net).clip(lower=0)[::-1]]
    kinds = np.repeat(["Active Import Interval (kW)", "Active Export Interval (kW)"], len(times))
    ends = [*clock(times + 2 * QUARTER, "%d-%m-%Y %H:%M")[::-1]] * 2
    header = "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time"
    return lines(header, "10000000001", "000000000012", values, kinds, ends, delimiter=","), net


def cost_beside():
    load = load_kw(starts("2025-06-13", minutes=30, zone="Europe/London"))
    edges = [[f" {(time + later).isoformat()}" for time in load.index] for later in (0 * HOUR, 2 * QUARTER)]
    header = "Consumption (kWh), Estimated Cost Inc. Tax (p), Start, End"
    return lines(header, load / 2, load * 12, *edges, delimiter=","), load


def last_minutes():
    title = 'Name,A. Baker\nAddress,"1 Solar Street"\nAccount Number,1234\n\n'
    header = "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES"
    clocks = [clock(TIMES + later, "%H:%M") for later in (0 * HOUR, pd.Timedelta(minutes=14))]
    costs = [f"${value:.2f}" for value in LOAD]
    columns = "Electric usage", clock(TIMES, "%Y-%m-%d"), *clocks, LOAD / 4, "kWh", costs, ""
    return title + lines(header, *columns, delimiter=","), LOAD


def in_utc():
    load = load_kw(starts(zone="Europe/Helsinki"))
    header = "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Lukeman tyyppi;Alkuaika;Määrä;Laatu"
    stamps = clock(load.index.tz_convert("UTC"), "%Y-%m-%dT%H:%M:%SZ")
    return lines(header, "643000000000000001", "8716867000030", "PT15M", "kWh", "BN01", stamps, load / 4, "OK"), load


def blocks_side_by_side():
    ends = clock(TIMES + QUARTER, "%d.%m.%Y %H:%M:%S").str.replace(
        r"^1(\d)(.*) 00:00", lambda m: f"1{int(m[1]) - 1}{m[2]} 24:00", regex=True
    )
    return lines("Datum;+A/84 [kW];Status;Datum;-A/84 [kW];Status", ends, DRAWN, "OK", ends, FED, "OK"), NET


def phases():
    columns = [LOAD * share * 250 for share in (0.5, 0.25, 0.25)]
    seconds = TIMES.as_unit("s").astype("int64")
    return lines("timestamp,L1 energy (Wh),L2 energy (Wh),L3 energy (Wh)", seconds, *columns, delimiter=","), LOAD


def total_beside_tariffs():
    day = TIMES.hour > 6
    header = "Von;Bezug HT (kWh);Bezug NT (kWh);Bezug (kWh);Blindenergie (kvarh);Max. Leistung (kW)"
    return lines(header, clock(TIMES), LOAD / 4 * day, LOAD / 4 * ~day, LOAD / 4, LOAD / 9, LOAD * 2), LOAD


def units_under_the_header():
    text = lines("Zeit;Netzbezug;Einspeisung\n;W;W", clock(TIMES), DRAWN * 1000, FED * -1000)
    return text + "Summe;1;2\nErstellt am 16. Januar;;\n", NET


def daily_yield():
    sun = sun_kw(TIMES)
    counted = (sun / 4).groupby(TIMES.date).cumsum().shift(fill_value=0.0).where(TIMES.hour > 0, 0.0)
    return lines("Time;Yield today (kWh)", clock(TIMES), counted), -sun[:-1]


def date_once_a_day():
    dates = np.where((TIMES.hour == 0) & (TIMES.minute == 0), clock(TIMES, "%d.%m.%Y"), "")
    ranges = clock(TIMES, "%H:%M") + "-" + clock(TIMES + QUARTER, "%H:%M")
    return lines("Datum;Periode;Verbruik", dates, ranges, [f"{value / 4:.3f} kWh" for value in LOAD]), LOAD


def no_header():
    return lines("", clock(TIMES, "%Y%m%d%H%M"), LOAD / 4).lstrip(), LOAD


def unknown_words():
    return lines("Koha;Marrje (kWh);Dhënie (kWh)", clock(TIMES), DRAWN / 4, FED / 4), NET


def changing_step():
    first, second = hourly(days=1), load_kw(starts("2025-01-14", 1))
    text = lines("Fra;Forbrug (kWh)", clock(first.index.append(second.index)), [*first, *second / 4])
    return text, pd.concat([first.repeat(4).set_axis(starts(days=1)), second])


def winter_time_all_year():
    load = load_kw(starts("2025-03-29", 3, zone="+01:00"))
    return lines("Beginn;Verbrauch (kWh)", clock(load.index), load / 4), load


def zone_in_a_title():
    load = load_kw(starts(zone="America/Denver"))
    rows = lines("Start;Usage (kWh)", clock(load.index, "%m/%d/%Y %I:%M %p"), load / 4)
    return "Time zone;America/Denver\n" + rows, load


def ends_by_the_old_clock(day):
    load = load_kw(starts(day, 3))
    ends = clock(load.index.tz_localize(None) + QUARTER)
    return lines("Ende;Verbrauch (kWh)", ends, load / 4), load


def zeros_in_the_skipped_hour():
    load = load_kw(starts("2025-03-29", 3))
    grid = load.tz_localize(None).reindex(starts("2025-03-29", 3, zone=None), fill_value=0.0) / 4
    header = ";".join(["Giorno", *clock(grid.index[:96], "%H:%M") + "-" + clock(grid.index[1:97], "%H:%M")])
    return lines(header, ["29/03/2025", "30/03/2025", "31/03/2025"], *grid.to_numpy().reshape(3, 96).T), load


def closing_midnight():
    return lines("Datum;Uhrzeit;kWh", clock(TIMES, "%d.%m.%Y"), clock(TIMES + QUARTER, "%H:%M"), LOAD / 4), LOAD


def a_days_registers_in_turn():
    rows = np.stack([side.resample("h").mean().to_numpy().reshape(2, 24) for side in (DRAWN, FED)], 1).reshape(4, 24)
    header = ";".join(["Data", "Kierunek (kWh)", *(f"H{hour:02}" for hour in range(1, 25))])
    return lines(header, np.repeat(["20250113", "20250114"], 2), ["Pobrana", "Oddana"] * 2, *rows.T), NET.resample(
        "h"
    ).mean()


def date_in_parts():
    parts = TIMES.year, TIMES.month, TIMES.day, TIMES.hour, TIMES.minute
    return lines("Year;Month;Day;Hour;Minute;Consumption (kWh)", *parts, LOAD / 4), LOAD


def days_across():
    days = (LOAD / 4).to_numpy().reshape(2, 96)
    return lines("kWh;13.01.2025;14.01.2025", clock(TIMES[:96], "%H:%M"), *days), LOAD


def blank_for_zero():
    tariff = np.where((TIMES.hour >= 7) & (TIMES.hour < 16), "Dag", "Nacht")
    registers = [f"{side} {name}" for name in tariff for side in ("Afname", "Injectie")]
    volumes = np.column_stack([DRAWN.where(DRAWN > 0), FED.where(FED > 0)]).ravel() / 4
    return lines("Van;Register;Volume;Eenheid", clock(TIMES.repeat(2)), registers, volumes, "kWh"), NET


def statuses_and_a_currency():
    statuses = np.where(np.arange(len(TIMES)) % 50, "Actual", "Estimated usage")
    return lines(
        "Start;Current consumption (kWh);Status;Cost;Currency", clock(TIMES), LOAD / 4, statuses, LOAD, "EUR"
    ), LOAD


def lettered_phases():
    header = "Start;Active energy kWh (A);Active energy kWh (B);Active energy kWh (C)"
    return lines(header, clock(TIMES), LOAD / 2, LOAD / 4, LOAD / 4), 4 * LOAD


def spelt(form):
    return lines("Kezdet;Fogyasztás (kWh)", clock(TIMES, form), LOAD / 4), LOAD


def either_register_in_a_row():
    kinds = np.where(NET > 0, "pobór", "oddanie")
    return lines("Data od;Wartość kWh;Rodzaj", clock(TIMES), NET.abs() / 4, kinds), NET


LAYOUTS = {
    "hours 1 to 23": (numbered_hours("2025-03-29"), []),
    "hours 1 to 25": (numbered_hours("2025-10-25"), []),
    "23 hours across": (hours_across("2025-03-29"), []),
    "25 hours across": (hours_across("2025-10-25"), []),
    "watts named above the header": (half_hourly_watts(), ["stamp"]),
    "registers one after the other": (registers_one_after_the_other(), []),
    "a cost beside": (cost_beside(), []),
    "00:00 to 00:14": (last_minutes(), []),
    "UTC and codes": (in_utc(), []),
    "blocks side by side": (blocks_side_by_side(), ["stamp"]),
    "phases in Unix time": (phases(), []),
    "a total beside its tariffs": (total_beside_tariffs(), []),
    "units under the header": (units_under_the_header(), []),
    "a daily yield": (daily_yield(), ["values"]),
    "the date once a day": (date_once_a_day(), []),
    "unknown words": (unknown_words(), ["column.dhënie_kwh"]),
    "hours, then quarter-hours": (changing_step(), []),
    "winter time all year": (winter_time_all_year(), ["timezone"]),
    "a zone in a title": (zone_in_a_title(), []),
    "02:00 ends an interval in spring": (ends_by_the_old_clock("2025-03-29"), []),
    "03:00 ends two in autumn": (ends_by_the_old_clock("2025-10-25"), []),
    "zeros in the skipped hour": (zeros_in_the_skipped_hour(), ["unit"]),
    "00:00 closes its own date": (closing_midnight(), ["stamp"]),
    "year, month, day, hour and minute": (date_in_parts(), []),
    "a day's registers in turn": (a_days_registers_in_turn(), ["unit"]),
    "days across": (days_across(), []),
    "blank for zero": (blank_for_zero(), []),
    "statuses and a currency": (statuses_and_a_currency(), []),
    "phases A, B and C": (lettered_phases(), [f"column.active_energy_kwh_{phase}" for phase in "abc"]),
    "offtake below zero": ((lines("Von;Bezug (kWh)", clock(TIMES), LOAD / -4), LOAD), ["negative"]),
    "dots after the date": (spelt("%Y.%m.%d. %H:%M"), []),
    "dots in the time": (spelt("%d.%m.%Y %H.%M"), []),
    "a weekday": (spelt("Mo, %d.%m.%Y %H:%M"), []),
    "either register in a row": (either_register_in_a_row(), []),
}
