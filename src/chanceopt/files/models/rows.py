"""The inequalities of a program, parted into those that always hold and the uncertain ones."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from chanceopt.files.models.program import UPPER, FileModel
from chanceopt.files.models.scenarios import Scenarios
from chanceopt.problem.rows import ScenarioRows

# A row and one of its sides.
Inequality = tuple[int, int]


class Parts(NamedTuple):
    joint: list[Inequality]
    certain: list[Inequality]
    equalities: np.ndarray


def parted(scenarios: Scenarios) -> Parts:
    """A row is uncertain if a heading names it, or if it contains an uncertain variable."""
    program = scenarios.program
    is_factor = np.isin(np.arange(len(program.c)), list(scenarios.factors))
    uncertain = {*scenarios.named, *np.flatnonzero(abs(program.matrix) @ is_factor).tolist()}
    uncertain.update(row for row in program.products[:, 0].tolist() if row >= 0)
    # Pyomo's two halves of a range have one name.
    names = {program.rows[row].name for row in uncertain}
    is_equality = program.row_lower == program.row_upper
    parts = Parts([], [], np.flatnonzero(is_equality))
    for row in np.flatnonzero(~is_equality).tolist():
        part = parts.joint if program.rows[row].name in names else parts.certain
        part += [(row, side) for side in program.sides(row)]
    return parts


def as_at_most(
    program: FileModel, inequalities: list[Inequality]
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the inequalities as ``A @ x <= b``."""
    rows, sides = np.array(inequalities, dtype=np.int64).reshape(-1, 2).T
    limits = np.where(sides == UPPER, program.row_upper[rows], program.row_lower[rows])
    return sparse.csr_array(program.matrix[rows].multiply(sides[:, None])), sides * limits


class Replaced(NamedTuple):
    """Numbers that the table replaces by ``sides * (samples[:, columns] + shifts)``."""

    rows: np.ndarray
    variables: np.ndarray
    columns: np.ndarray
    sides: np.ndarray
    shifts: np.ndarray


def without_replaced(
    scenarios: Scenarios, inequalities: list[Inequality]
) -> tuple[sparse.csr_array, np.ndarray, Replaced, Replaced]:
    """Return ``A`` and ``b`` with zeros for what is replaced, then the entries of each that are."""
    position = {inequality: index for index, inequality in enumerate(inequalities)}
    found = np.array(
        [
            (place, -1 if t.variable is None else t.variable, column, t.side, t.shift)
            for t, column in scenarios.targets.items()
            if (place := position.get((t.row, t.side))) is not None
        ]
    ).reshape(-1, 5)
    entries, limits = (
        Replaced._make([*some[:, :4].T.astype(np.int64), some[:, 4]])
        for some in (found[found[:, 1] >= 0], found[found[:, 1] < 0])
    )
    matrix, rhs = as_at_most(scenarios.program, inequalities)
    mask = sparse.csr_array((np.ones(len(entries.rows)), entries[:2]), matrix.shape)
    rhs[limits.rows] = 0
    return matrix - matrix.multiply(mask), rhs, entries, limits


def coefficient_rows(scenarios: Scenarios, joint: list[Inequality]) -> ScenarioRows:
    """Return the uncertain rows of a table that has a column for each of their random numbers."""
    fixed, shared, entries, limits = without_replaced(scenarios, joint)
    values = scenarios.samples.take(entries.columns, axis=1)
    values *= entries.sides
    rhs = np.tile(shared, (len(values) if len(limits.rows) else 1, 1))
    if len(limits.rows):
        rhs[:, limits.rows] = limits.sides * (scenarios.samples[:, limits.columns] + limits.shifts)
    return ScenarioRows(fixed, entries.rows, entries.variables, values, rhs)
