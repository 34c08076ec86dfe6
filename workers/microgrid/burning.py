"""Charging and discharging at once, which burns energy: finding it, and ruling it out."""

import numpy as np
import pandas as pd
from scipy import sparse

from workers.errors import StudyError
from workers.microgrid.terms import Terms
from workers.microgrid.worst_case import optimum
from workers.phrases import counted
from workers.solver import Matrices, Program

IDLE_KW = 1e-4
MOST_NODES = 500


def burns(charge_kw: np.ndarray, discharge_kw: np.ndarray) -> np.ndarray:
    return np.minimum(charge_kw, discharge_kw) > IDLE_KW


def burning_warnings(terms: Terms, schedules: pd.DataFrame, subject: str) -> list[str]:
    """Without losses the two only cancel, and nothing depends on them."""
    times = schedules["time"][burns(schedules["charge_kw"], schedules["discharge_kw"])].nunique()
    if not times or terms.efficiency == 1:
        return []
    return [
        f"{subject} relies on burning energy, by charging and discharging at once in {counted(times, 'quarter-hour')}. "
        "If the battery cannot do that, switch off “Charge and discharge at once” (simultaneous = false)."
    ]


def barred(
    columns: np.ndarray, battery: np.ndarray, charges_if_idle: np.ndarray | bool, everywhere: bool
) -> np.ndarray:
    """The columns to hold at zero so that each interval keeps to its net direction: where it burns, or everywhere.

    The first two rows of `columns` and `battery` are charge and discharge.
    """
    net_kw = battery[0] - battery[1]
    charges = np.where(np.abs(net_kw) > IDLE_KW, net_kw > 0, charges_if_idle)
    return np.where(charges, columns[1], columns[0])[burns(battery[0], battery[1]) | everywhere]


def exclusive_optimum(lp: Matrices, columns: np.ndarray, most_kw: float) -> np.ndarray:
    """The best values with one direction in each interval, by a binary for each where the LP's optimum burns."""
    values = optimum(Program(lp)).values
    if not burns(*values[columns[:2]]).any():
        return values
    width, steps = len(lp.cost), columns.shape[1]
    program = Program(lp.with_columns(np.zeros(steps), 1), mip_max_nodes=MOST_NODES, mip_rel_gap=1e-6)
    charging = width + np.arange(steps)
    program.set_integer(charging, True)
    for power, weight, most in ((columns[0], -most_kw, 0), (columns[1], most_kw, most_kw)):
        entries = np.repeat([1.0, weight], steps), (np.tile(np.arange(steps), 2), np.append(power, charging))
        program.add_rows(sparse.csr_array(entries, (steps, width + steps)), -np.inf, most)
    solution = program.solve()
    if solution.status == "infeasible":
        optimum(program)
    if not np.isfinite(solution.objective):
        raise StudyError("No schedule was found that never charges and discharges at once. Study fewer days.")
    return solution.values[:width]
