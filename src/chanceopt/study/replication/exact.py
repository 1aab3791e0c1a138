"""Solve one small sample with both removal rules and with the exact integer program."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from chanceopt.errors import ChanceOptError
from chanceopt.portfolio.investor.problem import floor_problem
from chanceopt.removal.discard import discard
from chanceopt.removal.exact.solve import solve_exact
from chanceopt.study.markets.stored import load_market
from chanceopt.study.storage import save
from chanceopt.study.streams import stream


def main(model: Path, market: str, seed: int, design: Mapping[str, Any], objectives: Path) -> None:
    """Write the objective of each method on the same sample."""
    fitted = load_market(model)
    floor, n_scenarios, n_removed = design["floor"], design["n_scenarios"], design["n_removed"]
    returns = fitted.sample(stream("exact scenarios", market, n_scenarios, seed), n_scenarios)
    problem = floor_problem(returns, fitted.expected_returns, floor)
    best = solve_exact(problem, n_removed, time_limit=design["time_limit"])
    # An unfinished search would make the tables depend on the machine's speed.
    if not best.optimal:
        raise ChanceOptError(
            f"The exact program did not finish in {design['time_limit']} seconds. Raise "
            "replication.exact.time_limit, or lower its n_scenarios or n_removed."
        )
    found = {"none": discard(problem, 0).objective}
    for rule in ("random", "greedy"):
        rng = stream("exact removal", market, n_scenarios, seed, floor)
        found[rule] = discard(problem, n_removed, rule=rule, seed=rng, reinstate=False).objective
    found["exact"] = best.objective
    cell = {"market": market, "floor": floor, "n_scenarios": n_scenarios, "n_removed": n_removed}
    rows = [{**cell, "rule": rule, "seed": seed, "objective": x} for rule, x in found.items()]
    save(pd.DataFrame(rows), objectives)
