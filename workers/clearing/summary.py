"""A clearing run's headline figures."""

from typing import Any

from workers.clearing.caveats import caveats
from workers.clearing.day import Day
from workers.clearing.market import HOURS
from workers.study import Inputs
from workers.tables.schema import Tables


def summary(inputs: Inputs, tables: Tables) -> dict[str, Any]:
    periods = tables["periods"]
    balances = tables["balances"]
    activations = tables["activations"]
    day = Day.of(inputs)
    totals = {
        "net_cost_eur": periods["net_cost_eur"].sum(),
        "first_round_cost_eur": periods["first_round_cost_eur"].sum(),
        "up_mwh": HOURS * balances["up_mw"].sum(),
        "down_mwh": HOURS * balances["down_mw"].sum(),
        "exchanged_mwh": HOURS * tables["flows"]["flow_mw"].abs().sum(),
        "tolerance_mwh": HOURS * periods["tolerance_mw"].sum(),
        "shortfall_mwh": HOURS * periods["shortfall_mw"].sum(),
        "activation_cost_eur": periods["activation_cost_eur"].sum(),
        "shortfall_penalty_eur": periods["shortfall_penalty_eur"].sum(),
        "saved_eur": (periods["loop_cost_eur"] - periods["net_cost_eur"]).sum(),
        "gap_eur": periods["gap_eur"].sum(),
        "free_tolerance_mwh": HOURS * periods["free_tolerance_mw"].sum(),
        "congestion_rent_eur": tables["flows"]["congestion_rent_eur"].sum(),
    }
    return {
        "periods": len(periods),
        "zones": len(inputs.tables["zones"]),
        "bids": sum(len(day.positions("bids", period)) for period in day.periods),
        "units": int(tables["conversion"]["unit"].nunique()),
        "accepted_bids": int((activations["accepted_mw"] > 0).sum()),
        "removed_bids": int((activations["status"] == "removed_as_paradoxical").sum()),
        "repriced_periods": int(periods["repriced"].sum()),
        "proved_periods": int(periods["proved_best"].sum()),
        "failed_periods": int(periods["failed"].sum()),
        **{name: round(float(total), 6) + 0.0 for name, total in totals.items()},
        "warnings": list(caveats(day, tables)),
    }
