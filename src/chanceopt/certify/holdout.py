"""The holdout test: families of candidates, each in an order that was fixed before it."""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from itertools import chain, islice
from threading import Event

import numpy as np

from chanceopt.certify.sampling import Chunk
from chanceopt.problem.groups import Groups
from chanceopt.problem.scenario_problem import Problem
from chanceopt.problem.uncertain import Tally
from chanceopt.progress import progress_bar
from chanceopt.theory import holdout

# A time limit never cuts the holdout below this multiple of the smallest that could pass, so that
# a few violations are still allowed.
AMPLE = 4
# The usual time to test one row of one scenario, and the rows that a scenario costs at least.
_SECONDS_PER_ROW = 4e-8
_FEWEST_ROWS = 4
# A thread hears no Ctrl-C, so it asks after about this many values of rows, or a tenth of a second.
_VALUES_PER_STEP = 1 << 27
_FEWEST_PER_STEP = 256


def guess_seconds(problem: Problem) -> float:
    """Return about how long one scenario takes to test, before any candidate is known."""
    return _SECONDS_PER_ROW * max(problem.rows.n_joint, _FEWEST_ROWS)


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
    step = max(_VALUES_PER_STEP // (len(points) * len(groups.of_row)), _FEWEST_PER_STEP)
    zero = Tally(np.zeros((len(points), len(groups))), np.zeros((len(points), len(groups.of_row))))
    abandoned = Event()

    def count(chunk: Chunk) -> tuple[Tally, int]:
        rows = chunk().rows
        found = zero
        for start in range(0, rows.n_scenarios, step):
            if abandoned.is_set():
                raise CancelledError
            found = found.plus(rows.take(slice(start, start + step)).tally(points, groups))
        return found, rows.n_scenarios

    first = list(islice(chunks, 2))
    if len(first) == 1:
        return count(first[0])[0]
    total = zero
    waiting: deque[Future] = deque()
    n_cores = _n_cores()
    pool = ThreadPoolExecutor(n_cores)
    try:
        with progress_bar(n, "Testing") as bar:
            for chunk in chain(first, chunks, [None]):
                if chunk:
                    waiting.append(pool.submit(count, chunk))
                while len(waiting) > (n_cores if chunk else 0):
                    part, size = waiting.popleft().result()
                    total = total.plus(part)
                    bar.update(size)
    finally:
        # After Ctrl-C or an error, nobody waits for the chunks that are under way.
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)
    return total


def _n_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 16)
