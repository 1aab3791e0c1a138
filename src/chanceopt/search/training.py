"""What the searches share: the training scenarios, the rate to aim at, and the engine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.program import Program
from chanceopt.errors import UnboundedError
from chanceopt.problem.averages import RowBuilder
from chanceopt.problem.outcomes import Sample
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.problem.working_form import working_form
from chanceopt.search.compression import compressed
from chanceopt.search.nominal import new_program, solve_nominal

# Enough scenarios to show the bulk of a row's distribution.
PILOT = 4000
# Scenarios with probabilities count as so many draws, whose noise is negligible.
_MANY_DRAWS = 10**6
# A message about a ray names so many variables, of those that move by this share of the most.
_MOST_NAMED = 8
_MOVING = 1e-4


@dataclass(frozen=True)
class Aim:
    """The share of scenarios that each group may violate.

    ``n_holdout`` scenarios will decide whether it does. That is 0 if the training scenarios are the
    distribution.
    """

    rates: np.ndarray
    n_holdout: int


class Training:
    """A problem in its working form. Scenarios must come in random order, or with probabilities.

    A point's *usage* is the share of scenarios that it violates over the rate aimed at, in the
    group where that is most. A point of usage 1 passes about half the time, and less is safer.

    Attributes
    ----------
    form : WorkingForm
        Every point y of a search is in its variables.
    sample : Sample
        The scenarios, with equal ones as one. Its weights, if any, sum to ``n_draws``.
    is_discrete : bool
        Whether scenarios have weights of their own.
    integers : ndarray of int
        The integer variables.
    cold_work : float
        The work of solving the nominal problem from scratch.
    """

    def __init__(self, problem: ScenarioProblem, aim: Aim, deadline: Deadline) -> None:
        self.aim = aim
        self.deadline = deadline
        self.groups = problem.groups
        self.integers = np.flatnonzero(problem.integrality)
        rows, weights = compressed(problem.rows.factors, problem.probabilities)
        self.is_discrete = weights is not None
        self.n_draws = problem.n_scenarios if aim.n_holdout else max(rows.n_scenarios, _MANY_DRAWS)
        if weights is not None and not aim.n_holdout:
            weights = weights * (self.n_draws / weights.sum())
        self.form, self.cold_work, self._start = solve_nominal(problem.with_rows(rows), deadline)
        self.sample = Sample(self.form.rows, weights)
        self.builder = RowBuilder(self.form.rows)
        self._programs: list[Program] = []

    def program(self, n_extra: int) -> Program:
        """Return a new program of the deterministic problem, with so many extra columns."""
        self._programs.append(new_program(self.form, n_extra, self.deadline, self._start))
        return self._programs[-1]

    def has_spent_a_program(self) -> bool:
        return any(program.is_spent for program in self._programs)

    def is_infeasible(self) -> bool:
        """Say whether it is proven that no point meets the deterministic constraints."""
        # The searches' own form may have lowered a big M, and proves nothing then.
        form = working_form(self.form.problem, self.form.origin)
        return new_program(form, 0, self.deadline).is_infeasible()

    def part(self, size: int) -> Sample:
        """Return at most ``size`` scenarios that stand for all."""
        sample = self.sample
        if size >= sample.size:
            return sample
        if sample.weights is None:
            return Sample(sample.rows.take(slice(size)))
        chosen, counts = np.unique(self._systematic_sample(size), return_counts=True)
        return Sample(sample.rows.take(chosen), counts.astype(float))

    @cached_property
    def pilot(self) -> np.ndarray:
        """Some equally likely scenarios, as (factors, scenarios)."""
        chosen: slice | np.ndarray = slice(PILOT)
        if self.sample.weights is not None:
            chosen = self._systematic_sample(min(self.n_draws, PILOT))
        return np.ascontiguousarray(self.sample.by_factor[:, chosen])

    def noise(self, n_draws: float | None = None) -> np.ndarray:
        """Return the relative standard error between each group's rate here and in the holdout.

        Both are binomial shares, each with a variance of ``rate (1 - rate) / size``.
        """
        inverse_sizes = 1 / (n_draws or self.n_draws) + 1 / (self.aim.n_holdout or np.inf)
        return np.sqrt((1 - self.aim.rates) / self.aim.rates * inverse_sizes)

    def usage(self, points: np.ndarray, sample: Sample | None = None) -> np.ndarray:
        """Return the usage of (P, d) points, on all training scenarios or on a `part`."""
        sample = sample or self.sample
        counts = sample.tally(points, self.groups).groups
        return (counts / (total_weight(sample) * self.aim.rates)).max(axis=1)

    def refuse_if_unbounded(self, y: np.ndarray) -> None:
        """Raise an error if a point far along a ray is within the rate."""
        if self.usage(y[None])[0] > 1:
            return
        names = self.form.problem.names
        moving = np.flatnonzero(np.abs(y) > _MOVING * np.abs(y).max())[:_MOST_NAMED]
        moves = [f"{names.variable(j)} {'rises' if y[j] > 0 else 'falls'}" for j in moving.tolist()]
        raise UnboundedError(
            f"The problem is unbounded: the objective improves without limit as "
            f"{', '.join(moves)}. Add a bound or a constraint that stops this, use more scenarios, "
            "or lower the risk."
        )

    def _systematic_sample(self, size: int) -> np.ndarray:
        """Return the scenarios at evenly spaced quantiles of the weights."""
        assert self.sample.weights is not None
        ends = np.cumsum(self.sample.weights)
        return np.searchsorted(ends, (np.arange(size) + 0.5) * ends[-1] / size)


def total_weight(sample: Sample) -> float:
    return sample.size if sample.weights is None else float(sample.weights.sum())
