"""A `Program` with norms, for Clarabel's interior-point method. It takes no integers."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.program import Norm, Point, Program, Unbounded
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.problem.working_form import WorkingForm


class ConeProgram(Program):
    """Where many rows bend in many ways, this beats cutting planes although it starts cold."""

    accuracy, takes_norms = 1e-8, True

    def __init__(self, form: WorkingForm, n_extra: int, deadline: Deadline) -> None:
        super().__init__(form, n_extra, deadline)
        self._norms: list[Norm] = []

    def add_norm(self, norm: Norm) -> None:
        self._norms.append(norm)

    def _solve(
        self, lower: np.ndarray, upper: np.ndarray, integer: bool, cost: np.ndarray | None
    ) -> Point | None:
        form, n_own = self.form, len(lower)
        ids, rows = self._gathered()
        # Each norm's terms are columns of their own, which keeps the matrix sparse.
        n_columns = n_own + sum(len(norm.constants) for norm in self._norms)

        def wide(matrix: Any) -> sparse.csr_array:
            return sparse.csr_array(
                (matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], n_columns)
            )

        eye, fixed = sparse.eye_array(n_columns, format="csr"), np.flatnonzero(lower == upper)
        loose, equal = np.flatnonzero(lower < upper), form.is_equality
        zeros = [(wide(form.matrix[equal]), form.rhs[equal]), (eye[fixed], lower[fixed])]
        at_most = [
            (rows.matrix(n_columns), rows.rhs),
            (wide(form.matrix[~equal]), form.rhs[~equal]),
        ]
        at_most += [(eye[loose], upper[loose]), (-eye[loose], -lower[loose])]
        ids = ids[rows.rhs < NO_BOUND]
        at_most = [(matrix[rhs < NO_BOUND], rhs[rhs < NO_BOUND]) for matrix, rhs in at_most]
        cones, sizes = [], [len(norm.root) + 1 for norm in self._norms]
        if self._norms:
            terms = wide(sparse.vstack([norm.terms for norm in self._norms], format="csr"))
            zeros.append((eye[n_own:] - terms, np.concatenate([n.constants for n in self._norms])))
            padded = [np.vstack((0 * norm.root[:1], norm.root)) for norm in self._norms]
            heads = np.cumsum([0, *sizes[:-1]]), [norm.column for norm in self._norms]
            lengths = sparse.csr_array((np.ones(len(sizes)), heads), (sum(sizes), n_own))
            cones.append(
                (-sparse.hstack((lengths, sparse.block_diag(padded))), np.zeros(sum(sizes)))
            )

        n_zeros, n_at_most = (sum(len(rhs) for _, rhs in part) for part in (zeros, at_most))
        kinds = [clarabel.ZeroConeT(n_zeros), clarabel.NonnegativeConeT(n_at_most)]
        matrices, sides = zip(*zeros, *at_most, *cones, strict=True)
        hessian = sparse.csc_array((n_columns, n_columns))
        if cost is None and form.curvature is not None:
            hessian = sparse.triu(wide(form.curvature).T @ wide(form.curvature), format="csc")
        cost = form.cost if cost is None else cost
        found = self._run(
            hessian,
            np.pad(1.0 * cost, (0, n_columns - len(cost))),
            sparse.vstack(matrices, format="csc"),
            np.concatenate(sides),
            [*kinds, *map(clarabel.SecondOrderConeT, sizes)],
        )
        if found is None:
            return None
        duals = np.array(found.z[n_zeros : n_zeros + len(ids)])
        return self._interior_point(np.clip(found.x[:n_own], lower, upper), ids, duals)

    def _run(self, *data: Any) -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.direct_solve_method = "qdldl"
        # In a thread of its own, so that this one hears Ctrl-C.
        worker = ThreadPoolExecutor(1)
        running = worker.submit(lambda: clarabel.DefaultSolver(*data, settings).solve())
        worker.shutdown(wait=False)
        found = running.result()
        self.work += 0.01 + 5e-7 * data[2].nnz * found.iterations / 4
        status = str(found.status)
        self._has_proof = status == "PrimalInfeasible"
        if "DualInfeasible" in status:
            raise Unbounded
        if status == "Solved" or (status == "AlmostSolved" and found.r_prim < 1e-7):
            return found
        if "PrimalInfeasible" in status or status == "AlmostSolved":
            return None
        raise NumericalTrouble(f"Clarabel stopped with '{status}'")
