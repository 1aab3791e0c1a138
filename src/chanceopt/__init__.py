"""Certified chance-constrained optimisation by the scenario approach.

The names in ``__all__`` are the public interface. The subpackages are internal.
"""

from importlib import import_module
from typing import Any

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
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'chanceopt' has no attribute {name!r}")
    return getattr(import_module(f"chanceopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
