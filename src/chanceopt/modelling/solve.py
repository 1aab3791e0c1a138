"""Solve a CVXPY or Pyomo model to a stated risk."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, Protocol

import numpy as np

from chanceopt.certify.solve import solve
from chanceopt.certify.timing import Stopwatch
from chanceopt.errors import InputError
from chanceopt.modelling.answer import ModelSolution, Policy
from chanceopt.modelling.confirmation import confirm, telling_outcomes
from chanceopt.modelling.extras import MissingExtraError, require
from chanceopt.modelling.model import Evaluation, Model
from chanceopt.modelling.prediction import Prediction
from chanceopt.modelling.samples import ParameterSamples
from chanceopt.modelling.translation import Members, Translation
from chanceopt.problem.scenario_problem import ScenarioProblem

# Earlier releases store a variable's attributes in other ways.
_OLDEST_CVXPY = 1, 7
_DRAWS_FOR_A_MEAN = 10_000
_DRAWS_FOR_NEAR_MISSES = 1000
# CVXPY walks an expression by recursion. This depth fits in the stack of a main thread.
_DEEPEST = 8000
# Confirming an answer takes about this many times as long as reading the model did.
_CONFIRMING = 1.0


class Reader(Protocol):
    """What a front end makes of a model."""

    model: Model
    samples: ParameterSamples

    def members(self, listed: Any) -> Members: ...
    def by_variable(self, values: np.ndarray) -> Any: ...

    def evaluate(self, points: np.ndarray) -> Evaluation:
        """Let the model evaluate each row of values: its variables, and then the factors."""

    def assign(self, values: np.ndarray, objective: float | None = None) -> None: ...


def solve_cvxpy(
    problem: Any,
    uncertain: Any,
    risk: float | Mapping[Any, float],
    beta: float = 1e-6,
    *,
    groups: Any = None,
    adapt: Any = None,
    solver: str | None = None,
    probabilities: Any = None,
    **options: Any,
) -> ModelSolution:
    """Solve a CVXPY problem whose constraints with uncertain parameters may fail with ``risk``.

    The variables and the problem get their ``value``, and the parameters keep theirs. The status
    and the duals of an earlier solve are cleared.

    Parameters
    ----------
    problem : cvxpy.Problem
    uncertain : dict or callable
        ``{parameter: samples of shape (N, *its shape)}``, as arrays or DataFrames, or a function
        of ``(rng, n)`` that returns such a mapping. Other parameters keep their values.
    risk : float or dict
        The chance that an uncertain constraint fails, or ``{group: risk}``.
    beta : float
        The chance, over the samples, that the certificate is wrong.
    groups : dict or "each", optional
        Separate chance constraints, as ``{name: [constraints]}``, or each element of each
        constraint alone. A variable in a list stands for its bounds.
    adapt : dict, optional
        ``{variable: [parameters that it may react to]}``. Either may be sliced, as in
        ``{release[t]: inflow[:t]}``, and a weighted sum of parameters counts as one.
    solver : str, optional
        CVXPY's solver, for a model that is neither linear nor quadratic.
    probabilities : array_like, (N,), optional
        The samples' probabilities. They are then the distribution, and the guarantee is exact.
    **options
        Passed to `solve`. Reading the model and confirming the answer count against ``time_limit``.

    Returns
    -------
    ModelSolution
        As from `solve`, with ``at({parameter: value})`` for the decision rule.

    Raises
    ------
    InputError
        It names the constraint that cannot be handled, and a way to rewrite it.
    SolverError
        If the problem's own constraints do not bear out the answer. It names one of them.
    """
    stopwatch = Stopwatch(options.get("time_limit"))
    version = require("cvxpy", "solve_cvxpy").__version__
    if tuple(map(int, version.split(".")[:2])) < _OLDEST_CVXPY:
        raise MissingExtraError(f"CVXPY {version} would be misread. Upgrade it to 1.9.3 or later.")
    from chanceopt.modelling.from_cvxpy.reader import CvxpyReader

    _require_known(options)
    with _deep_recursion():
        reader = CvxpyReader(problem, uncertain, adapt)
        return _solve(reader, risk, beta, groups, solver, probabilities, options, stopwatch)


def solve_pyomo(
    model: Any,
    uncertain: Any,
    risk: float | Mapping[Any, float],
    beta: float = 1e-6,
    *,
    groups: Any = None,
    adapt: Any = None,
    solver: str | None = None,
    probabilities: Any = None,
    **options: Any,
) -> ModelSolution:
    """Solve a concrete Pyomo model whose constraints with uncertain parameters may fail.

    The arguments are those of `solve_cvxpy`, and the uncertain parameters must be mutable. A
    DataFrame's columns are matched to a parameter's index by label. Pyomo's scalar components
    cannot be keys of a dict, so give their names, a ``ComponentMap`` or a list of pairs. In
    ``adapt``, an indexed variable may have a function of its index that returns what it sees.
    """
    stopwatch = Stopwatch(options.get("time_limit"))
    require("pyomo", "solve_pyomo")
    from chanceopt.modelling.from_pyomo.reader import PyomoReader

    _require_known(options)
    with _deep_recursion():
        reader = PyomoReader(model, uncertain, adapt)
        return _solve(reader, risk, beta, groups, solver, probabilities, options, stopwatch)


def _require_known(options: Mapping[str, Any]) -> None:
    parameters = inspect.signature(solve).parameters.values()
    known = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    unknown = [name for name in options if name not in known]
    if "gp" in unknown:
        raise InputError(
            "There is no option gp. Write a geometric program in the logarithms of its variables, "
            "and pass the logarithms of its samples."
        )
    if unknown:
        raise InputError(f"There is no option {unknown[0]}. The options are {', '.join(known)}.")


@contextmanager
def _deep_recursion() -> Iterator[None]:
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _DEEPEST))
    try:
        yield
    except RecursionError:
        raise InputError(
            "An expression of the model is nested too deeply to be read. Write a long recursion "
            "with a matrix, or give its steps variables of their own."
        ) from None
    finally:
        sys.setrecursionlimit(usual)


def _solve(
    reader: Reader,
    risk: Any,
    beta: float,
    groups: Any,
    solver: str | None,
    probabilities: Any,
    options: dict[str, Any],
    stopwatch: Stopwatch,
) -> ModelSolution:
    model, samples = reader.model, reader.samples
    if samples.function and probabilities is not None:
        raise InputError("probabilities belong to a table of samples, not to a function. Drop one.")
    probabilities = samples.in_order(probabilities)
    rounding = options.get("rounding")
    members = _members(reader, groups)
    # Rounding sees a rule in the mean outcome, in which no held-out scenario may have a part.
    # Removal and the optimality bound take no problem that depends on that mean.
    is_removal = options.get("rule") or options.get("search") == "removal"
    may_use_mean = not is_removal and not options.get("bound_beta")
    needs_mean = bool(model.rules) and callable(rounding) and may_use_mean
    translation = Translation(model, samples, members, solver, probabilities, needs_mean)
    if callable(rounding) or (
        rounding is None and translation.has_slack_terms and options.get("method") != "apriori"
    ):
        options = {**options, "rounding": _rounding(translation, rounding)}
    source = _sampler(translation, samples) if samples.function else translation.problem
    options = {**options, "time_limit": stopwatch.time_limit(reserve=_CONFIRMING)}
    solution = solve(source, risk, beta, **options)

    n = len(model.variables)
    mean = _mean(translation, samples)
    policy = Policy(translation.meanings[:n], solution.x, samples, reader.by_variable)
    ours = Prediction(translation, solution.x, mean)
    outcomes = np.vstack([mean, telling_outcomes(ours, _scenarios(samples))])
    confirm(ours, reader.evaluate(np.hstack([policy.values(outcomes), outcomes])), outcomes)

    found = {field.name: getattr(solution, field.name) for field in fields(solution)}
    found["x"] = ours.columns[:n]
    found["objective"] = ours.objective
    reader.assign(ours.columns[:n].copy(), ours.objective)
    return ModelSolution(**found, policy=policy)


def _scenarios(samples: ParameterSamples) -> np.ndarray:
    if samples.function:
        return samples.draw(np.random.default_rng(0), _DRAWS_FOR_NEAR_MISSES)
    return samples.table


def _members(reader: Reader, groups: Any) -> Mapping[Any, Members] | str | None:
    if groups is None or (isinstance(groups, str) and groups == "each"):
        return groups
    if not isinstance(groups, Mapping) or not groups:
        raise InputError(f'groups must be "each" or {{name: [constraints]}}, not {groups!r}.')
    return {name: reader.members(listed) for name, listed in groups.items()}


def _sampler(translation: Translation, samples: ParameterSamples) -> Any:
    def draw(rng: np.random.Generator, n: int) -> ScenarioProblem:
        return translation.with_samples(samples.draw(rng, n))

    vars(draw)["thread_safe"] = getattr(samples.function, "thread_safe", False)
    return draw


def _rounding(translation: Translation, own: Callable[[np.ndarray], Any] | None) -> Any:
    """Return what the holdout tests of a solution: the user's rounding, with exact terms."""

    def finished(x: np.ndarray) -> np.ndarray:
        return translation.tightened(x if own is None else translation.rounded(x, own))

    return finished


def _mean(translation: Translation, samples: ParameterSamples) -> np.ndarray:
    """Return the outcome at which values are reported: the objective's, if it has one."""
    if translation.mean is not None:
        return translation.mean
    if samples.function and translation.model.rules:
        return samples.draw(np.random.default_rng(0), _DRAWS_FOR_A_MEAN).mean(axis=0)
    return np.average(samples.table, axis=0, weights=translation.problem.probabilities)
