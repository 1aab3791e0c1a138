"""A CVXPY problem's variables, constraints, objective and decision rules, as a Model."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, FiniteSet, Inequality, NonNeg, NonPos, Zero
from scipy import sparse

from chanceopt.errors import InputError
from chanceopt.modelling.from_cvxpy import attributes, evaluation
from chanceopt.modelling.from_cvxpy.expressions import Expressions
from chanceopt.modelling.model import Evaluation, Model, Origin, element_names
from chanceopt.modelling.samples import Parameter, ParameterSamples, pairs

_TWO_PARTS = "State its real part and its imaginary part separately."


class CvxpyReader:
    """Reads a problem into ``model`` and ``samples``, and gives values back to its variables."""

    def __init__(self, problem: Any, uncertain: Any, adapt: Any) -> None:
        if not isinstance(problem, cp.Problem):
            raise InputError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}.")
        self._problem: Any = problem
        self._variables = problem.variables()
        self.samples = ParameterSamples(uncertain, self._find, _described)
        self.model = model = Model(maximize=isinstance(problem.objective, cp.Maximize))
        rules = [] if adapt is None else pairs(adapt, "adapt", "{variable: [parameters]}")
        rules = [(list(_expressions(key)), list(_expressions(seen))) for key, seen in rules]
        adapting = {each.id for keys, _ in rules for key in keys for each in key.variables()}

        # The sign of a variable that adapts holds only with some probability.
        variables = {
            each.id: cp.Variable(each.shape, **({} if each.id in adapting else _sign(each)))
            for each in self._variables
        }
        handles = [parameter.handle for parameter in self.samples.parameters]
        parameters = {each.id: cp.Parameter(each.shape, **_sign(each)) for each in handles}
        self._expressions = expressions = Expressions(model, variables, parameters)
        for variable in self._variables:
            self._add_variable(variable)
        for constraint, origin, side in evaluation.constraints_of(problem):
            self._add_constraint(constraint, origin, side)
        expressions.origin = Origin("adapt")
        model.rules = [(self._flat(keys), self._flat(seen)) for keys, seen in rules]
        expressions.origin, expressions.in_objective = Origin("The objective"), True
        model.objective = expressions.add(problem.objective.expr).item()
        model.forms = expressions.forms()

    def members(self, listed: Any) -> list[tuple[str, int]]:
        """Return the name and the id of each constraint or variable in a group."""
        if isinstance(listed, list | tuple | set):
            return [member for each in listed for member in self.members(each)]
        return [(f"this {type(listed).__name__}", id(listed))]

    def by_variable(self, values: np.ndarray) -> dict[Any, np.ndarray]:
        ends = np.cumsum([variable.size for variable in self._variables])
        parts = np.split(values, ends[:-1], axis=-1)
        return {
            variable: part.reshape(values.shape[:-1] + variable.shape)
            for variable, part in zip(self._variables, parts, strict=True)
        }

    def evaluate(self, points: np.ndarray) -> Evaluation:
        handles = [parameter.handle for parameter in self.samples.parameters]
        return evaluation.evaluate(self._problem, handles, points)

    def assign(self, values: np.ndarray, objective: float | None = None) -> None:
        for variable, value in self.by_variable(values).items():
            # As CVXPY's solvers do: the setter would refuse a value a hair outside its bounds.
            variable.save_value(sparse.dia_array(value) if variable.attributes["diag"] else value)
        # What an earlier solve left would pass for a part of this answer. CVXPY has no setters.
        self._problem._value = objective
        self._problem._status = None
        for constraint in self._problem.constraints:
            for dual in constraint.dual_variables:
                dual.save_value(None)

    def _find(self, key: Any) -> Any:
        if isinstance(key, cp.Parameter):
            return key
        if isinstance(key, str):
            named = [each for each in self._problem.parameters() if each.name() == key]
            if len(named) == 1:
                return named[0]
        raise InputError(
            f"{key} is not a cp.Parameter, or the name of one. Only whole parameters can be "
            "uncertain: give a part that is certain the same value in every sample."
        )

    def _add_variable(self, variable: Any) -> None:
        if variable.is_complex():
            raise InputError(f"{variable.name()} is complex. {_TWO_PARTS}")
        model = self.model
        names = element_names(variable.name(), variable.shape)
        model.variables += [Origin(name, (id(variable),)) for name in names]
        lower, upper = attributes.plain_bounds(variable)
        model.lower += lower.tolist()
        model.upper += upper.tolist()
        model.is_integer += attributes.integrality(variable).tolist()

    def _add_constraint(self, constraint: Any, origin: Origin, side: str) -> None:
        self._expressions.origin = origin
        if isinstance(constraint, FiniteSet):
            raise origin.refusal("is a FiniteSet. Choose among its values with binary variables.")
        if not isinstance(constraint, Inequality | NonPos | NonNeg | Equality | Zero):
            self._expressions.add_cone(constraint)
            return
        excess = -constraint.expr if isinstance(constraint, NonNeg) else constraint.expr
        forms = self._expressions.add(excess)
        is_equality = isinstance(constraint, Equality | Zero)
        (self.model.equalities if is_equality else self.model.inequalities).extend(
            (form, Origin(each, origin.owners, constraint), side)
            for form, each in zip(forms.flat, element_names(origin.name, forms.shape), strict=True)
        )

    def _flat(self, expressions: list[Any]) -> np.ndarray:
        forms = [self._expressions.add(each).ravel() for each in expressions if each.size]
        return np.concatenate([np.zeros(0, dtype=np.int64), *forms])


def _expressions(listed: Any) -> Iterator[Any]:
    if isinstance(listed, list | tuple | set):
        for each in listed:
            yield from _expressions(each)
    elif isinstance(listed, cp.Expression):
        yield listed
    else:
        raise InputError(
            f"adapt must be {{variable: [parameters]}}, but has a {type(listed).__name__} in it."
        )


def _sign(leaf: Any) -> dict[str, Any]:
    return {"nonneg": True} if leaf.is_nonneg() else {"nonpos": True} if leaf.is_nonpos() else {}


def _described(parameter: Any) -> Parameter:
    name, shape = parameter.name(), parameter.shape
    if parameter.is_complex():
        raise InputError(f"{name} is complex. {_TWO_PARTS}")
    least = 0.0 if parameter.is_nonneg() else -np.inf
    most = 0.0 if parameter.is_nonpos() else np.inf
    return Parameter(parameter, name, shape, element_names(name, shape), None, least, most)
