"""Time the rule "best" beside greedy removal and ALSO-X+, for a fixed number of scenarios out."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.removal.discard import discard, warm_up
from chanceopt.study.benchmark.clock import best_time
from chanceopt.study.examples.rivals import also_x_plus
from chanceopt.study.storage import save
from chanceopt.study.streams import stream


def transport(rng: np.random.Generator, n: int = 1000) -> ScenarioProblem:
    """Ship from 40 plants, to meet 100 correlated normal demands."""
    n_plants, n_shops = 40, 100
    noise = np.sqrt(0.3) * rng.normal(size=(n, 1)) + np.sqrt(0.7) * rng.normal(size=(n, n_shops))
    demands = rng.uniform(50, 150, n_shops) * (1 + 0.15 * noise)
    return ScenarioProblem(
        rng.uniform(10, 100, n_plants * n_shops),
        -np.tile(np.eye(n_shops), n_plants)[None],
        -demands,
        A_ub=sparse.kron(sparse.eye_array(n_plants), np.ones((1, n_shops))),
        b_ub=np.full(n_plants, 1.2 * demands.max(axis=0).sum() / n_plants),
    )


def knapsacks(rng: np.random.Generator, n: int = 500) -> ScenarioProblem:
    """Take shares of 30 items, whose weights in five knapsacks vary by a tenth."""
    weights = rng.uniform(10, 100, (5, 30))
    drawn, room = weights * rng.normal(1, 0.1, (n, 5, 30)), weights.sum(axis=1)[None] / 2
    return ScenarioProblem(rng.uniform(10, 100, 30), drawn, room, True, bounds=(0, 1))


def covering(rng: np.random.Generator, n: int = 600) -> ScenarioProblem:
    """Buy from 25 suppliers with lognormal yields, to cover one need."""
    return ScenarioProblem(
        rng.uniform(1, 3, 25), -rng.lognormal(0, 0.5, (n, 25)), -8, bounds=(0, 1)
    )


METHODS: dict[str, Callable[[ScenarioProblem, int], np.ndarray]] = {
    "best": lambda problem, k: discard(problem, k, "best").x,
    "greedy": lambda problem, k: discard(problem, k, seed=0).x,
    "also_x": also_x_plus,
}


def main(repeats: int, table: Path) -> None:
    """Write a row for each problem and method, with its loss against the best of the three."""
    warm_up()
    rows = []
    for build in transport, knapsacks, covering:
        problem = build(stream("benchmark", "best", build.__name__))
        k = problem.n_scenarios // 20
        runs = {
            name: best_time(partial(find, problem, k), repeats) for name, find in METHODS.items()
        }
        costs = {name: problem.sign * problem.objective_at(x) for name, (_, x) in runs.items()}
        least = min(costs.values())
        cell = {"problem": build.__name__, "n_scenarios": problem.n_scenarios, "n_removed": k}
        for name, (seconds, _) in runs.items():
            loss = (costs[name] - least) / abs(least)
            found = {"objective": problem.sign * costs[name], "loss": loss, "seconds": seconds}
            rows.append({**cell, "method": name, **found})
    save(pd.DataFrame(rows), table)
