"""Random tables with probabilities, and their optima by SciPy's integer programming."""

import numpy as np
from scipy.optimize import LinearConstraint, milp

from chanceopt import ScenarioProblem

KINDS = "demands", "covering", "packing", "quantile", "integers", "groups"
# No good solution of these tables breaks a row by more.
BIG_M = 300


def random_table(kind, seed, n=30):
    """Return the arguments of a `ScenarioProblem`."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    table = {"c": rng.uniform(1, 3, 6), "probabilities": rng.dirichlet(np.full(n, 2.0))}
    if kind == "demands":
        return table | {"G": -np.eye(6)[None], "h": -rng.lognormal(1, 0.6, (n, 6))}
    if kind in ("covering", "groups"):
        groups = {"first": [0, 2], "second": [1]} if kind == "groups" else None
        return table | {"G": -rng.lognormal(0, 0.7, (n, 3, 6)), "h": -10.0, "groups": groups}
    if kind == "quantile":
        losses = -rng.normal(1.05, 0.2, (n, 1, 6))
        losses[..., -1] = 1
        level = np.eye(6)[-1]
        budget = {"A_eq": [1 - level], "b_eq": [1], "bounds": [(0, None)] * 5 + [(None, None)]}
        return table | budget | {"c": level, "G": losses, "h": 0.0, "maximize": True}
    table |= {"G": rng.uniform(0.2, 3, (n, 2, 6)), "h": 20.0, "maximize": True}
    return table | {"integrality": [1, 1, 1, 1, 0, 0] if kind == "integers" else None}


def milp_optimum(table, risk):
    """Solve the textbook program, with one big M. Return None if it has no solution."""
    problem = ScenarioProblem(**table)
    n, d, n_groups = problem.n_scenarios, problem.n_variables, len(problem.groups)
    G = np.broadcast_to(table["G"], (n, *np.shape(table["G"])[1:]))
    h = np.broadcast_to(table["h"], G.shape[:2])
    switches = np.kron(np.eye(n), np.eye(n_groups)[problem.groups.of_row])
    knapsacks = np.kron(table["probabilities"], np.eye(n_groups))
    equalities = np.pad(problem.A_eq.toarray(), ((0, 0), (0, n * n_groups)))
    zeros = np.zeros(n * n_groups)
    found = milp(
        np.append(problem.sign * problem.c, zeros),
        constraints=[
            LinearConstraint(np.hstack((G.reshape(-1, d), -BIG_M * switches)), ub=h.ravel()),
            LinearConstraint(np.pad(knapsacks, ((0, 0), (d, 0))), ub=problem.groups.risks(risk)),
            LinearConstraint(equalities, problem.b_eq, problem.b_eq),
        ],
        integrality=np.append(problem.integrality, zeros + 1),
        bounds=(np.append(problem.lower, zeros), np.append(problem.upper, zeros + 1)),
        options={"mip_rel_gap": 1e-7},
    )
    return problem.sign * found.fun if found.success else None
