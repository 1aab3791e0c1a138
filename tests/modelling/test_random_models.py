"""Our rows equal the model's own arithmetic, on random models at random points and outcomes."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse
from support.modelling import excesses, translated
from support.random_models import CvxpyExpressions, pyomo_model

from chanceopt.modelling.model import element_names

N_SCENARIOS = 3


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(120))
def test_random_cvxpy_rows_equal_the_models_own_values(seed):
    rng = np.random.default_rng(seed)
    grown = CvxpyExpressions(rng)
    expressions = [grown.bilinear(), grown.bilinear(3), grown.convex()]
    anchor = cp.Variable()
    problem = cp.Problem(cp.Minimize(0), [each + anchor <= 1e7 for each in expressions])
    # A step may have dropped all of a parameter, and an unused one would be refused.
    problem = cp.Problem(
        problem.objective, [*problem.constraints, sum(map(cp.sum, problem.parameters())) <= anchor]
    )
    samples = {each: rng.normal(size=(N_SCENARIOS, *each.shape)) for each in problem.parameters()}
    reader, program = translated(problem, samples)
    x = program.tightened(rng.normal(size=program.problem.n_variables))
    n = len(reader.model.variables)
    reader.assign(x[:n])
    outcomes = reader.samples.table
    in_one_pass = reader.evaluate(np.hstack([np.tile(x[:n], (N_SCENARIOS, 1)), outcomes]))

    for scenario, outcome in enumerate(outcomes):
        for parameter, values in samples.items():
            parameter.value = values[scenario]
        found = excesses(program.problem, x, outcome, len(program.epigraphs.forms))
        for place, constraint in enumerate(problem.constraints):
            theirs = constraint.expr.value
            theirs = np.ravel(theirs.toarray() if sparse.issparse(theirs) else theirs)
            ours = [found[n] for n in element_names(f"constraints[{place}]", constraint.shape)]
            assert ours == pytest.approx(theirs, rel=1e-14, abs=1e-6)
            assert in_one_pass.excesses[place].values[scenario] == pytest.approx(theirs, rel=1e-14)


@pytest.mark.parametrize("seed", range(40))
def test_random_pyomo_rows_equal_the_models_own_values(seed):
    rng = np.random.default_rng(seed)
    m, table, scales = pyomo_model(rng, N_SCENARIOS)
    reader, program = translated(m, {m.w: table, "scale": scales})
    x = program.tightened(rng.normal(size=program.problem.n_variables))
    n = len(reader.model.variables)
    reader.assign(x[:n])
    outcomes = reader.samples.table
    in_one_pass = reader.evaluate(np.hstack([np.tile(x[:n], (N_SCENARIOS, 1)), outcomes]))

    for scenario, outcome in enumerate(outcomes):
        m.scale = scales[scenario]
        for label in m.w.index_set():
            m.w[label] = table.loc[scenario, [label]].item()
        found = excesses(program.problem, x, outcome, len(program.epigraphs.forms))
        for row in m.rows.values():
            assert found[row.name] == pytest.approx(-row.slack())
            sides = [each for each in in_one_pass.excesses if each.origin.name == row.name]
            assert max(
                each.values[scenario % len(each.values), 0] for each in sides
            ) == pytest.approx(-row.slack())
    assert in_one_pass.objective == pyo.value(m.cost)
