"""A model's translation, without solving it."""

import numpy as np

from chanceopt.modelling.from_cvxpy.reader import CvxpyReader
from chanceopt.modelling.from_pyomo.reader import PyomoReader
from chanceopt.modelling.translation import Translation


def translated(model, uncertain, adapt=None):
    kind = CvxpyReader if type(model).__module__.startswith("cvxpy") else PyomoReader
    reader = kind(model, uncertain, adapt)
    return reader, Translation(reader.model, reader.samples)


def excesses(problem, x, outcome, n_epigraphs=0):
    """Return each inequality's excess by name. The rows of one constraint give their largest.

    The last ``n_epigraphs`` rows are left out: they bear the name of a constraint with a term.
    """
    rows = problem.rows
    uncertain = rows.fixed @ x - rows.rhs + rows.by_row(rows.terms(x) * outcome[rows.term_factors])
    names = problem.names.joint_rows + problem.names.inequalities
    found = {}
    rows = list(zip(names, [*uncertain, *(problem.A_ub @ x - problem.b_ub)], strict=True))
    for name, excess in rows[: len(rows) - n_epigraphs]:
        whole = name.split(" (")[0]
        found[whole] = max(found.get(whole, -np.inf), excess)
    return found
