"""The holdout test: families of candidates, each in an order that was fixed before it."""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice

import numpy as np

from chanceopt.certify.sampling import Chunk
from chanceopt.problem.groups import Groups
from chanceopt.problem.uncertain import Tally
from chanceopt.progress import progress_bar
from chanceopt.theory import holdout


def allowed_counts(n_holdout: int, risks: np.ndarray, beta: float) -> np.ndarray:
    """Return the most violations with which each group passes.

    A bad candidate passes only if its first bad group does, so groups need no shares of beta.
    """
    distinct, places = np.unique(risks, return_inverse=True)
    return np.array([holdout.max_violations(n_holdout, risk, beta) for risk in distinct])[places]


def passing(counts: np.ndarray, lengths: list[int], allowed: np.ndarray) -> np.ndarray:
    """Return the candidates before the first failure in their family, given counts by group."""
    excess, starts = (counts - allowed).max(axis=1), np.cumsum([0, *lengths])
    ends = [
        s + holdout.last_passing(excess[s : s + n], 0) + 1
        for s, n in zip(starts[:-1], lengths, strict=True)
    ]
    return np.concatenate([np.arange(*span) for span in zip(starts[:-1], ends, strict=True)])


def tally(chunks: Iterator[Chunk], points: np.ndarray, groups: Groups, n: int) -> Tally:
    """Count the violations of (P, d) points on all cores. Whole numbers add up in any order."""

    def count(chunk: Chunk) -> tuple[Tally, int]:
        rows = chunk().rows
        return rows.tally(points, groups), rows.n_scenarios

    first = list(islice(chunks, 2))
    if len(first) == 1:
        return count(first[0])[0]
    total = Tally(*(np.zeros((len(points), n)) for n in (len(groups), len(groups.of_row))))
    waiting: deque[Future] = deque()
    with ThreadPoolExecutor(n_cores := _n_cores()) as pool, progress_bar(n, "Testing") as bar:
        for chunk in chain(first, chunks, [None]):
            if chunk:
                waiting.append(pool.submit(count, chunk))
            while len(waiting) > (n_cores if chunk else 0):
                part, size = waiting.popleft().result()
                total = Tally(total.groups + part.groups, total.rows + part.rows)
                bar.update(size)
    return total


def _n_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 16)
