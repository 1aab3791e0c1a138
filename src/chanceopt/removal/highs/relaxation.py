"""The problem on some of its scenario rows, kept warm in HiGHS."""

import numpy as np

from chanceopt.engines.highs.linear_program import TOLERANCE, Duals, LinearProgram, Status
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.removal.highs.rhs_rows import RhsRows
from chanceopt.removal.ledger import KEPT, Ledger, Optimum
from chanceopt.removal.standard_form import StandardForm


class Relaxation:
    """Rows are switched off by their limits. HiGHS has given wrong answers after deleting rows.

    The `RhsRows` come first, once each, and follow their tightest scenario that is on.
    """

    def __init__(self, form: StandardForm, ledger: Ledger) -> None:
        self._form, self._n_fixed = form, len(form.rhs)
        self.rhs_rows = RhsRows(form.rows, len(ledger.order), ledger.group_ties)
        self.is_off = ledger.status != KEPT
        self.ranks = self.rhs_rows.first_kept(self.is_off)
        self.has_row = np.zeros(form.rows.n_scenarios * form.rows.n_joint, dtype=bool)
        n_variables, n_columns = form.problem.n_variables, len(form.cost)
        # The other half of each free variable, and for any other column itself.
        self._twin = form.source.copy()
        self._twin[form.source[n_variables:]] = np.arange(n_variables, n_columns)
        self._start()

    def _start(self) -> None:
        self.program = deterministic_part(self._form)
        self.numbers, self._rhs = np.zeros(0, dtype=np.int64), self._form.rhs
        self._places: dict[int, list[int]] = {}
        if len(self.ranks):
            self.add(self.rhs_rows.numbers(self.ranks))
            self._places.clear()
            self.has_row.reshape(len(self.is_off), -1)[:, self.rhs_rows.joint_rows] = True

    def add(self, numbers: np.ndarray) -> None:
        matrix, rhs = self._form.rows.matrix(numbers)
        self.program.add_rows(matrix, rhs)
        scenarios = (numbers // self._form.rows.n_joint).tolist()
        for place, scenario in enumerate(scenarios, len(self._rhs)):
            self._places.setdefault(scenario, []).append(place)
        self.numbers, self._rhs = np.append(self.numbers, numbers), np.append(self._rhs, rhs)
        self.has_row[numbers] = True

    def switch(self, scenarios: list[int], on: bool) -> None:
        for scenario in scenarios:
            for place in self._places.get(scenario, ()):
                limit = self._rhs[place] if on else np.inf
                self.program.highs.changeRowBounds(place, -np.inf, limit)
        self.is_off[scenarios] = not on
        if len(self.ranks):
            self._follow(self.rhs_rows.first_kept(self.is_off, None if on else self.ranks))

    def _follow(self, ranks: np.ndarray) -> None:
        moved, self.ranks = np.flatnonzero(ranks != self.ranks), ranks
        places, limits = self._n_fixed + moved, self.rhs_rows.limits_at(ranks)[moved]
        self.numbers = np.append(self.rhs_rows.numbers(ranks), self.numbers[len(ranks) :])
        self._rhs[places] = limits
        self.program.highs.changeRowsBounds(
            len(moved), places, np.full(len(moved), -np.inf), limits
        )

    def shrink(self, usable: np.ndarray, n_spare: int) -> None:
        """Start again with the rows of the last basis, and the ``n_spare`` nearest usable ones."""
        highs, n_rhs_rows = self.program.highs, len(self.ranks)
        fixed, usable = self._n_fixed + n_rhs_rows, usable[n_rhs_rows:]
        basis, slack = highs.getBasis(), (self._rhs - highs.getSolution().row_value)[fixed:]
        keep = usable & ~self._basic()[1][fixed:]
        others = np.flatnonzero(usable & ~keep)
        keep[others[np.argsort(slack[others], kind="stable")[:n_spare]]] = True
        states = basis.row_status
        basis.row_status = states[:fixed] + [states[fixed + i] for i in np.flatnonzero(keep)]
        numbers = self.numbers[n_rhs_rows:][keep]
        self.has_row[self.numbers] = False
        self._start()
        self.add(numbers)
        self.program.highs.setBasis(basis)

    def optimum(self) -> Optimum:
        """Return the solved program's optimum, with ties broken as the standard form says."""
        y, duals = self.program.solution()
        if self._has_ties(duals):
            y = self._break_ties(y, duals)
        return Optimum(y, duals.rows[: self._n_fixed], self.numbers, duals.rows[self._n_fixed :])

    def row_duals(self) -> np.ndarray:
        return -np.array(self.program.highs.getSolution().row_dual[self._n_fixed :])

    def _basic(self) -> tuple[np.ndarray, np.ndarray]:
        basic = np.zeros(len(self._twin) + len(self._rhs), dtype=bool)
        if self.program.highs.getNumNz():
            # Row r is listed as -1 - r.
            basic[self.program.highs.getBasicVariables()[1]] = True
        else:
            # HiGHS solves a program without coefficients by inspection, and has no basis.
            basic[len(self._twin) :] = True
        return basic[: len(self._twin)], basic[len(self._twin) :][::-1]

    def _has_ties(self, duals: Duals) -> bool:
        # Only the basic variables' duals are zero, one for each row: the usual case.
        n_nonzero = np.count_nonzero(np.abs(np.concatenate(duals)) > TOLERANCE)
        if n_nonzero == len(self._twin):
            return False
        form, (columns, rows) = self._form, self._basic()
        rows[: self._n_fixed] |= form.is_equality
        settled = columns | columns[self._twin] | (form.lower == form.upper)
        nonbasic = np.concatenate((duals.columns[~settled], duals.rows[~rows]))
        return bool((np.abs(nonbasic) <= TOLERANCE).any())

    def _break_ties(self, y: np.ndarray, duals: Duals) -> np.ndarray:
        """Minimise the tie cost on the optimal face: where all that has a dual stays tight."""
        form, program = self._form, self.program
        held = np.abs(duals.columns) > TOLERANCE
        active = duals.rows > TOLERANCE
        active[: self._n_fixed] &= ~form.is_equality
        places = np.flatnonzero(active)
        limits = self._rhs[places]
        program.set_bounds(np.where(held, y, form.lower), np.where(held, y, form.upper))
        program.highs.changeRowsBounds(len(places), places, limits, limits)
        program.set_cost(form.tie_cost)
        if program.solve() != Status.kOptimal:
            raise NumericalTrouble("it could not choose among equally good answers")
        y = program.solution()[0]
        program.set_bounds(form.lower, form.upper)
        program.highs.changeRowsBounds(len(places), places, np.full(len(places), -np.inf), limits)
        program.set_cost(form.cost)
        return y


def deterministic_part(form: StandardForm) -> LinearProgram:
    """Return the problem without its scenarios."""
    program = LinearProgram(form.cost, form.lower, form.upper)
    program.add_rows(form.matrix, form.rhs, form.is_equality)
    return program
