"""A removal run that can be paused, checked and resumed, on whichever engine can carry it."""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import ChanceOptWarning, SolverError
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.removal.checks import PoorUnits, check_constraints, check_optimum, has_small_terms
from chanceopt.removal.highs.engine import HighsEngine
from chanceopt.removal.ledger import KEPT, REMOVED, Crowded, Engine, Optimum, new_ledger
from chanceopt.removal.pivot.engine import PivotEngine, is_compiled, suits_kernel
from chanceopt.removal.precision import nearer_origin
from chanceopt.removal.row_distances import far_rows_mislead, measure_reach
from chanceopt.removal.standard_form import BINDING, TIED, standard_form
from chanceopt.removal.units import Units, guess_units

Result = TypeVar("Result")

# Compiled code hears no Ctrl-C, so it returns about this often.
_SECONDS_PER_CALL = 0.05
# Rounds of reinstatement that may gain nothing before a degenerate vertex is accepted.
_PATIENCE = 3
_MOST_RESCALINGS = 6
# Compiling the kernel takes about a minute, which only pays if several are left.
SECONDS_TO_COMPILE = 300


def engine_in_time(deadline: Deadline) -> str:
    """Return the engine that gets furthest by the deadline. Both take the same path."""
    return "pivot" if deadline.left() > SECONDS_TO_COMPILE or is_compiled() else "highs"


def _suits_kernel(problem: ScenarioProblem) -> bool:
    # The kernel searches all joint rows whenever one needs it, and hears no Ctrl-C meanwhile.
    n_joint = problem.rows.n_joint
    return suits_kernel(problem) and (n_joint < 64 or n_joint * problem.n_scenarios < 500_000)


