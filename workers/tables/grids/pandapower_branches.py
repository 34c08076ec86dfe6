"""pandapower's lines, transformers and switches, as its own DC power flow takes them."""

import cmath
import math
from dataclasses import dataclass, replace

from workers.tables.grids.grid_file import BASE_MVA, ISOLATED, Bus, GridFile, Link, Switch, amperes_to_mw, ohms_to_pu
from workers.tables.grids.records import Row

Elements = dict[str, list[Row]]
WINDINGS = ("hv", "mv", "lv")


@dataclass
class Turns:
    """A two-winding transformer at its present tap."""

    high_kv: float
    low_kv: float
    shift_deg: float

    def turn(self, side: str, ratio: complex) -> None:
        if side == "hv":
            self.high_kv *= abs(ratio)
        else:
            self.low_kv *= abs(ratio)
        self.shift_deg += math.degrees(cmath.phase(ratio)) * (1 if side == "hv" else -1)

    def reactance_pu(self, rated_pu: float, high: Bus, low: Bus) -> float:
        """From that at the rated voltages: referred to the low side's bus, and scaled by the ratio."""
        return rated_pu * self.low_kv * self.high_kv / (low.voltage_kv * high.voltage_kv)


def add_branches(file: GridFile, net: Elements) -> None:
    opened = [row for row in net["switch"] if not row.flag("closed", True)]
    open_ends = {(row.text("et"), row.text("element"), row.text("bus")) for row in opened}
    by_step = {(row.text("id_characteristic"), row.text("step")): row for row in net["trafo_characteristic_table"]}

    def link(row: Row, kind: str, start: Bus, end: Bus, rating_mw: float, reactance_pu: float = math.nan) -> Link:
        closed = row.flag("in_service", True) and not {(kind, row.id, bus.name) for bus in (start, end)} & open_ends
        made = Link(0, f"{row.kind} {row.id}", start.name, end.name, closed, round(rating_mw, 3), reactance_pu)
        made.label = row.text("name") or (file.between(made) if start.label and end.label else "")
        file.links.append(made)
        return made

    for row in net["line"]:
        start, end = row.bus("from_bus", file), row.bus("to_bus", file)
        parallel = row.positive("parallel", 1.0)
        reactance_ohm = row.number("x_ohm_per_km") * row.number("length_km") / parallel
        rating_mw = amperes_to_mw(1000 * row.rating("max_i_ka"), start.voltage_kv) * parallel * row.positive("df", 1.0)
        link(row, "l", start, end, _limit(rating_mw), ohms_to_pu(reactance_ohm, start.voltage_kv, start.voltage_kv))
    for row in net["trafo"]:
        high, low = row.bus("hv_bus", file), row.bus("lv_bus", file)
        row, ratio = _at_tap(row, by_step)
        turns = Turns(row.positive("vn_hv_kv"), row.positive("vn_lv_kv"), row.number("shift_degree", 0.0))
        turns.turn(row.text("tap_side"), ratio)
        turns.turn(row.text("tap2_side"), _ratio(row, "tap2"))
        size_mva = row.positive("sn_mva") * row.positive("parallel", 1.0)
        reactance_pu = turns.reactance_pu(_leakage_pu(row, "", size_mva), high, low)
        link(row, "t", high, low, _limit(size_mva * row.positive("df", 1.0)), reactance_pu).shift_deg = turns.shift_deg
    for row in net["trafo3w"]:
        row, ratio = _at_tap(row, by_step)
        star = row.bus("hv_bus", file).beside(f"trafo3w {row.id}", in_service=row.flag("in_service", True))
        star.label = row.text("name") and f"{row.text('name')} star point"
        file.add_bus(star)
        for number, side in enumerate(WINDINGS, 1):
            bus = row.bus(f"{side}_bus", file)
            reactance_pu, shift_deg = _winding(row, side, ratio, bus, star)
            made = link(row, "t3", bus, star, row.positive(f"sn_{side}_mva"), reactance_pu)
            made.name, made.shift_deg = f"{made.name}.{number}", shift_deg
            made.label = row.text("name") and f"{row.text('name')} winding {number}"
    for row in net["impedance"]:
        reactance_pu = row.number("xft_pu") * BASE_MVA / row.positive("sn_mva")
        link(row, "", row.bus("from_bus", file), row.bus("to_bus", file), math.nan, reactance_pu)
    for row in net["dcline"]:
        made = link(row, "", row.bus("from_bus", file), row.bus("to_bus", file), row.rating("max_p_mw"))
        made.sent_mw = row.number("p_mw")
        made.range_mw = (0.0, made.rating_mw) if made.sent_mw >= 0 else (-made.rating_mw, 0.0)
        made.in_service &= ISOLATED not in (file.buses[made.start].type, file.buses[made.end].type)
        lost_mw = abs(made.sent_mw) * row.number("loss_percent", 0.0) / 100 + row.number("loss_mw", 0.0)
        file.buses[made.end if made.sent_mw >= 0 else made.start].other_mw += lost_mw * made.in_service
    for row in (row for row in net["switch"] if row.text("et") == "b"):
        start, end = row.bus("bus", file), row.bus("element", file)
        if impedance_ohm := row.number("z_ohm", 0.0):  # whose resistance pandapower takes as twice its reactance
            reactance_pu = ohms_to_pu(impedance_ohm / 5**0.5, start.voltage_kv, start.voltage_kv)
            rating_mw = amperes_to_mw(1000 * row.rating("in_ka"), start.voltage_kv)
            link(row, "", start, end, rating_mw, reactance_pu).in_service = row.flag("closed", True)
        else:
            file.switches.append(Switch(f"switch {row.id}", start.name, end.name, row.flag("closed", True)))


