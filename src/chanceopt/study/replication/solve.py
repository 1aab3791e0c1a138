"""Solve one seed of one market: every size, floor and removal rule."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chanceopt.portfolio.investor.problem import FloorSampler
from chanceopt.portfolio.markets.market import Market
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.removal.discard import discard, warm_up
from chanceopt.study.markets.stored import load_market
from chanceopt.study.storage import save
from chanceopt.study.streams import stream


def main(
    model: Path,
    market: str,
    seed: int,
    sizes: Sequence[Mapping[str, Any]],
    floors: Sequence[float],
    solves: Path,
) -> None:
    """Write a row per run. At each size, every floor and both rules share one sample."""
    fitted = load_market(model)
    # Loading the kernel is not part of the first solve's time.
    warm_up()
    runs = []
    for size in sizes:
        n_scenarios, n_removed = size["n_scenarios"], size["n_removed"]
        drawn = FloorSampler(fitted, floors[0])(_draws(market, n_scenarios, seed), n_scenarios)
        for floor in floors:
            problem = drawn.with_rows(replace(drawn.rows, rhs=np.full((1, 1), -float(floor))))
            for rule in ("greedy", "random") if size["greedy"] else ("random",):
                rng = stream("removal", market, n_scenarios, seed, floor)
                cell = {"floor": floor, "n_scenarios": n_scenarios, "n_removed": n_removed}
                outcome = _solve(problem, n_removed, rule, rng)
                runs.append({"market": market, **cell, "rule": rule, "seed": seed, **outcome})
    save(pd.DataFrame(runs), solves)


def scenarios(fitted: Market, market: str, n_scenarios: int, seed: int) -> np.ndarray:
    """Return the sample of one seed. It is drawn again when needed, and never stored."""
    return fitted.sample(_draws(market, n_scenarios, seed), n_scenarios)


def _draws(market: str, n_scenarios: int, seed: int) -> np.random.Generator:
    return stream("scenarios", market, n_scenarios, seed)


def _solve(
    problem: ScenarioProblem, n_removed: int, rule: str, rng: np.random.Generator
) -> dict[str, Any]:
    start = time.process_time()
    # The published procedures never put a scenario back.
    solution = discard(problem, n_removed, rule=rule, seed=rng, reinstate=False)
    cpu_seconds = time.process_time() - start
    return {
        "objective": solution.objective,
        "cash": solution.x[-1],
        "weights": solution.x[:-1],
        "removed": np.asarray(solution.removed, dtype=np.int64),
        "path": np.asarray(solution.path, dtype=float),
        "n_violated": len(solution.violated),
        "engine": solution.engine,
        "cpu_seconds": cpu_seconds,
    }
