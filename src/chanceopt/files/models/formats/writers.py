"""Undoing what modelling tools do to constants, ranges and names to fit them into a file."""

import re
from dataclasses import replace

import numpy as np

from chanceopt.files.models.program import FileModel, Row

# Pyomo carries constants on a variable fixed at 1; PuLP pads empty sums with one fixed at 0.
_PLACEHOLDERS = {"ONE_VAR_CONSTANT": 1.0, "__dummy": 0.0}
_PLACEHOLDER_ROWS = ("c_e_ONE_VAR_CONSTANT", "_dummy")
# Pyomo writes the row NAME as c_u_NAME_, or splits a range into r_l_NAME_ and r_u_NAME_.
_PYOMO_ROW = re.compile(r"[cr]_[elu]_(.+)_")
# The endings that SCIP and OR-Tools, and HiGHS, give to the halves of a range.
_HALVES = {"_lhs": "_rhs", "lo": "up"}


def as_modelled(program: FileModel) -> FileModel:
    """Return the program without the writer's own variables, and with the modeller's names."""
    return _with_plain_names(_without_slacks(_without_placeholders(program)))


def _without_placeholders(program: FileModel) -> FileModel:
    """Fold the writers' own variables into constants: they would count towards the dimension."""
    real = np.array([name not in _PLACEHOLDERS for name in program.variables])
    if real.all():
        return program
    fixed = np.array([_PLACEHOLDERS.get(name, 0.0) for name in program.variables])
    kept = np.array([row.written not in _PLACEHOLDER_ROWS for row in program.rows], dtype=bool)
    constants = program.matrix @ fixed
    return replace(
        program,
        offset=program.offset + float(program.c @ fixed),
        row_lower=program.row_lower - constants,
        row_upper=program.row_upper - constants,
    ).keeping(kept, real)


def _without_slacks(program: FileModel) -> FileModel:
    """Gurobi, CPLEX and GLPK write a range as an equality with a bounded variable of its own."""
    columns = program.matrix.tocsc()
    could_be = (np.diff(columns.indptr) == 1) & (program.c == 0) & ~program.integer
    could_be[program.products[:, 1:]] = False
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    real = np.ones(len(could_be), dtype=bool)
    for variable in np.flatnonzero(could_be).tolist():
        name, entry = program.variables[variable], columns.indptr[variable]
        row = columns.indices[entry]
        is_slack = name == f"Rg{program.rows[row].written}" or re.fullmatch(r"~r_\d+", name)
        least, most = program.bounds[variable]
        if is_slack and lower[row] == upper[row] and least <= most:
            ends = upper[row] - columns.data[entry] * program.bounds[variable]
            lower[row], upper[row], real[variable] = ends.min(), ends.max(), False
    if real.all():
        return program
    ranged = replace(program, row_lower=lower, row_upper=upper)
    return ranged.keeping(np.ones(len(lower), dtype=bool), real)


def _with_plain_names(program: FileModel) -> FileModel:
    rows = list(program.rows)
    places = {row.written: index for index, row in enumerate(rows)}
    for written, index in places.items():
        if wrapped := _PYOMO_ROW.fullmatch(written):
            rows[index] = Row(written, wrapped[1], wrapped[1])
        for ending, other_ending in _HALVES.items():
            stem = written.removesuffix(ending)
            other = places.get(stem + other_ending) if stem not in places else None
            if stem and other is not None and _are_halves(program, index, other):
                for half in (index, other):
                    rows[half] = replace(rows[half], stem=stem)
    return replace(program, rows=tuple(rows))


def _are_halves(program: FileModel, first: int, second: int) -> bool:
    if sorted(map(program.sides, (first, second))) != [[-1], [1]]:
        return False
    matrix = program.matrix
    one, other = (slice(*matrix.indptr[row : row + 2]) for row in (first, second))
    return all(np.array_equal(part[one], part[other]) for part in (matrix.indices, matrix.data))
