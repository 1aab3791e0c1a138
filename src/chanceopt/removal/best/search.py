"""Restarts and ruin-and-recreate: propose sets to discard, and keep the best one."""

import numpy as np

from chanceopt.errors import InfeasibleError, SolverError, UnboundedError
from chanceopt.problem.arrays import blocks
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.progress import progress_bar
from chanceopt.removal.best.rhs_choice import RhsChoice
from chanceopt.removal.obstacles import start_run
from chanceopt.removal.run import RemovalRun
from chanceopt.removal.standard_form import BINDING, TIED

# Work is counted, never timed, so that a seed gives the same answer on any machine.
_FEW_RESTARTS, _MANY_RESTARTS = 1, 32
# A restart that gains this share of the cost shows that the landscape is rough.
_LEAP = 0.02
# The work that fruitless ruins may take, in rows evaluated, and how many always may.
_WORK, _LEAST_PATIENCE = 150_000, 10
# A choice that costs this share more than the best one is still a place to go on from.
_TOLERATED = 0.002
# Reinstating seldom makes up for this share, and is tried only where ruins are cheap.
_HOPELESS = 0.01
_DUAL_ROUNDS = 4
# The range of the noise in a ranking, as shares of a typical discarded scenario's violation.
_NOISE = 0.2, 1.3


def best_run(
    problem: ScenarioProblem, k: int, rng: np.random.Generator, engine: str = "pivot"
) -> RemovalRun:
    """Return a run at the best choice found, which is at least as good as the greedy rule's.

    Raises
    ------
    InfeasibleError
        If no feasible choice was found. One may still exist.
    """
    search = _Search(_first_run(problem, k, rng, engine), rng)
    if k:
        search.improve()
    return search.run


def _first_run(
    problem: ScenarioProblem, k: int, rng: np.random.Generator, engine: str
) -> RemovalRun:
    try:
        run = start_run(problem, k, "greedy", rng, engine)
    except InfeasibleError as error:
        if not error.scenarios:
            raise
        run = _feasible_restart(problem, k, rng, engine, error)
    run.advance(k)
    run.spend_budget()
    return run


def _feasible_restart(
    problem: ScenarioProblem, k: int, rng: np.random.Generator, engine: str, error: InfeasibleError
) -> RemovalRun:
    for _ in range(2 * _MANY_RESTARTS if k else 0):
        if (x := _subset_optimum(problem, rng, engine)) is not None:
            worst = np.argsort(_margins(problem, x), kind="stable")[:k]
            try:
                return RemovalRun(problem, k, "greedy", rng, engine, removed=worst)
            except InfeasibleError:
                continue
    message = f"No point was found that meets all but {k} of the scenarios, though one may exist."
    raise InfeasibleError(f"{message} Raise k. {error}", error.constraints, error.scenarios)


