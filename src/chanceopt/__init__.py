"""Certified chance-constrained optimisation by the scenario approach.

The names in ``__all__`` are the public interface. The subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Loaded on first use, so that `chanceopt --help` never waits for the numerical libraries.
_HOMES = {
    "ChanceOptError": "errors",
    "ChanceOptWarning": "errors",
    "InfeasibleError": "errors",
    "InputError": "errors",
    "SolverError": "errors",
    "TooFewScenariosError": "errors",
    "UnboundedError": "errors",
    "certified_risk": "theory.apriori",
    "failure_probability": "theory.apriori",
    "max_removals": "theory.apriori",
    "ScenarioProblem": "problem.scenario_problem",
    "discard": "removal.discard",
    "solve_exact": "removal.exact.solve",
    "solve": "certify.solve",
    "solve_cvxpy": "modelling.solve",
    "solve_pyomo": "modelling.solve",
    "read_model": "files.models.reader",
    "read_prices": "files.prices.reader",
    "optimize_portfolio": "portfolio.optimize",
    "Certificate": "certify.certificate",
    "CertifiedSolution": "certify.result",
    "OptimalityBound": "certify.optimality",
    "ModelSolution": "modelling.answer",
    "Solution": "removal.discard",
    "ExactSolution": "removal.exact.solve",
    "Portfolio": "portfolio.result",
}

# Editors and type checkers run no code, so they need the names spelt out, here and below.
__all__ = [
    "Certificate",
    "CertifiedSolution",
    "ChanceOptError",
    "ChanceOptWarning",
    "ExactSolution",
    "InfeasibleError",
    "InputError",
    "ModelSolution",
    "OptimalityBound",
    "Portfolio",
    "ScenarioProblem",
    "Solution",
    "SolverError",
    "TooFewScenariosError",
    "UnboundedError",
    "certified_risk",
    "discard",
    "failure_probability",
    "max_removals",
    "optimize_portfolio",
    "read_model",
    "read_prices",
    "solve",
    "solve_cvxpy",
    "solve_exact",
    "solve_pyomo",
]

if TYPE_CHECKING:
    from chanceopt.certify.certificate import Certificate
    from chanceopt.certify.optimality import OptimalityBound
    from chanceopt.certify.result import CertifiedSolution
    from chanceopt.certify.solve import solve
    from chanceopt.errors import (
        ChanceOptError,
        ChanceOptWarning,
        InfeasibleError,
        InputError,
        SolverError,
        TooFewScenariosError,
        UnboundedError,
    )
    from chanceopt.files.models.reader import read_model
    from chanceopt.files.prices.reader import read_prices
    from chanceopt.modelling.answer import ModelSolution
    from chanceopt.modelling.solve import solve_cvxpy, solve_pyomo
    from chanceopt.portfolio.optimize import optimize_portfolio
    from chanceopt.portfolio.result import Portfolio
    from chanceopt.problem.scenario_problem import ScenarioProblem
    from chanceopt.removal.discard import Solution, discard
    from chanceopt.removal.exact.solve import ExactSolution, solve_exact
    from chanceopt.theory.apriori import certified_risk, failure_probability, max_removals
else:
    # Hidden from type checkers, which would take any misspelt name for one that this returns.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'chanceopt' has no attribute {name!r}")
        return getattr(import_module(f"chanceopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
