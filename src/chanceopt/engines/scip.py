"""Branch and bound with a quadratic cost, by SCIP. It is the optional extra "scip"."""

from functools import cache
from importlib.util import find_spec
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from chanceopt.engines.background import interruptible
from chanceopt.engines.highs.warm import Stated
from chanceopt.problem.inputs import NO_BOUND

INSTALL = 'pip install "chanceopt[scip]"'
# The work of a run, in seconds, fitted on the benchmarks: for the call, each coefficient and pivot.
_CALL_WORK = 0.02
_COEFFICIENT_WORK = 1e-5
_PIVOT_WORK = 2e-4
# A node takes about so many pivots, and a run gets at least so many nodes.
_PIVOTS_PER_NODE = 10
_LEAST_NODES = 200


class QuadraticProgram(NamedTuple):
    """A linear program with ``integers``, in which ``x[values] >= x[bases]² / 2``."""

    linear: Stated
    integers: np.ndarray
    bases: np.ndarray
    values: np.ndarray


class Outcome(NamedTuple):
    """The best point found, if any, whether there is proven to be none, and the work."""

    columns: np.ndarray | None
    is_infeasible: bool
    work: float


@cache
def is_installed() -> bool:
    return find_spec("pyscipopt") is not None


def limits(work: float, gap: float) -> dict[str, Any]:
    """Return the parameters that end a run after about this work, or within this gap."""
    n_nodes = max(_LEAST_NODES, int(work / (_PIVOTS_PER_NODE * _PIVOT_WORK)))
    # Its heuristics on nonlinear programs take most of a small run, and convex ones need none.
    return {"limits/totalnodes": n_nodes, "limits/gap": gap, "nlp/disable": True}


def branch(
    program: QuadraticProgram, parameters: dict[str, Any], seconds: float, start: np.ndarray | None
) -> Outcome:
    """Solve the program. ``start`` has values of the integers that may be feasible."""
    model, columns = _stated(program)
    model.setParams(parameters)
    # Ours is the handler of Ctrl-C.
    model.setParam("misc/catchctrlc", False)
    if start is not None:
        suggestion = model.createPartialSol()
        for column, value in zip(program.integers.tolist(), start.tolist(), strict=True):
            model.setSolVal(suggestion, columns[column], value)
        model.addSol(suggestion)
    interruptible(model.optimizeNogil, model.interruptSolve, seconds)
    work = _CALL_WORK + _COEFFICIENT_WORK * program.linear.matrix.nnz
    work += _PIVOT_WORK * model.getNLPIterations()
    if not model.getNSols():
        return Outcome(None, model.getStatus() == "infeasible", work)
    best = model.getBestSol()
    return Outcome(np.array([model.getSolVal(best, column) for column in columns]), False, work)


def _stated(program: QuadraticProgram) -> tuple[Any, list[Any]]:
    from pyscipopt import ExprCons, Model, quicksum

    model = Model()
    model.hideOutput()
    is_integer = np.isin(np.arange(len(program.linear.cost)), program.integers)
    columns = [
        model.addVar(vtype="I" if integer else "C", lb=_finite(low), ub=_finite(high), obj=cost)
        for integer, low, high, cost in zip(
            is_integer, program.linear.lower, program.linear.upper, program.linear.cost, strict=True
        )
    ]
    matrix = program.linear.matrix
    for (start, end), least, most in zip(
        pairwise(matrix.indptr), program.linear.least, program.linear.most, strict=True
    ):
        if most < NO_BOUND:
            entries = zip(matrix.indices[start:end], matrix.data[start:end].tolist(), strict=True)
            total = quicksum(value * columns[column] for column, value in entries)
            model.addCons(ExprCons(total, lhs=_finite(least), rhs=float(most)))
    for base, value in zip(program.bases, program.values, strict=True):
        model.addCons(columns[base] ** 2 / 2 <= columns[value])
    return model, columns


def _finite(bound: float) -> float | None:
    return float(bound) if abs(bound) < NO_BOUND else None