def _limit(rating_mw: float) -> float:
    """pandapower's converters write no limit as 99,999 kA or MVA."""
    return rating_mw if rating_mw < 99_999 else math.nan


def _at_tap(row: Row, by_step: dict[tuple[str, str], Row]) -> tuple[Row, complex]:
    """The row with the impedances of its tap, and the tap's ratio."""
    if row.flag("tap_dependent_impedance", False):
        raise row.refusal("the impedance follows a spline, which is not read. Save the network with pandapower 3.")
    if not row.flag("tap_dependency_table", False):
        return row, _ratio(row, "tap")
    if not (step := by_step.get((row.text("id_characteristic_table"), row.text("tap_pos")))):
        raise row.refusal("trafo_characteristic_table has no row for the tap position.")
    impedances = {name: value for name, value in step.cells.items() if name.startswith("vk") and step.has(name)}
    ratio = cmath.rect(step.positive("voltage_ratio"), math.radians(step.number("angle_deg", 0.0)))
    return replace(row, cells={**row.cells, **impedances}), ratio


def _ratio(row: Row, tap: str) -> complex:
    """What the tap changer multiplies its side's voltage by."""
    kind = row.text(f"{tap}_changer_type")
    if f"{tap}_changer_type" not in row.cells:
        kind = "Ideal" if row.flag(f"{tap}_phase_shifter", False) else "Ratio"
    if not (kind and row.has(f"{tap}_side") and row.has(f"{tap}_pos") and row.has(f"{tap}_neutral")):
        return 1
    steps = row.number(f"{tap}_pos") - row.number(f"{tap}_neutral")
    added = steps * row.number(f"{tap}_step_percent", 0.0) / 100
    angle = math.radians(row.number(f"{tap}_step_degree", 0.0))
    if kind != "Ideal":
        return 1 + cmath.rect(added, angle)
    if abs(added) > 2:
        raise row.refusal("the tap adds more than twice the voltage.")
    return cmath.rect(1, steps * angle if angle else 2 * math.asin(added / 2))


def _leakage_pu(row: Row, side: str, size_mva: float) -> float:
    impedance = row.number(f"vk{side}_percent")
    resistance = row.number(f"vkr{side}_percent", 0.0)
    if abs(resistance) > abs(impedance):
        raise row.refusal(f"vkr{side}_percent is more than vk{side}_percent.")
    return math.copysign(math.sqrt(impedance**2 - resistance**2), impedance) / 100 * BASE_MVA / size_mva


def _winding(row: Row, side: str, ratio: complex, bus: Bus, star: Bus) -> tuple[float, float]:
    """Its reactance and shift, from its bus to the star point. Each vk is between one winding and the next."""
    sizes_mva = [row.positive(f"sn_{own}_mva") for own in WINDINGS]
    between = [_leakage_pu(row, f"_{own}", min(sizes_mva[k], sizes_mva[(k + 1) % 3])) for k, own in enumerate(WINDINGS)]
    rated_pu = sum(between) / 2 - between[(WINDINGS.index(side) + 1) % 3]
    turns = Turns(row.positive(f"vn_{side}_kv"), row.positive("vn_hv_kv"), -row.number(f"shift_{side}_degree", 0.0))
    if row.text("tap_side") == side:
        at_star = row.flag("tap_at_star_point", False)
        turns.turn("lv" if at_star else "hv", 1 / ratio if at_star else ratio)
    return turns.reactance_pu(rated_pu, bus, star), turns.shift_deg
