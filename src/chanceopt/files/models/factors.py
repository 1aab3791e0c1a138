"""Variables whose values the table gives: what becomes of the rows and the costs that hold them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from chanceopt.errors import InputError
from chanceopt.files.models.program import OBJECTIVE, UPPER
from chanceopt.files.models.rows import Inequality, without_replaced
from chanceopt.files.models.scenarios import Scenarios
from chanceopt.files.notices import listing, notify, quoted
from chanceopt.problem.factors import FactorRows


class Objective(NamedTuple):
    """An objective's mean, given the mean m of the factors.

    It is ``(c + slopes @ m) @ x + x @ quadratic @ x / 2 + constant + (costs + squares @ m) @ m``.
    """

    c: np.ndarray
    slopes: sparse.csr_array
    quadratic: sparse.csr_array
    constant: float
    costs: np.ndarray
    squares: sparse.csr_array

    def offset(self, mean: np.ndarray) -> float:
        return self.constant + float((self.costs + self.squares @ mean) @ mean)


class Factors:
    """Sorts a program's variables into decisions and factors."""

    def __init__(self, scenarios: Scenarios) -> None:
        self.scenarios, self.program = scenarios, scenarios.program
        # By variable, its column of the samples or its place among the decisions, or else -1.
        # The last entry serves the variable -1, which stands for the number 1.
        self.factor = np.full(len(self.program.c) + 1, -1)
        self.factor[list(scenarios.factors)] = list(scenarios.factors.values())
        self.decisions = np.flatnonzero(self.factor[:-1] < 0)
        self.decision = np.full(len(self.factor), -1)
        self.decision[self.decisions] = np.arange(len(self.decisions))
        if not len(self.decisions):
            raise InputError(
                f"The table has a column for every variable of {self.program.source}, which "
                "leaves nothing to decide. Keep only the uncertain ones."
            )
        self._refuse_quadratic_rows()

    def _refuse_quadratic_rows(self) -> None:
        program = self.program
        is_quadratic = (self.decision[program.products[:, 1:]] >= 0).all(axis=1)
        for row, i, j in program.products[is_quadratic & (program.products[:, 0] != OBJECTIVE)]:
            raise InputError(
                f"{program.source} has the quadratic row {quoted(program.rows[row].name)}, with "
                f"{program.variables[i]} * {program.variables[j]}. In a row, one side of each "
                "product must be a column of the table. For a convex row, use solve_cvxpy."
            )

    def rows(self, inequalities: list[Inequality]) -> FactorRows:
        """Return the inequalities as affine in the samples, and in products of two of them."""
        matrix, rhs, entries, limits = without_replaced(self.scenarios, inequalities)
        known, factor, decision = matrix.tocoo(), self.factor, self.decision
        rows, sides = np.array(inequalities, dtype=np.int64).reshape(-1, 2).T
        products = self._products_by_row()[rows].multiply(sides[:, None]).tocoo()
        _, i, j = self.program.products[products.col].T
        # Each term has a row, a decision, two factors and a value; -1 stands for the number 1.
        kinds = [
            (known.row, decision[known.col], factor[known.col], -1, known.data),
            (np.arange(len(rhs)), -1, -1, -1, -rhs),
            (limits.rows, -1, limits.columns, -1, -limits.sides),
            (limits.rows, -1, -1, -1, -limits.sides * limits.shifts),
            (
                entries.rows,
                decision[entries.variables],
                entries.columns,
                factor[entries.variables],
                entries.sides,
            ),
            (
                products.row,
                np.maximum(decision[i], decision[j]),
                factor[i],
                factor[j],
                products.data,
            ),
        ]
        places, columns, first, second, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True)
        )
        factors, samples = _multiplied(first, second, self.scenarios.samples)
        shape = len(rhs), len(self.decisions)
        return FactorRows.from_entries(shape, places, columns, factors, values, samples)

    def _products_by_row(self) -> sparse.csr_array:
        rows = self.program.products[:, 0]
        some = np.flatnonzero(rows != OBJECTIVE)
        shape = len(self.program.rows), len(rows)
        return sparse.csr_array((self.program.weights[some], (rows[some], some)), shape)

    def equalities(self, numbers: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, list[str]]:
        """Return ``A_eq``, ``b_eq`` and their names.

        An equality holds for all values of its factors if the terms in each of them cancel.
        """
        rows = self.rows([(row, UPPER) for row in numbers.tolist()])
        names = [self.program.rows[row].name for row in numbers]
        is_stuck = np.diff(rows.term_matrix.indptr) == 0
        has_decisions = (np.diff(rows.fixed.indptr) > 0) | ~rows.is_rhs_only
        kept = np.ones(len(names), dtype=bool)
        for term in np.flatnonzero(is_stuck).tolist():
            row = rows.term_rows[term]
            if kept[row] and (has_decisions[row] or not _holds_in_the_samples(rows, row)):
                raise self._cannot_hold(names[row], rows.term_factors[term], has_decisions[row])
            kept[row] = False
        terms = np.flatnonzero(~is_stuck)
        cancelled = [
            f"{names[row]} (its terms in {self._name(factor)})"
            for row, factor in zip(rows.term_rows[terms], rows.term_factors[terms], strict=True)
        ]
        if len(terms):
            notify(
                "The solution meets these equalities for all values of the uncertain variables: "
                f"{listing(dict.fromkeys(names[row] for row in rows.term_rows[terms]), 5)}."
            )
        return (
            sparse.vstack([rows.fixed[kept], rows.term_matrix[terms]], format="csr"),
            np.append(rows.rhs[kept], -rows.term_constants[terms]),
            [names[row] for row in np.flatnonzero(kept)] + cancelled,
        )

    def _name(self, factor: int) -> str:
        found = np.flatnonzero(self.factor == factor)
        return self.program.variables[found[0]] if len(found) else "a product of uncertain values"

    def _cannot_hold(self, row: str, factor: int, has_decisions: bool) -> InputError:
        start = f"{self.program.source}: the equality {quoted(row)} contains {self._name(factor)}"
        if not has_decisions:
            return InputError(f"{start}, and the scenarios do not meet it. Correct one of the two.")
        return InputError(
            f"{start}, which differs between scenarios, so no fixed decision can meet it. Make it "
            "an inequality or a range, or substitute it into the rows that it feeds; or let a "
            "variable react, with the adapt argument of solve_cvxpy or solve_pyomo."
        )

    def objective(self, mean: np.ndarray) -> Objective:
        """Return the objective. Its constant moves no decision, so all scenarios may enter it."""
        program, n, n_factors = self.program, len(self.decisions), len(mean)
        own = program.products[:, 0] == OBJECTIVE
        # Sorted, so that a product of a decision and a factor has its -1 first in both.
        x, xi = (np.sort(a[program.products[own, 1:]]) for a in (self.decision, self.factor))
        weights, decided, given = program.weights[own], x[:, 0] >= 0, xi[:, 0] >= 0
        mixed = ~decided & ~given
        half = sparse.csr_array((weights[decided], tuple(x[decided].T)), (n, n))
        slopes = sparse.csr_array((weights[mixed], (x[mixed, 1], xi[mixed, 1])), (n, n_factors))
        squares = sparse.csr_array((weights[given], tuple(xi[given].T)), (n_factors, n_factors))
        costs = np.zeros(n_factors)
        costs[list(self.scenarios.factors.values())] = program.c[list(self.scenarios.factors)]
        if costs.any() or slopes.nnz or squares.nnz:
            notify("The objective contains uncertain variables, so its mean is optimised.")
        # The mean of a product exceeds the product of the means by the covariance.
        used = np.unique(xi[given])
        centred = self.scenarios.samples[:, used] - mean[used]
        spread = ((centred @ squares[used][:, used]) * centred).sum(axis=1)
        constant = program.offset + float(np.average(spread, weights=self.scenarios.probabilities))
        return Objective(program.c[self.decisions], slopes, half + half.T, constant, costs, squares)


def _multiplied(
    first: np.ndarray, second: np.ndarray, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return one factor for each term, and the samples with a column for each product of two."""
    factors, both = np.maximum(first, second), np.minimum(first, second) >= 0
    if not both.any():
        return factors, samples
    pairs = np.sort(np.column_stack([first[both], second[both]]))
    pairs, places = np.unique(pairs, axis=0, return_inverse=True)
    factors[both] = samples.shape[1] + places.ravel()
    return factors, np.hstack([samples, samples[:, pairs[:, 0]] * samples[:, pairs[:, 1]]])


def _holds_in_the_samples(rows: FactorRows, row: int) -> bool:
    """Allow for the digits that a table loses when it is saved."""
    terms = slice(*rows.starts[row : row + 2])
    values = rows.samples[:, rows.term_factors[terms]] * rows.term_constants[terms]
    miss = np.abs(values.sum(axis=1) - rows.rhs[row])
    return bool((miss <= 1e-6 * np.abs(values).sum(axis=1).max()).all())
