"""The usual stand-in for a chance constraint: a floor under the mean of the worst outcomes."""

import numpy as np
from scipy import sparse

from chanceopt.engines.highs.linear_program import LinearProgram, Status
from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.errors import InfeasibleError, SolverError
from chanceopt.portfolio.investor.problem import Frame

_TOLERANCE = 1e-7
_MOST_CUTS = 20_000


def solve_cvar(
    returns: np.ndarray, expected_returns: np.ndarray, floor: float, risk: float, frame: Frame
) -> np.ndarray:
    """Maximise the expected return, with the worst share ``risk`` of returns averaging ``floor``.

    That average is the least over all ways to choose the share, so it is concave, and each choice
    gives a linear cut. Adding the most violated cut in turn keeps the program as small as the
    portfolio, where the usual formulation has a variable for each scenario.
    """
    n_assets = returns.shape[1]
    tail_size = risk * len(returns)
    n_whole = int(tail_size)
    shares = np.append(np.ones(n_whole), tail_size - n_whole) / tail_size
    objective = np.concatenate([expected_returns, frame.sure_returns])
    program = _program(objective, frame)
    for _ in range(_MOST_CUTS):
        try:
            status = program.solve()
        except NumericalTrouble:
            break
        if status == Status.kInfeasible:
            raise InfeasibleError("No portfolio within the limits meets the CVaR floor.")
        if status != Status.kOptimal:
            break
        x = program.solution()[0]
        worst = np.argpartition(returns @ x[:n_assets], n_whole)[: n_whole + 1]
        cut = np.concatenate([shares @ returns[worst], frame.sure_returns])
        if cut @ x >= floor - _TOLERANCE:
            return x
        program.add_rows(sparse.csr_array(-cut[None]), np.array([-floor]))
    raise SolverError("The CVaR portfolio was not found. Try another seed or fewer assets.")


def _program(objective: np.ndarray, frame: Frame) -> LinearProgram:
    constraints = frame.constraints
    program = LinearProgram(
        -objective, *np.broadcast_to(constraints["bounds"], (len(objective), 2)).T
    )
    for kind in ("eq", "ub"):
        if f"A_{kind}" in constraints:
            rows = sparse.csr_array(constraints[f"A_{kind}"])
            program.add_rows(rows, constraints[f"b_{kind}"], is_equality=kind == "eq")
    return program