class RemovalRun:
    """Holds the optimum over the kept scenarios, with at most ``budget`` removed.

    Parameters
    ----------
    group_ties : bool
        Remove scenarios that share a binding row together.
    removed : sequence of int
        Scenarios that are out from the start. They count toward the budget.
    units : Units, optional
        Those that another run on the same problem has settled on.
    deadline : Deadline, optional
        No removal starts after it.
    """

    # Whether a run that knows how should leave a vertex at which no one removal gains.
    persists = True

    def __init__(
        self,
        problem: ScenarioProblem,
        budget: int,
        rule: str,
        rng: np.random.Generator,
        engine: str = "pivot",
        group_ties: bool = True,
        removed: Sequence[int] | np.ndarray = (),
        units: Units | None = None,
        deadline: Deadline | None = None,
    ) -> None:
        self.deadline = deadline or Deadline()
        self.budget, self._rng = budget, rng
        self.form = standard_form(problem, units)
        self._reach, self._n_rescalings = measure_reach(self.form.rows), 0
        self._ledger = new_ledger(problem.rows, rng.random(budget), rule, group_ties, removed)
        self.engine = self._first_choice = engine if _suits_kernel(problem) else "highs"
        self._engine: Engine | None = None
        self._stride = 1
        x = self.point()
        if units is None and (origin := nearer_origin(problem, x)) is not None:
            self._rescale(guess_units(problem, origin))
            self.point()
        if has_small_terms(self.form, self.optimum().y):
            self.check()
        y, goes_on = self.optimum().y, self.engine == "pivot" and budget > len(removed)
        if goes_on and far_rows_mislead(self.form.rows, y):
            self._reach, self._engine = measure_reach(self.form.rows, y), None

    @property
    def n_removed(self) -> int:
        return int(self._ledger.n_out[0])

    @property
    def removed(self) -> np.ndarray:
        return self._ledger.order[: self.n_removed].copy()

    @property
    def path(self) -> np.ndarray:
        """The objective after each removal."""
        return self.form.objective(self._ledger.costs[: self.n_removed])

    def optimum(self) -> Optimum:
        """Return the optimum in standard form, unchecked."""
        return self._with_engine(lambda engine: engine.optimum())

    def cost(self) -> float:
        """Return the objective without its constant, and signed so that less is better."""
        y, form = self.optimum().y, self.form
        shift = form.offset - form.problem.offset
        return form.problem.sign * float(form.cost @ y * form.cost_unit + shift)

    def gains_on(self, cost: float) -> bool:
        """Say whether the optimum costs less than this by more than rounding."""
        return self.cost() < cost - TIED * max(abs(self.form.cost_unit), abs(cost))

    def point(self) -> np.ndarray:
        """Return the optimum, checked against the deterministic constraints only."""

        def checked(engine: Engine) -> np.ndarray:
            y = engine.optimum().y
            check_constraints(self.form, y)
            return self.form.point(y)

        return self._with_engine(checked)

    def check(self) -> np.ndarray:
        """Check the optimum in full, and return each scenario's least slack in standard form."""
        status = self._ledger.status
        return self._with_engine(lambda engine: check_optimum(self.form, engine.optimum(), status))

    def advance(self, until: int, report: Callable[[int], object] | None = None) -> None:
        """Remove until ``until`` scenarios are out or none can go, reporting the new removals."""
        while (before := self.n_removed) < until and not self.deadline.is_up():
            goal, start = min(until, before + self._stride), time.perf_counter()
            self._with_engine(lambda engine: engine.remove(goal, self.budget))  # noqa: B023
            if report:
                report(self.n_removed - before)
            if self.n_removed < goal:
                break
            pace = (goal - before) / max(time.perf_counter() - start, 1e-6)
            self._stride = max(1, int(min(pace * _SECONDS_PER_CALL, 8 * self._stride)))

    def reinstate(self) -> int:
        """Put back the removed scenarios that the optimum meets, and return their number."""
        ledger, removed = self._ledger, self.removed
        y = self.optimum().y
        violated = self.form.rows.least_slack(y, removed) < -BINDING
        if n_met := len(removed) - int(violated.sum()):
            ledger.status[removed[~violated]], ledger.n_out[0] = KEPT, violated.sum()
            ledger.order[: self.n_removed] = removed[violated]
            ledger.costs[: self.n_removed] = ledger.costs[: len(removed)][violated]
            ledger.draws[self.n_removed :] = self._rng.random(self.budget - self.n_removed)
            self._with_engine(lambda engine: engine.restore())
        return n_met

    def restart(self, removed: np.ndarray) -> None:
        """Go on from another set of removed scenarios."""
        ledger, old = self._ledger, self.removed
        new = removed[ledger.status[removed] == KEPT]
        ledger.status[old] = KEPT
        ledger.status[removed] = REMOVED
        stays = ledger.status[old] == REMOVED
        order, n_staying = np.append(old[stays], new), int(stays.sum())
        ledger.costs[:n_staying] = ledger.costs[: len(old)][stays]
        ledger.order[: len(order)], ledger.n_out[0] = order, len(order)
        # The kernel stays warm only if the rows that hold its vertex are all still kept.
        is_warm = self._engine is not None and self.engine == self._first_choice
        if is_warm and (self.engine == "highs" or (ledger.status[self._holding()] == KEPT).all()):
            self._with_engine(lambda engine: engine.restore())
        else:
            self.engine, self._engine = self._first_choice, None
        y = self.optimum().y
        ledger.costs[n_staying : len(order)] = self.form.cost @ y

    def _holding(self) -> np.ndarray:
        """Return scenarios whose rows are enough to hold the optimum in place."""
        return self.optimum().row_numbers // self.form.rows.n_joint

    def spend_budget(self) -> None:
        """Reinstate and remove in turn, until all the budget is violated or nothing is gained."""
        n_idle = 0
        while self.reinstate() and n_idle < _PATIENCE:
            before = self.cost()
            self.advance(self.budget)
            n_idle = 0 if self.gains_on(before) else n_idle + 1

    def _rescale(self, units: Units) -> None:
        old, self.form = self.form, standard_form(self.form.problem, units)
        self._reach, self._engine = measure_reach(self.form.rows), None
        self._ledger.costs[:] *= old.cost_unit / self.form.cost_unit
        self._ledger.costs[:] += (old.offset - self.form.offset) / self.form.cost_unit
        self.engine = self._first_choice
        self._n_rescalings += 1

    def _with_engine(self, step: Callable[[Engine], Result]) -> Result:
        try:
            if self._engine is None:
                kind = PivotEngine if self.engine == "pivot" else HighsEngine
                self._engine = kind(self.form, self._reach, self._ledger)
            return step(self._engine)
        except NumericalTrouble as trouble:
            if isinstance(trouble, PoorUnits) and self._n_rescalings < _MOST_RESCALINGS:
                self._rescale(trouble.units)
                return self._with_engine(step)
            if self.engine == "highs":
                raise SolverError(
                    f"HiGHS failed on this problem: {trouble}. Choose units that bring the "
                    "numbers closer together in size, and drop limits that are only nominal."
                ) from None
            reason = None if isinstance(trouble, Crowded) else str(trouble)
        self.engine, self._engine = "highs", None
        if reason is None:
            return self._with_engine(step)
        # If the problem is at fault, this raises the error that says so, and no warning is due.
        result, self._first_choice = self._with_engine(step), "highs"
        message = f"The pivot engine stopped, as {reason}. HiGHS took over, which is slower."
        warnings.warn(message, ChanceOptWarning, stacklevel=2)
        return result