class _Search:
    def __init__(self, run: RemovalRun, rng: np.random.Generator) -> None:
        self.run, self._rng, self._problem = run, rng, run.form.problem
        # Leaving a crowded vertex is slow, and a ruin does it anyway.
        run.persists = False
        self._keep()

    def improve(self) -> None:
        run, rows = self.run, self._problem.rows
        n_binding = int(np.count_nonzero(np.abs(run.check()) <= BINDING))
        is_rough = run.n_removed < run.budget or n_binding > self._problem.dim
        affordable = self._affordable_ruins(n_binding)
        # Ruins in a row that may gain nothing. A small table has few choices to find.
        patience = min(affordable, max(_LEAST_PATIENCE, rows.n_scenarios // 8))
        if not len(rows.entry_rows) and rows.n_joint > 1:
            self._choose_by_duals()
        self._restart(_MANY_RESTARTS if is_rough else min(patience, _FEW_RESTARTS))
        n_idle = 0
        with progress_bar(2 * patience, "Improving the choice") as bar:
            for _ in range(2 * patience):
                before = self._cost
                self._ruin(thorough=affordable > 4 * _LEAST_PATIENCE)
                bar.update()
                if (n_idle := n_idle + 1 if self._cost == before else 0) == patience:
                    break
        run.restart(self._removed)
        run.persists = True

    def _affordable_ruins(self, n_binding: int) -> int:
        """Return how many fruitless ruins are worth their work."""
        k, rows = self.run.budget, self._problem.rows
        if self.run.engine == "highs":
            affordable = _WORK // (k * (200 + 2 * self._problem.n_variables))
            # Random limits alone have had the better search, at their duals.
            least = _LEAST_PATIENCE // 2 if len(rows.entry_rows) else 0
            return int(np.clip(affordable, least, _LEAST_PATIENCE))
        # A start of the kernel, a trial for each removal and binding scenario, and a ranking.
        work = 1500 + 10 * k * n_binding + rows.n_scenarios * rows.n_joint
        return max(_LEAST_PATIENCE, _WORK // work)

    def _choose_by_duals(self) -> None:
        """Choose the scenarios afresh at the rows' duals, while that gains."""
        run = self.run
        limits, total = RhsChoice(run.form.rows, run.budget), np.zeros(run.form.rows.n_joint)
        for n_rounds in range(_DUAL_ROUNDS):
            _, _, numbers, duals = run.optimum()
            # The mean remembers rows that had a dual once, and would have one again.
            total += np.bincount(numbers % len(total), duals, len(total))
            proposal = limits.choose(total, self._removed, self._rng)
            before = self._cost
            if not self._try(proposal) or (n_rounds and self._cost == before):
                break

    def _restart(self, n_restarts: int) -> None:
        """Start from the optima of a few scenarios. A leap shows that more are worth trying."""
        n_done, enough = 0, self._cost - _LEAP * abs(self._cost)
        while n_done < (n_restarts if self._cost >= enough else _MANY_RESTARTS):
            if (x := _subset_optimum(self._problem, self._rng, self.run.engine)) is not None:
                self._try(np.argsort(_margins(self._problem, x), kind="stable")[: self.run.budget])
            n_done += 1

    def _ruin(self, thorough: bool) -> None:
        """Rank with noise, put back up to a sixth of the scenarios, and spend them again."""
        margins, k = _margins(self._problem, self._x), self.run.budget
        typical = abs(np.partition(margins, k // 2)[k // 2]) or np.median(np.abs(margins)) / 10
        noisy = margins + self._rng.uniform(*_NOISE) * typical * self._rng.standard_normal(
            len(margins)
        )
        n_out = k - self._rng.integers(1, max(2, k // 6), endpoint=True).clip(max=k)
        self._try(np.sort(np.argpartition(noisy, n_out)[:n_out]), thorough)

    def _try(self, removed: np.ndarray, thorough: bool = True) -> bool:
        """Solve without these scenarios, spend the rest of the budget, and say if that worked."""
        run = self.run
        try:
            run.restart(removed)
            run.advance(run.budget)
            if run.cost() > self._cost + _HOPELESS * abs(self._cost) and not thorough:
                return True
            run.spend_budget()
        except (InfeasibleError, SolverError):
            return False
        if (cost := run.cost()) < self._cost - TIED * abs(self._cost):
            self._keep()
        elif cost < self._cost + _TOLERATED * abs(self._cost):
            self._x = run.point()
        return True

    def _keep(self) -> None:
        run = self.run
        self._cost, self._removed, self._x = run.cost(), run.removed, run.point()


def _subset_optimum(
    problem: ScenarioProblem, rng: np.random.Generator, engine: str
) -> np.ndarray | None:
    """Return the optimum over a few scenarios, which likely include none that should go."""
    size = min(problem.n_scenarios, round((4 * problem.dim + 4) ** rng.random()))
    some = problem.take(rng.choice(problem.n_scenarios, size, replace=False))
    try:
        return RemovalRun(some, 0, "random", rng, engine).point()
    except (InfeasibleError, UnboundedError, SolverError):
        return None


def _margins(problem: ScenarioProblem, x: np.ndarray) -> np.ndarray:
    """Return each scenario's least slack, with each joint row in units of its spread at ``x``."""
    rows = problem.rows
    if rows.n_joint == 1:
        return rows.least_slack(x)
    some = rows.take(slice(None, None, max(1, rows.n_scenarios // 824))).slack(x)
    # A nominal limit must not set the scale, and a row without spread must not set the ranking.
    low, high = np.sort(some, axis=0)[[len(some) // 10, 3 * len(some) // 5]]
    spread = np.where(high > low, high - low, some.std(axis=0))
    is_flat = spread <= 1e-12 * np.abs(some).max(axis=0).clip(max=1)
    spread[is_flat], lift = 1.0, np.where(is_flat, 1.0, 0.0)
    margins = np.empty(rows.n_scenarios)
    for block in blocks(rows.n_scenarios, rows.width):
        slack = rows.take(block).slack(x) / spread
        margins[block] = (slack + lift * (slack >= -BINDING)).min(axis=1)
    return margins
