"""How often portfolios miss a floor, counted by the study itself and not by the certifier."""

import numpy as np

from chanceopt.portfolio.markets.market import Market
from chanceopt.problem.outcomes import ROUNDING


def miss_rates(
    market: Market, floor: float, points: np.ndarray, n_draws: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the miss rate of each row of ``points``, with cash last, on the same fresh draws.

    Only the assets that some portfolio holds are drawn.
    """
    held = np.flatnonzero(points[:, :-1].any(axis=0))
    weights, needed = points[:, held], floor - points[:, -1:] - ROUNDING
    if not len(held):
        return (needed[:, 0] > 0).astype(float)
    counts = np.zeros(len(points), dtype=np.int64)
    for block in market.subset(held).blocks(rng, n_draws):
        # Counting bits is several times as fast as summing booleans along an axis.
        missed = np.packbits(weights @ block.T < needed, axis=1)
        counts += np.bitwise_count(missed).sum(axis=1, dtype=np.int64)
    return counts / n_draws
