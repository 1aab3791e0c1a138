"""Time randomized removal as the sample grows, and measure its peak memory."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chanceopt.portfolio.investor.problem import FloorSampler
from chanceopt.portfolio.markets.lognormal import LognormalMarket
from chanceopt.removal.discard import discard, warm_up
from chanceopt.study.benchmark.clock import best_time
from chanceopt.study.markets.stored import load_market
from chanceopt.study.pipeline.job import peak_mb
from chanceopt.study.storage import save
from chanceopt.study.streams import stream


def main(model: Path, design: Mapping[str, Any], table: Path) -> None:
    """Write a row for each size."""
    market, rows = load_market(model), []
    warm_up()
    interpreter_mb = peak_mb()
    # Smallest first, and the plain draws last, since a process's peak can only rise.
    for n in sorted(design["scale_sizes"]):
        problem = FloorSampler(market, design["floor"])(stream("benchmark", "scale", n), n)
        k = round(design["scale_share"] * n)
        seconds, _ = best_time(partial(discard, problem, k, "random", 0), design["repeats"])
        memory = {
            "matrix_mb": problem.rows.values.nbytes / 2**20,
            "peak_mb": peak_mb() - interpreter_mb,
        }
        rows.append({"n_scenarios": n, "n_removed": k, "removal_seconds": seconds, **memory})
        del problem
    for row in rows:
        draw = partial(_draw_with_numpy, market, row["n_scenarios"])
        row["draw_seconds"], _ = best_time(draw, design["repeats"])
    save(pd.DataFrame(rows), table)


def _draw_with_numpy(market: LognormalMarket, n: int) -> np.ndarray:
    """Draw as fast as plain numpy does, which is faster than its ``multivariate_normal``."""
    variances, axes = np.linalg.eigh(market.covariance)
    normal = np.random.default_rng(0).standard_normal((n, len(market.mean)))
    logs = normal @ (axes * np.sqrt(variances.clip(min=0))).T
    logs += market.mean
    return np.exp(logs, out=logs)
