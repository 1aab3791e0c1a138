"""What the searches share: the training scenarios, the rate to aim at, and the engine."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.program import HighsProgram
from chanceopt.engines.program import Program
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import InfeasibleError, UnboundedError
from chanceopt.problem.averages import RowBuilder
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.outcomes import Sample
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.problem.working_form import WorkingForm, working_form
from chanceopt.removal.highs.diagnosis import infeasible_error
from chanceopt.removal.standard_form import standard_form

# Enough scenarios to show a row's bulk, and whether scenarios repeat.
PILOT = 4000


@dataclass(frozen=True)
class Aim:
    """The share of scenarios that each group may violate.

    ``n_holdout`` scenarios will decide whether it does. If these are the distribution, that is 0.
    """

    rates: np.ndarray
    n_holdout: int


class Training:
    """A problem in its working form. Scenarios must come in random order, or with probabilities.

    Attributes
    ----------
    sample : Sample
        Equal scenarios are one, and weights count the scenarios or sum to ``n_draws``.
    is_discrete : bool
        Whether scenarios have weights of their own.
    """

    def __init__(self, problem: ScenarioProblem, aim: Aim, deadline: Deadline) -> None:
        self.aim, self.deadline, self.groups = aim, deadline, problem.groups
        rows, weights = _compressed(problem.rows.factors, problem.probabilities)
        self.is_discrete = weights is not None
        self.n_draws = problem.n_scenarios if aim.n_holdout else max(rows.n_scenarios, 10**6)
        if weights is not None:
            weights = weights * (self.n_draws / weights.sum() if not aim.n_holdout else 1)
        self.form = _settled_form(problem.with_rows(rows), deadline)
        self.sample, self.builder = Sample(self.form.rows, weights), RowBuilder(self.form.rows)
        self.integers = np.flatnonzero(problem.integrality)

    def program(self, n_extra: int) -> Program:
        return _new_program(self.form, n_extra, self.deadline)

    def is_infeasible(self) -> bool:
        """Say whether it is proven that no point meets the deterministic constraints."""
        # The searches' own form may have lowered a big M, and proves nothing then.
        form = working_form(self.form.problem, self.form.origin)
        return _new_program(form, 0, self.deadline).is_infeasible()

    def part(self, size: int) -> Sample:
        """Return at most ``size`` scenarios that stand for all."""
        sample = self.sample
        if size >= sample.size:
            return sample
        if sample.weights is None:
            return Sample(sample.rows.take(slice(size)))
        chosen, counts = np.unique(self._evenly(size), return_counts=True)
        return Sample(sample.rows.take(chosen), counts.astype(float))

    @cached_property
    def pilot(self) -> np.ndarray:
        """Some equally likely scenarios, by factor."""
        sample = self.sample
        which = slice(PILOT) if sample.weights is None else self._evenly(min(self.n_draws, PILOT))
        return np.ascontiguousarray(sample.by_factor[:, which])

    def noise(self, n_draws: float | None = None) -> np.ndarray:
        """Return the relative error between each group's rate here and before the judges."""
        variance = 1 / (n_draws or self.n_draws) + 1 / (self.aim.n_holdout or np.inf)
        return np.sqrt((1 - self.aim.rates) / self.aim.rates * variance)

    def usage(self, points: np.ndarray, sample: Sample | None = None) -> np.ndarray:
        """Return the share of its rate that each point uses, in the group where it is most."""
        sample = sample or self.sample
        counts = sample.tally(points, self.groups).groups
        return (counts / (total_weight(sample) * self.aim.rates)).max(axis=1)

    def refuse_if_unbounded(self, y: np.ndarray) -> None:
        """Raise an error if a point far along a ray is within the rate."""
        if self.usage(y[None])[0] <= 1:
            name, far = self.form.problem.names.variable, np.abs(y) > np.abs(y).max() / 1e4
            moves = [
                f"{name(j)} {'rises' if y[j] > 0 else 'falls'}"
                for j in np.flatnonzero(far).tolist()
            ]
            raise UnboundedError(
                f"The problem is unbounded: the objective improves without limit as "
                f"{', '.join(moves[:8])}. Add a bound or a constraint that stops this, use more "
                "scenarios, or lower the risk."
            )

    def _evenly(self, size: int) -> np.ndarray:
        assert self.sample.weights is not None
        ends = np.cumsum(self.sample.weights)
        return np.searchsorted(ends, (np.arange(size) + 0.5) * ends[-1] / size)


def total_weight(sample: Sample) -> float:
    return sample.size if sample.weights is None else float(sample.weights.sum())


