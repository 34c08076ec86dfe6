"""How a solar output stands to the load beside it, so that it is counted neither twice nor not at all."""

import pandas as pd

from workers.phrases import listed
from workers.tables.problems import Problem
from workers.tables.reading import Reading
from workers.tables.series.meters import Register
from workers.tables.series.words import FEED_IN, LOAD, OFFTAKE, SOLAR, is_plant

APART, NETTED = "apart", "netted"
SIDES = {
    APART: "The load is all that the site uses",
    NETTED: "The load is only what the solar output leaves",
    FEED_IN: "The output is only what the load leaves: it is the feed-in",
}


def solar_side(values: dict[str, pd.Series], registers: list[Register], reading: Reading) -> str:
    """At the grid connection, the load sinks to nothing when the output is highest."""
    loads = [register for register in registers if register.role in (LOAD, OFFTAKE)]
    outputs = [register for register in registers if register.role == SOLAR]
    if all(register.is_mapped for register in [*loads, *outputs]):
        return APART
    load, has_feed_in = values[LOAD], FEED_IN in values
    output = values[FEED_IN] if has_feed_in and values[FEED_IN].any() else values[SOLAR]
    sinks = bool(load[output >= output[output > 0].quantile(0.8)].median() <= 0.1 * load.abs().mean())
    is_offtake = any(register.role == OFFTAKE for register in loads)
    together = {register.file for register in loads} == {register.file for register in outputs}
    if has_feed_in:
        side = NETTED if sinks or is_offtake or not together else APART
        sure = sinks or is_offtake
    elif sinks or is_offtake:
        of_the_meter = together or not any(is_plant(f"{each.label} {each.file}") for each in outputs)
        side = FEED_IN if sinks and of_the_meter and load.min() >= 0 else NETTED
        sure = False
    else:
        side, sure = APART, True
    file = listed(dict.fromkeys(register.file for register in loads), 3)
    choices = {name: label for name, label in SIDES.items() if name != FEED_IN or not has_feed_in}
    doubt = Problem("The load and the solar output may each have the other taken off.", file)
    prompt = f"How does the load of {file} stand to the solar output?"
    side = reading.choose("", "solar", prompt, choices, doubt, side if sure else None, (), side) or side
    if side == NETTED:
        reading.note(f"The load is the offtake{', less the feed-in,' * has_feed_in} plus the solar output.", file)
    return side
