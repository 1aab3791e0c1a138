"""Scaling by powers of two, so that fixed tolerances suit any units and no digit is lost."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chanceopt.problem.arrays import blocks
from chanceopt.problem.inputs import NO_BOUND
from chanceopt.problem.rows import ScenarioRows
from chanceopt.problem.scenario_problem import ScenarioProblem

# Sizes within this factor of 1 are left alone, because rescaling scenarios means copying them.
HARMLESS = 64.0


def power_of_two(size: np.ndarray) -> np.ndarray:
    """Return the nearest power of two, and 1 for 0."""
    return np.exp2(np.round(np.log2(np.where(size > 0, size, 1.0))))


def variable_units(
    problem: ScenarioProblem, matrix: sparse.csr_array, rhs: np.ndarray
) -> np.ndarray:
    """Return units that bring each variable's terms near the size of the right-hand sides."""
    rows, n_variables = problem.rows, problem.n_variables
    typical, typical_rhs = _typical(rows)
    sides = np.concatenate((typical_rhs, rhs * (rhs < NO_BOUND)))
    # The right-hand sides are one more column, and everything is measured against it.
    row = np.concatenate(
        (rows.entry_rows, _row_of(rows.fixed), rows.n_joint + _row_of(matrix), range(len(sides)))
    )
    column = np.concatenate(
        (rows.entry_columns, rows.fixed.indices, matrix.indices, [n_variables] * len(sides))
    )
    size = np.abs(np.concatenate((typical, rows.fixed.data, matrix.data, sides)))
    real = size > 1e-14 * _largest(row, size, len(sides))[row]
    row, column, logs = row[real], column[real], np.log2(size[real])

    in_row = np.bincount(row, minlength=len(sides)).clip(min=1)
    in_column = np.bincount(column, minlength=n_variables + 1)
    shift = np.zeros(n_variables + 1)
    for _ in range(12):
        row_shift = np.bincount(row, logs - shift[column], len(sides)) / in_row
        shift = np.bincount(column, logs - row_shift[row], len(shift)) / in_column.clip(min=1)
    unit = np.exp2(shift[-1] - shift[:-1])
    if in_column[-1] == 0:
        ends = np.abs(np.concatenate((problem.lower / unit, problem.upper / unit)))
        if len(ends := ends[np.isfinite(ends) & (ends > 0)]):
            unit *= np.median(ends)
    return _if_harmful(np.where(in_column[:-1] > 0, unit, 1.0), HARMLESS / 4)


def scale_constraints(
    matrix: sparse.csr_array, rhs: np.ndarray, unit: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    """Return the constraints in the new units, each with a largest coefficient near 1."""
    row, data = _row_of(matrix), matrix.data * unit[matrix.indices]
    largest = _largest(row, np.abs(data), len(rhs))
    size = power_of_two(np.where(largest > 0, largest, np.abs(rhs)))
    return _with_data(matrix, data / size[row]), rhs / size


def scale_scenarios(rows: ScenarioRows, unit: np.ndarray) -> ScenarioRows:
    """Return the scenario rows in the new units, each of a harmless size."""
    fixed_row, fixed = _row_of(rows.fixed), rows.fixed.data * unit[rows.fixed.indices]
    entry_unit = unit[rows.entry_columns]
    shared = _largest(fixed_row, np.abs(fixed), rows.n_joint)
    typical = _largest(rows.entry_rows, _typical(rows)[0] * np.abs(entry_unit), rows.n_joint)
    # A row with shared coefficients takes one factor in all scenarios, any other one a scenario.
    common = np.where(shared > 0, _if_harmful(np.maximum(shared, typical), HARMLESS / 4), 1.0)
    size = common[None, :]
    if (shared == 0).any():
        squares = np.empty((rows.n_scenarios, rows.n_joint))
        for block in blocks(rows.n_scenarios, rows.width):
            squares[block] = rows.weighted_sums(np.square(rows.values[block]), entry_unit**2)
        squares += np.square(rows.rhs)
        squares[:, shared > 0] = 1
        if squares.min() < HARMLESS**-2 or squares.max() > (4 * HARMLESS) ** 2:
            size = np.where(shared > 0, common, power_of_two(np.sqrt(squares)))

    values, rhs = rows.values, rows.rhs
    if (entry_unit != 1).any() or (size != 1).any():
        values, rhs = values * entry_unit, rhs / size
        for block in blocks(rows.n_scenarios, rows.width):
            values[block] /= (size if len(size) == 1 else size[block])[:, rows.entry_rows]
    fixed_part = _with_data(rows.fixed, fixed / common[fixed_row])
    return replace(rows, fixed=fixed_part, values=values, rhs=rhs)


def _typical(rows: ScenarioRows) -> tuple[np.ndarray, np.ndarray]:
    some = rows.take(slice(None, None, max(1, rows.n_scenarios // 64)))
    # The median, since a huge number may stand for no limit.
    sides = np.abs(some.rhs) * (some.rhs < NO_BOUND)
    middle = np.sort(sides, axis=0)[len(sides) // 2]
    return np.abs(some.values).mean(axis=0), np.where(middle > 0, middle, sides.mean(axis=0))


def _if_harmful(size: np.ndarray, harmless: float) -> np.ndarray:
    return np.where((size > harmless) | (size < 1 / harmless), power_of_two(size), 1.0)


def _row_of(matrix: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _largest(group: np.ndarray, size: np.ndarray, n_groups: int) -> np.ndarray:
    largest = np.zeros(n_groups)
    np.maximum.at(largest, group, size)
    return largest


def _with_data(matrix: sparse.csr_array, data: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
