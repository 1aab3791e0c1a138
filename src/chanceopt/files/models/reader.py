"""A scenario problem from a model file and a table of scenarios."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.files.models.cautions import report_factors, report_opposite_signs
from chanceopt.files.models.factors import Factors, Objective
from chanceopt.files.models.formats.reader import read_program
from chanceopt.files.models.groups import Patterns, find_groups
from chanceopt.files.models.program import FileModel
from chanceopt.files.models.rows import as_at_most, coefficient_rows, parted
from chanceopt.files.models.scenarios import read_scenarios
from chanceopt.files.tables.frames import frame_table
from chanceopt.files.tables.reader import read_table
from chanceopt.files.tables.table import Table
from chanceopt.problem.factors import FactorRows
from chanceopt.problem.names import Names
from chanceopt.problem.scenario_problem import ScenarioProblem


def read_model(
    model: str | os.PathLike[str],
    scenarios: str | os.PathLike[str] | pd.DataFrame,
    *,
    table: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    maximize: bool | None = None,
    groups: Patterns | str | None = None,
) -> ScenarioProblem:
    """Read a model and samples of its uncertain numbers.

    The rows that the table makes uncertain must hold jointly; the others stay deterministic.

    Parameters
    ----------
    model : str or path
        An MPS or LP file. It may have integer variables and a convex quadratic objective.
    scenarios : str, path or pandas.DataFrame
        A table with a row for each scenario. A column headed ``ROW:COLUMN`` replaces a
        coefficient, ``ROW:rhs`` a right-hand side, and ``NAME:lower`` or ``NAME:upper`` one end of
        a range or a variable's bound. A variable's name alone makes that variable an uncertain
        quantity. A ``probability`` column makes the table the distribution.
    table, decimal, encoding : optional
        How to read the scenario file, as in `read_prices`.
    maximize : bool, optional
        Overrides the file's sense. A file that states none is minimised.
    groups : dict or "each", optional
        Separate chance constraints, as ``{name: patterns of row names}`` with ``*`` and ``?``, or
        each row alone. Uncertain rows that match no pattern form the group "rest".

    Returns
    -------
    ScenarioProblem
        Its ``names.variables`` gives the order of the decision variables.

    Raises
    ------
    InputError
        For an unreadable file, an unknown name, an empty cell, an equality that cannot hold, and
        whatever else the file states that cannot be solved.
    """
    if maximize not in (None, True, False):
        raise InputError(f"maximize must be True, False or None, not {maximize!r}.")
    if not (groups is None or isinstance(groups, Mapping) or groups == "each"):
        raise InputError(f'groups must be "each" or {{name: patterns of rows}}, not {groups!r}.')
    program = read_program(model, encoding)
    if isinstance(scenarios, str | os.PathLike):
        found = read_table(scenarios, table=table, decimal=decimal, encoding=encoding)
    elif isinstance(scenarios, pd.DataFrame) and not scenarios.empty:
        found = replace(frame_table(scenarios, "The DataFrame", truths=True), decimal=decimal)
    else:
        raise InputError("scenarios must be a file's path, or a DataFrame with a row for each.")
    return build_problem(
        program if maximize is None else replace(program, maximize=bool(maximize)),
        found,
        groups if isinstance(groups, Mapping) else {},
        each=groups == "each",
    )


def build_problem(
    program: FileModel, table: Table, groups: Patterns, each: bool
) -> ScenarioProblem:
    """Return the problem; with ``each``, a row that is in none of the groups is one of its own."""
    scenarios = read_scenarios(table, program)
    program, factors = scenarios.program, Factors(scenarios)
    decisions, parts = factors.decisions, parted(scenarios)
    A_ub, b_ub = as_at_most(program, parts.certain)
    A_eq, b_eq, equalities = factors.equalities(parts.equalities)
    if not parts.joint:
        raise InputError(
            f"No inequality of {program.source} contains the variables that {table.source} "
            "gives, so nothing is left to chance. Check the headings."
        )
    report_opposite_signs(scenarios)
    report_factors(scenarios)
    rows = (
        factors.rows(parts.joint) if scenarios.factors else coefficient_rows(scenarios, parts.joint)
    )
    mean = np.zeros(0)
    if isinstance(rows, FactorRows):
        mean = np.average(rows.samples, axis=0, weights=scenarios.probabilities)
    objective = factors.objective(mean)
    problem = ScenarioProblem(
        objective.c,
        rows,
        None,
        bool(program.maximize),
        A_ub[:, decisions],
        b_ub,
        A_eq,
        b_eq,
        program.bounds[decisions],
        offset=objective.offset(mean),
        names=Names(
            variables=tuple(program.variables[variable] for variable in decisions),
            inequalities=tuple(program.label(*inequality) for inequality in parts.certain),
            equalities=tuple(equalities),
            joint_rows=tuple(program.label(*inequality) for inequality in parts.joint),
        ),
        integrality=program.integer[decisions],
        groups=find_groups(program, parts.joint, groups, each),
        probabilities=scenarios.probabilities,
        quadratic=objective.quadratic,
    )
    if objective.slopes.nnz:
        return problem.replace(at_mean=partial(_at_mean, problem, objective))
    return problem


def _at_mean(problem: ScenarioProblem, objective: Objective, mean: np.ndarray) -> ScenarioProblem:
    return problem.replace(c=objective.c + objective.slopes @ mean, offset=objective.offset(mean))
