"""PyPSA's security-constrained optimum of one period. `secure_day` runs this in an environment that has PyPSA.

It is given a folder of tables, and writes there how long each of several optimisations took.
"""

import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa

REPEATS = 3


def network_of(folder: Path) -> Any:
    """The schedule as loads, and a generator for each bid. With a nominal voltage of 1, ohms are per unit."""
    names = dict.fromkeys(["node", "branch", "from_node", "to_node", "bid"], str)
    nodes, branches, bids = (pd.read_csv(folder / f"{name}.csv", dtype=names) for name in ("nodes", "branches", "bids"))
    network = pypsa.Network()
    network.add("Bus", nodes["node"], v_nom=1.0)
    network.add("Load", nodes["node"], bus=nodes["node"].to_numpy(), p_set=-nodes["injection_mw"].to_numpy())
    network.add(
        "Line",
        branches["branch"],
        bus0=branches["from_node"].to_numpy(),
        bus1=branches["to_node"].to_numpy(),
        x=branches["reactance_pu"].to_numpy() / 100,
        s_nom=branches["rating_mw"].to_numpy(),
    )
    is_up = (bids["direction"] == "up").to_numpy()
    network.add(
        "Generator",
        bids["bid"],
        bus=bids["node"].to_numpy(),
        p_nom=bids["quantity_mw"].to_numpy(),
        p_min_pu=is_up - 1.0,
        p_max_pu=is_up * 1.0,
        marginal_cost=bids["price"].to_numpy(),
    )
    return network


def main(folder: Path) -> None:
    logging.disable(logging.WARNING)
    outages = pd.Index(json.loads((folder / "outages.json").read_text()))
    seconds = []
    for _ in range(REPEATS):
        network = network_of(folder)
        started = time.perf_counter()
        _, condition = network.optimize.optimize_security_constrained(
            branch_outages=outages, solver_name="highs", log_to_console=False
        )
        seconds.append(time.perf_counter() - started)
        if condition != "optimal":
            sys.exit(f"PyPSA ended {condition}.")
    (folder / "pypsa.json").write_text(json.dumps({"seconds": seconds, "version": pypsa.__version__}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
