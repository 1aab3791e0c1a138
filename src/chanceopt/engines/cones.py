"""A `Program` with norms, for Clarabel's interior-point method. It takes no integers.

Clarabel minimises ``x @ P @ x / 2 + q @ x`` with ``b - A @ x`` in a product of cones. Here those
are the zero cone, the non-negative one, and a second-order cone for each norm. A norm's terms are
columns of their own, after the program's, which keeps A sparse.
"""

from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from chanceopt.engines.background import interruptible
from chanceopt.engines.deadline import Deadline
from chanceopt.engines.program import Norm, Point, Program, Unbounded
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.problem.working_form import WorkingForm

# An answer that Clarabel calls almost solved is taken if it misses the rows by less than this.
_ALMOST = 1e-7
# The work of a run, in seconds, fitted on the benchmarks: for the call, and for each coefficient in
# each iteration.
_CALL_WORK = 0.01
_COEFFICIENT_WORK = 1.25e-7


class _Block(NamedTuple):
    """Some rows of A and of b."""

    matrix: Any
    rhs: np.ndarray


class ConeProgram(Program):
    """Where many rows have many random coefficients, this beats cuts although it starts cold."""

    accuracy = 1e-8
    takes_norms = True

    def __init__(self, form: WorkingForm, n_extra: int, deadline: Deadline) -> None:
        super().__init__(form, n_extra, deadline)
        self._norms: list[Norm] = []

    def add_norm(self, norm: Norm) -> None:
        self._norms.append(norm)

    def _solve(
        self, lower: np.ndarray, upper: np.ndarray, integer: bool, cost: np.ndarray | None
    ) -> Point | None:
        n_columns = len(lower) + sum(len(norm.constants) for norm in self._norms)
        ids, rows = self._live_rows()
        ids = ids[rows.rhs < NO_BOUND]
        added = _Block(rows.matrix(n_columns), rows.rhs)
        equalities = self._equalities(lower, upper, n_columns)
        inequalities = self._inequalities(added, lower, upper)
        blocks = [*equalities, *inequalities, *self._norm_rows()]
        n_equalities = sum(len(block.rhs) for block in equalities)
        cones = [
            clarabel.ZeroConeT(n_equalities),
            clarabel.NonnegativeConeT(sum(len(block.rhs) for block in inequalities)),
            *(clarabel.SecondOrderConeT(len(norm.root) + 1) for norm in self._norms),
        ]
        matrix = sparse.vstack([block.matrix for block in blocks], format="csc")
        rhs = np.concatenate([block.rhs for block in blocks])
        found = self._run(*self._objective(cost, n_columns), matrix, rhs, cones)
        if found is None:
            return None
        duals = np.array(found.z[n_equalities : n_equalities + len(ids)])
        return self._interior_point(np.clip(found.x[: len(lower)], lower, upper), ids, duals)

    def _objective(self, cost: np.ndarray | None, n_columns: int) -> tuple[Any, np.ndarray]:
        hessian = sparse.csc_array((n_columns, n_columns))
        if cost is None:
            cost = self.form.cost
            if self.form.curvature is not None:
                root = _widened(self.form.curvature, n_columns)
                hessian = sparse.triu(root.T @ root, format="csc")
        return hessian, np.pad(cost.astype(float), (0, n_columns - len(cost)))

    def _equalities(self, lower: np.ndarray, upper: np.ndarray, n_columns: int) -> list[_Block]:
        form = self.form
        identity = sparse.eye_array(n_columns, format="csr")
        fixed = np.flatnonzero(lower == upper)
        blocks = [
            _Block(_widened(form.matrix[form.is_equality], n_columns), form.rhs[form.is_equality]),
            _Block(identity[fixed], lower[fixed]),
        ]
        if self._norms:
            terms = sparse.vstack([norm.terms for norm in self._norms], format="csr")
            constants = np.concatenate([norm.constants for norm in self._norms])
            blocks.append(_Block(identity[len(lower) :] - _widened(terms, n_columns), constants))
        return blocks

    def _inequalities(self, added: _Block, lower: np.ndarray, upper: np.ndarray) -> list[_Block]:
        """Return the search's rows first, so that their duals are easy to find."""
        form = self.form
        n_columns = added.matrix.shape[1]
        loose = np.flatnonzero(lower < upper)
        identity = sparse.eye_array(n_columns, format="csr")[loose]
        blocks = [
            added,
            _Block(
                _widened(form.matrix[~form.is_equality], n_columns), form.rhs[~form.is_equality]
            ),
            _Block(identity, upper[loose]),
            _Block(-identity, -lower[loose]),
        ]
        return [_Block(matrix[rhs < NO_BOUND], rhs[rhs < NO_BOUND]) for matrix, rhs in blocks]

    def _norm_rows(self) -> list[_Block]:
        """Return, for each norm, a row for its length and then the rows of its root."""
        if not self._norms:
            return []
        roots = [np.pad(norm.root, ((1, 0), (0, 0))) for norm in self._norms]
        sizes = np.array([len(root) for root in roots])
        places = np.cumsum(sizes) - sizes, [norm.column for norm in self._norms]
        lengths = sparse.csr_array((np.ones(len(sizes)), places), (sizes.sum(), len(self.lower)))
        matrix = sparse.hstack((lengths, sparse.block_diag(roots)))
        return [_Block(-matrix, np.zeros(sizes.sum()))]

    def _run(
        self, hessian: Any, cost: np.ndarray, matrix: Any, rhs: np.ndarray, cones: list[Any]
    ) -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.direct_solve_method = "qdldl"
        settings.time_limit = self.deadline.for_cold_run()
        is_stopped = [False]

        def run() -> Any:
            solver = clarabel.DefaultSolver(hessian, cost, matrix, rhs, cones, settings)
            solver.set_termination_callback(lambda _: is_stopped[0])
            return solver.solve()

        def stop() -> None:
            is_stopped[0] = True

        found = interruptible(run, stop)
        self.work += _CALL_WORK + _COEFFICIENT_WORK * matrix.nnz * found.iterations
        status = str(found.status)
        self.has_proof = status == "PrimalInfeasible"
        if "DualInfeasible" in status:
            raise Unbounded
        if status == "Solved" or (status == "AlmostSolved" and found.r_prim < _ALMOST):
            return found
        if "PrimalInfeasible" in status or status == "AlmostSolved" or self.deadline.is_up():
            return None
        raise NumericalTrouble(f"Clarabel stopped with '{status}'")


def _widened(matrix: sparse.csr_array, n_columns: int) -> sparse.csr_array:
    arrays = matrix.data, matrix.indices, matrix.indptr
    return sparse.csr_array(arrays, (matrix.shape[0], n_columns))