def _new_program(form: WorkingForm, n_extra: int, deadline: Deadline) -> Program:
    if form.problem.convex is None:
        return HighsProgram(form, n_extra, deadline)
    from chanceopt.engines.convex import ConvexProgram

    return ConvexProgram(form, n_extra, deadline)


def _compressed(
    rows: FactorRows, weights: np.ndarray | None
) -> tuple[FactorRows, np.ndarray | None]:
    """Return the rows without constant or unused factors and repeated scenarios, by factor."""
    samples = rows.samples
    varies = (samples[:64] != samples[0]).any(axis=0)
    unsure = np.flatnonzero(~varies)
    for start in range(
        0, len(samples) if len(unsure) else 0, step := 1 + 2**20 // (1 + len(varies))
    ):
        varies[unsure] |= (samples[start : start + step, unsure] != samples[0, unsure]).any(axis=0)
    kept = np.flatnonzero(varies & np.isin(np.arange(len(varies)), rows.term_factors))
    by_factor = np.empty((len(kept), len(samples)))
    for start in range(0, len(samples), step := 64 + 2**16 // (1 + len(kept))):
        by_factor[:, start : start + step] = samples[start : start + step, kept].T

    if weights is not None:
        by_factor, weights = by_factor[:, weights > 0], weights[weights > 0]
    some = by_factor[:, :PILOT]
    # Whole-number arithmetic on the bits, so that no scale can hide a difference.
    salt = np.random.default_rng(0).integers(0, 2**63, len(kept), dtype=np.uint64) * 2 + 1
    if len(np.unique(_fingerprints(some, salt))) < 0.6 * some.shape[1]:
        prints = _fingerprints(by_factor, salt)
        _, firsts, copies = np.unique(prints, return_index=True, return_inverse=True)
        by_factor, weights = by_factor[:, firsts], np.bincount(copies, weights).astype(float)

    by_factor = np.ascontiguousarray(by_factor)
    if len(kept) == len(varies):
        return rows.with_samples(by_factor.T), weights
    random = varies[rows.term_factors]
    constants = np.where(random, 0, samples[0, rows.term_factors])
    certain = RowBuilder(rows).at(np.arange(rows.n_joint), constants)
    return replace(
        rows,
        fixed=certain.matrix(rows.fixed.shape[1]),
        rhs=certain.rhs,
        term_rows=rows.term_rows[random],
        term_factors=np.searchsorted(kept, rows.term_factors[random]),
        term_matrix=rows.term_matrix[random],
        term_constants=rows.term_constants[random],
        samples=by_factor.T,
    ), weights


def _fingerprints(by_factor: np.ndarray, salt: np.ndarray) -> np.ndarray:
    prints = np.zeros(by_factor.shape[1], dtype=np.uint64)
    for values, multiplier in zip(by_factor, salt, strict=True):
        bits = (values + 0.0).view(np.uint64)
        prints += (bits ^ (bits >> np.uint64(31))) * multiplier
    return prints


def _settled_form(problem: ScenarioProblem, deadline: Deadline) -> WorkingForm:
    """Find units from the solution for a median scenario, and that solution in those units."""
    rows, guess = problem.rows, np.clip(0, problem.lower, problem.upper)
    form = working_form(problem, guess)
    median = np.median(rows.samples[:255], axis=0)[rows.term_factors]
    is_near = False
    for _ in range(3):
        program, point = _new_program(form, 0, deadline), None
        ids = program.add(RowBuilder(form.rows).at(np.arange(rows.n_joint), median))
        with suppress(NumericalTrouble):
            point = program.solve()
        is_near = point is not None and not point.is_boxed
        if point is None or point.is_boxed:
            program.drop(ids)
            if (point := program.solve(cost=np.zeros(len(guess)))) is None:
                if program.is_infeasible():
                    raise conflict(problem)
                break
        guess = form.point(point.y)
        old, form = form, working_form(problem, guess)
        if np.abs(np.log2(form.unit / old.unit)).max() < 8 and np.abs(point.y).max() < 1e7:
            break
    return working_form(problem, guess, is_near) if problem.integrality.any() else form


def conflict(problem: ScenarioProblem) -> InfeasibleError:
    """Return the error for deterministic constraints that no point meets."""
    with suppress(NumericalTrouble):
        form = standard_form(problem.take(slice(1)).tabulated())
        return infeasible_error(form, np.zeros(0, dtype=np.int64))
    if not (problem.integrality.any() or problem.convex):
        raise NumericalTrouble("it can neither meet the constraints nor show that they conflict")
    kind = "convex constraints" if problem.convex else "integer variables"
    return InfeasibleError(
        f"The problem is infeasible whatever the scenarios, though not without its {kind}. Relax "
        "a constraint."
    )
