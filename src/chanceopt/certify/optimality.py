"""A bound on the true optimum of the chance-constrained program, by order statistics."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from chanceopt.certify.sampling import CheckedSampler, chunk_size
from chanceopt.engines.deadline import Deadline
from chanceopt.errors import TooFewScenariosError
from chanceopt.problem.scenario_problem import Sampler, ScenarioProblem
from chanceopt.theory import arguments
from chanceopt.theory.binomial import first_true
from chanceopt.theory.order_statistics import bounding_rank, longest_program

# A program's work grows with its width and with 1 / risk. This much takes about ten seconds.
_WORK = 2e8
_FEWEST, _MOST = 1000, 400_000
# Under a time limit, each attempt has this many times the programs of the one before, and the
# first has about this many.
_GROWTH = 4
_FIRST_ATTEMPT = 50

_Supply = ScenarioProblem | CheckedSampler


@dataclass(frozen=True)
class OptimalityBound:
    """With confidence ``1 - beta``, no solution within the risk is better than ``value``.

    Attributes
    ----------
    value : float
        The ``rank``-th best objective of ``n_replications`` programs of ``n_scenarios`` each.
        Infinite if that program is unbounded or infeasible, or if a time limit allowed no program.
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
    deadline: Deadline | None = None,
) -> OptimalityBound:
    """Return the bound. The sizes that are left open are set before any value is seen.

    The programs that end before a deadline are no fair sample, since good ones take longer. So
    under one, ever larger attempts share ``beta`` equally. All their bounds then hold at once, and
    the last that was finished is returned.
    """
    # The kernel is slow to import, and a result that only holds a bound does not need it.
    from chanceopt.removal.bounding_programs import best_values
    from chanceopt.removal.pivot.engine import suits_kernel

    risk, beta = arguments.probability("risk", risk), arguments.probability("beta", beta)
    sampler = None if isinstance(source, ScenarioProblem) else CheckedSampler(source)
    problem = sampler.example if sampler else source
    assert isinstance(problem, ScenarioProblem)
    affordable = _WORK * risk / problem.rows.width if suits_kernel(problem) else 0
    most = n_replications or round(min(max(affordable, _FEWEST), _MOST))
    supply = sampler or problem
    deadline = deadline or Deadline()
    attempts = [_plan(supply, most, n_scenarios, risk, beta)]
    if attempts[0].rank == 0:
        raise _too_few(attempts[0], risk, beta)
    if np.isfinite(deadline.left()):
        attempts = _attempts(supply, attempts[0], n_scenarios, risk, beta)

    found = OptimalityBound(-problem.sign * math.inf, beta, None, 0, 0, 0)
    for length, n_programs, rank in attempts:
        chunks = _chunks(supply, length, n_programs, rng)
        values = best_values(chunks, n_programs, length, rank, deadline)
        if values is None:
            break
        found = OptimalityBound(values[-1], beta, None, length, n_programs, rank)
    return found


class _Plan(NamedTuple):
    """The bound is the ``rank``-th best of so many programs of ``length`` scenarios. 0 is none."""

    length: int
    n_programs: int
    rank: int


def _plan(supply: _Supply, most: int, length: int | None, risk: float, beta: float) -> _Plan:
    def replications(length: int) -> int:
        if isinstance(supply, CheckedSampler):
            return most
        return min(most, supply.n_scenarios // length)

    length = length or longest_program(replications, risk, beta)
    n_programs = replications(length)
    return _Plan(length, n_programs, bounding_rank(n_programs, length, risk, beta))


def _attempts(
    supply: _Supply, full: _Plan, length: int | None, risk: float, beta: float
) -> list[_Plan]:
    """Return plans of rising size up to that of ``full``, whose betas add up to ``beta``."""
    sizes = [full.n_programs]
    while sizes[0] >= _GROWTH * _FIRST_ATTEMPT:
        sizes.insert(0, sizes[0] // _GROWTH)
    plans = [_plan(supply, size, length, risk, beta / len(sizes)) for size in sizes]
    return [plan for plan in plans if plan.rank] or [full]


def _chunks(
    supply: _Supply, length: int, n_programs: int, rng: np.random.Generator
) -> Iterator[ScenarioProblem]:
    example = supply.example if isinstance(supply, CheckedSampler) else supply
    size = length * max(8, chunk_size(example) // length)
    if isinstance(supply, CheckedSampler):
        return map(supply.draw, repeat(rng), repeat(min(size, length * n_programs)))
    # A table may be sorted, and each program must be a sample of the whole.
    order = rng.permutation(supply.n_scenarios)
    return (supply.take(order[i : i + size]) for i in range(0, len(order), size))


def _too_few(plan: _Plan, risk: float, beta: float) -> TooFewScenariosError:
    needed = first_true(lambda n: n > 1e15 or bounding_rank(n, plan.length, risk, beta) > 0, 1)
    return TooFewScenariosError(
        f"No optimality bound with beta {beta:g} follows from {plan.n_programs} programs of "
        f"{plan.length} scenario(s): at least {needed} programs are needed, or shorter ones.",
        needed * plan.length,
    )
