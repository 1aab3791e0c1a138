"""Two rivals that solve linear programs in the scenarios' violations: CVaR and ALSO-X+."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chanceopt.engines.highs.linear_program import LinearProgram, Status
from chanceopt.errors import InfeasibleError
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.removal.standard_form import standard_form

# The bisection ends at this share of the cost, and the alternation at this share of the violations.
_COST_TOLERANCE, _STALL = 1e-4, 1e-2
_MET = 1e-8
# The first two rows of the program.
_COST_CAP, _TAIL_MEAN = 0, 1


class Hinges:
    """The deterministic part, and each scenario's worst row in excess of a threshold.

    It stays warm in HiGHS, and holds only the scenario rows that have been violated. Its columns
    are the form's, each row's shared part less the threshold, the threshold, and the excesses.
    """

    def __init__(self, problem: ScenarioProblem) -> None:
        self.form = form = standard_form(problem.tabulated())
        rows, d = form.rows, len(form.cost)
        n, m = rows.n_scenarios, rows.n_joint
        self._threshold = d + m
        # A wide box keeps the first programs bounded.
        far = 1e6
        lower = np.concatenate((form.lower.clip(min=-far), np.full(m, -np.inf), np.zeros(1 + n)))
        upper = np.concatenate((form.upper.clip(max=far), np.full(m + 1 + n, np.inf)))
        self._program = program = LinearProgram(np.zeros(len(lower)), lower, upper)
        program.set_options(primal_feasibility_tolerance=1e-9, dual_feasibility_tolerance=1e-9)
        program.add_rows(sparse.csr_array(form.cost[None]), np.array([np.inf]))
        tail = sparse.csr_array(1.0 * (np.arange(len(lower)) >= self._threshold)[None])
        program.add_rows(tail, np.array([np.inf]))
        program.add_rows(form.matrix, form.rhs, form.is_equality)
        shared = rows.fixed, -sparse.eye_array(m), -np.ones((m, 1))
        program.add_rows(sparse.hstack(shared, format="csr"), np.zeros(m), True)
        lifted = sparse.hstack((0 * rows.fixed, sparse.eye_array(m, m + 1)), format="csr")
        self._rows, self._held = replace(rows, fixed=lifted), np.zeros((n, m), dtype=bool)

    def least_violations(self, cap: float, weights: np.ndarray) -> np.ndarray | None:
        """Return the point within a cap on the cost whose weighted violations are least."""
        self._program.highs.changeColBounds(self._threshold, 0, 0)
        self._program.highs.changeRowBounds(_COST_CAP, -np.inf, cap)
        self._program.set_cost(np.append(np.zeros(self._threshold + 1), weights))
        return self._solve(weights > 0)

    def cvar_optimum(self, share: float) -> np.ndarray | None:
        """Return the cheapest point at which the worst ``share`` of scenarios is met on average."""
        highs, n = self._program.highs, len(self._held)
        highs.changeColBounds(self._threshold, -np.inf, 0)
        highs.changeCoeff(_TAIL_MEAN, self._threshold, share * n)
        highs.changeRowBounds(_TAIL_MEAN, -np.inf, 0)
        self._program.set_cost(np.pad(self.form.cost, (0, self._held.shape[1] + 1 + n)))
        return self._solve(np.ones(n, dtype=bool))

    def _solve(self, counts: np.ndarray) -> np.ndarray | None:
        n, m = self._held.shape
        while self._program.solve() == Status.kOptimal:
            point = self._program.solution()[0]
            y, allowed = point[: len(self.form.cost)], point[self._threshold] + point[-n:, None]
            beyond = np.where(self._held | ~counts[:, None], 0, -self.form.rows.slack(y) - allowed)
            most = min(n - 1, max(4, 64 // m, self._held.sum() // (4 * m)))
            numbers = (np.argpartition(-beyond, most, axis=0)[:most] * m + np.arange(m)).ravel()
            if not len(numbers := numbers[beyond.reshape(-1)[numbers] > _MET / 2]):
                return y
            self._held.reshape(-1)[numbers] = True
            matrix, rhs = self._rows.matrix(numbers)
            places = np.arange(len(numbers)), numbers // m
            relief = sparse.csr_array((-np.ones(len(numbers)), places), (len(numbers), n))
            self._program.add_rows(sparse.hstack((matrix, relief), format="csr"), rhs)
        return None


def also_x_plus(problem: ScenarioProblem, k: int, hinges: Hinges | None = None) -> np.ndarray:
    """Return a point that violates at most ``k`` scenarios, as Jiang and Xie (2022) find it.

    They bisect on the cost, and under each cap minimise the violations.
    """
    hinges = hinges or Hinges(problem)
    form = hinges.form
    best = _within_cap(hinges, np.inf, k)
    if best is None:
        raise InfeasibleError(f"ALSO-X+ found no point that meets all but {k} scenarios.")
    high = float(form.cost @ best)
    # Without scenarios the cost may have no floor, so step down until a cap fails.
    low, step = -np.inf, max(abs(high), 1.0) / 4
    while high - low > _COST_TOLERANCE * max(abs(high), 1e-3):
        cap = high - step if low == -np.inf else (low + high) / 2
        if (found := _within_cap(hinges, cap, k)) is None:
            low = cap
        else:
            best, high, step = found, float(form.cost @ found), 2 * step
    return form.point(best)


def _within_cap(hinges: Hinges, cap: float, k: int) -> np.ndarray | None:
    """Minimise all violations, then those of all but the k worst scenarios while that helps."""
    weights, before = np.ones(hinges.form.rows.n_scenarios), np.inf
    while (y := hinges.least_violations(cap, weights)) is not None:
        violations = (-hinges.form.rows.least_slack(y)).clip(min=0)
        if np.count_nonzero(violations > _MET) <= k:
            return y
        weights[:] = 1
        weights[np.argsort(-violations, kind="stable")[:k]] = 0
        if (left := weights @ violations) >= (1 - _STALL) * before:
            break
        before = left
    return None
