"""A bound on the true optimum of the chance-constrained program, by order statistics."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import repeat
from typing import Any

import numpy as np

from chanceopt.certify.sampling import CheckedSampler, chunk_size
from chanceopt.errors import TooFewScenariosError
from chanceopt.problem.scenario_problem import Sampler, ScenarioProblem
from chanceopt.theory import arguments
from chanceopt.theory.binomial import first_true
from chanceopt.theory.order_statistics import bounding_rank, longest_program

# A program's work grows with its width and with 1 / risk. This much takes about ten seconds.
_WORK = 2e8
_FEWEST, _MOST = 1000, 400_000


@dataclass(frozen=True)
class OptimalityBound:
    """With confidence ``1 - beta``, no solution within the risk is better than ``value``.

    Attributes
    ----------
    value : float
        The ``rank``-th best objective of ``n_replications`` programs of ``n_scenarios`` each.
        Infinite if that program is unbounded or infeasible.
    beta : float
    gap : float or None
        The distance from the solution's objective to ``value``, as a share of the objective's
        distance from the baseline.
    """

    value: float
    beta: float
    gap: float | None
    n_scenarios: int
    n_replications: int
    rank: int

    def to_dict(self) -> dict[str, Any]:
        """Return the bound as plain data for JSON, which has None in place of infinity."""
        return {
            name: number if number is not None and math.isfinite(number) else None
            for name, number in asdict(self).items()
        }


def optimality_bound(
    source: ScenarioProblem | Sampler,
    risk: float,
    beta: float,
    rng: np.random.Generator,
    n_replications: int | None = None,
    n_scenarios: int | None = None,
) -> OptimalityBound:
    """Return the bound. The sizes that are left open are set before any value is seen."""
    # The kernel is slow to import, and a result that only holds a bound does not need it.
    from chanceopt.removal.bounding_programs import best_values
    from chanceopt.removal.pivot.engine import suits_kernel

    risk, beta = arguments.probability("risk", risk), arguments.probability("beta", beta)
    sampler = None if isinstance(source, ScenarioProblem) else CheckedSampler(source)
    problem = sampler.example if sampler else source
    assert isinstance(problem, ScenarioProblem)
    affordable = _WORK * risk / problem.rows.width if suits_kernel(problem) else 0
    most = n_replications or round(min(max(affordable, _FEWEST), _MOST))

    def replications(length: int) -> int:
        return most if sampler else min(most, problem.n_scenarios // length)

    length = n_scenarios or longest_program(replications, risk, beta)
    n_programs = replications(length)
    rank = bounding_rank(n_programs, length, risk, beta)
    if rank == 0:
        needed = first_true(lambda n: n > 1e15 or bounding_rank(n, length, risk, beta) > 0, 1)
        raise TooFewScenariosError(
            f"No optimality bound with beta {beta:g} follows from {n_programs} programs of "
            f"{length} scenario(s): at least {needed} programs are needed, or shorter ones.",
            needed * length,
        )
    size = length * max(8, chunk_size(problem) // length)
    chunks: Iterator[ScenarioProblem]
    if sampler:
        chunks = map(sampler.draw, repeat(rng), repeat(min(size, length * n_programs)))
    else:
        # A table may be sorted, and each program must be a sample of the whole.
        order = rng.permutation(problem.n_scenarios)
        chunks = (problem.take(order[i : i + size]) for i in range(0, len(order), size))
    value = best_values(chunks, n_programs, length, rank)[-1]
    return OptimalityBound(value, beta, None, length, n_programs, rank)
