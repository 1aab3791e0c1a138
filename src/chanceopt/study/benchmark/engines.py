"""Time both engines and the cold loop, side by side, on the same problems."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from chanceopt.errors import SolverError
from chanceopt.portfolio.investor.problem import FloorSampler
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.removal.discard import discard, warm_up
from chanceopt.study.benchmark.clock import best_time
from chanceopt.study.benchmark.cold import time_cold_loop
from chanceopt.study.examples import known
from chanceopt.study.markets.stored import load_market
from chanceopt.study.storage import save
from chanceopt.study.streams import stream


def main(models: list[Path], design: Mapping[str, Any], table: Path) -> None:
    """Write a row for each problem and rule."""
    warm_up()
    rows, k = [], design["n_removed"]
    for name, problem, rules in _problems(models, design):
        for rule in rules:
            run = partial(discard, problem, k, rule, seed=0, reinstate=False)
            seconds, solution = best_time(run, design["repeats"])
            highs_seconds, other = best_time(partial(run, engine="highs"), design["repeats"])
            if abs(solution.objective - other.objective) > 1e-8 * max(1, abs(other.objective)):
                raise SolverError(f"The engines disagree on {name} under the {rule} rule.")
            cold = np.nan, np.nan
            if problem.rows.n_joint == 1:
                cold = time_cold_loop(problem, k, rule, stream("cold"), design["cold_seconds"])
            rows.append(
                {
                    "problem": name,
                    "n_variables": problem.n_variables,
                    "n_joint": problem.rows.n_joint,
                    "rule": rule,
                    "default_engine": solution.engine,
                    "default_seconds": seconds,
                    "highs_seconds": highs_seconds,
                    "speed_up": highs_seconds / seconds,
                    "cold_seconds": cold[0],
                    "share_of_cold_seconds_run": cold[1],
                }
            )
    save(pd.DataFrame(rows), table)


def _problems(
    models: list[Path], design: Mapping[str, Any]
) -> Iterator[tuple[str, ScenarioProblem, tuple[str, ...]]]:
    n = design["n_scenarios"]
    for model in models:
        sampler = FloorSampler(load_market(model), design["floor"])
        yield "portfolio", sampler(stream("benchmark", model.stem), n), ("greedy", "random")
    rules = "greedy", "priced"
    yield "blending", known.blending().draw(stream("benchmark", "blending"), n), rules
    yield "right-hand side", known.right_hand_side().draw(stream("benchmark", "limits"), n), rules
    for side in design["transport_sides"]:
        yield "transport", _transport(side, n), ("priced",)


def _transport(side: int, n_scenarios: int) -> ScenarioProblem:
    """Ship from ``side`` depots to as many towns at least cost, meeting every town's demand."""
    rng = stream("benchmark", "transport", side)
    each, ones = sparse.eye_array(side), np.ones((1, side))
    arriving, leaving = sparse.kron(ones, each).toarray(), sparse.kron(each, ones)
    demand, costs = rng.normal(10, 1, (n_scenarios, side)), rng.uniform(1, 9, side * side)
    return ScenarioProblem(costs, -arriving[None], -demand, A_ub=leaving, b_ub=np.full(side, 20))
