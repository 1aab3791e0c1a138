"""The pivot engine: the Python side of the compiled kernel."""

from pathlib import Path
from typing import Any

import numpy as np

from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.progress import announce
from chanceopt.removal.ledger import Crowded, Ledger, Optimum
from chanceopt.removal.pivot import state
from chanceopt.removal.pivot.run import RESTORE, RESUME, START, run
from chanceopt.removal.row_distances import Reach
from chanceopt.removal.standard_form import StandardForm

# Up to this many coefficients, zeros included, the kernel wins however sparse they are.
DENSE_ENTRIES = 50_000
# Removing a group of tied rows takes their number squared, in a call that hears no Ctrl-C.
MOST_TIED = 8192


def suits_kernel(problem: ScenarioProblem) -> bool:
    """Say whether dense pivots will beat a sparse factorisation. The scenarios play no part."""
    rows, n_columns = problem.rows, problem.n_variables
    n_rows = len(problem.b_ub) + 2 * len(problem.b_eq) + rows.n_joint
    n_entries = problem.A_ub.nnz + 2 * problem.A_eq.nnz + rows.fixed.nnz
    # HiGHS holds each random coefficient once for every scenario in its model.
    n_entries += len(rows.entry_rows) * max(1, 200 // rows.n_joint)
    # A pivot costs the variables times the rows, or the basic variables if those are fewer.
    return n_columns <= 3000 and n_rows * n_columns <= max(DENSE_ENTRIES, 10 * n_entries)


def is_compiled() -> bool:
    kernel: Any = run
    return bool(kernel.signatures) or any(Path(kernel.stats.cache_path or "").glob("run.*.nbc"))


class PivotEngine:
    """An `Engine` that pivots on dense arrays, against the nearest rows only."""

    def __init__(self, form: StandardForm, reach: Reach, ledger: Ledger) -> None:
        if not is_compiled():
            announce("Compiling the solver for this machine. It takes up to a minute, once.")
        self._form, self._reach, self._ledger = form, reach, ledger
        self._scenarios = state.new_scenarios(form)
        self._allocate(80 + len(form.cost) // 2)
        self._run(START, 0, 0)
        if self._capacity < min(
            2 * (n_basic := int(self._vertex.counts[0])) + 48, reach.weight.size
        ):
            self._allocate(3 * n_basic + 64)
            self._run(START, 0, 0)

    def remove(self, until: int, budget: int) -> None:
        self._run(RESUME, until, budget)

    def restore(self) -> None:
        self._run(RESTORE, 0, 0)

    def optimum(self) -> Optimum:
        form, work, vertex = self._form, self._work, self._vertex
        positions, prices = vertex.row[vertex.row >= 0], vertex.table[0, vertex.row >= 0]
        fixed = np.zeros(len(work.rhs))
        fixed[positions] = prices
        constraint_prices = fixed[: len(form.rhs)]
        constraint_prices[form.is_equality] -= fixed[len(form.rhs) : work.n_fixed]
        random = positions >= work.n_fixed
        numbers = work.number[positions[random]]
        return Optimum(vertex.y.copy(), constraint_prices, numbers, prices[random])

    def _allocate(self, capacity: int) -> None:
        self._capacity = capacity
        self._work = state.new_working_set(self._form, capacity)
        self._levels = state.new_levels(self._reach, self._scenarios, capacity)
        self._vertex, self._saved = state.new_vertex(self._work), state.new_vertex(self._work)
        self._candidates = state.new_candidates(self._work, self._form.rows.n_joint)

    def _run(self, task: int, until: int, budget: int) -> None:
        while True:
            arrays = self._scenarios, self._levels, self._work, self._vertex, self._saved
            outcome = run(*arrays, self._ledger, self._candidates, task, until, budget)
            if outcome == state.SOLVED:
                return
            if outcome == state.STUCK or self._capacity >= self._reach.weight.size:
                raise NumericalTrouble("it found no finite optimum")
            # More rows bind at once than the working set can hold.
            if self._ledger.group_ties and 4 * self._capacity > MOST_TIED:
                raise Crowded
            self._allocate(4 * self._capacity)
            task = START
