"""A Pyomo model's variables, constraints, objective and decision rules, as a Model."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.block import BlockData
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.expr import identify_variables

from chanceopt.errors import InputError
from chanceopt.modelling.from_pyomo import components
from chanceopt.modelling.from_pyomo.evaluation import Origins, evaluate
from chanceopt.modelling.from_pyomo.expressions import Expressions
from chanceopt.modelling.model import Evaluation, Model, Origin
from chanceopt.modelling.samples import ParameterSamples, pairs


class PyomoReader:
    """Reads a model into ``model`` and ``samples``, and gives values back to its variables."""

    def __init__(self, block: Any, uncertain: Any, adapt: Any) -> None:
        if not isinstance(block, BlockData) or not block.is_constructed():
            raise InputError(
                f"model must be a ConcreteModel, not {type(block).__name__}. For an abstract "
                "model, pass model.create_instance(data)."
            )
        self._block = block
        self._origins = Origins()
        components.require_readable(block)
        self.samples = ParameterSamples(uncertain, self._find, components.described)
        objectives = list(block.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"The model has {len(objectives)} active objectives. Keep one.")
        constraints = list(block.component_data_objects(pyo.Constraint, active=True))
        self._variables = _free_variables(block, [*objectives, *constraints])
        self._in_use = ComponentSet(self._variables)
        self.model = model = Model(maximize=any(each.sense == pyo.maximize for each in objectives))
        handles = [parameter.handle for parameter in self.samples.parameters]
        self._factors = factors = [each for one in handles for each in components.elements(one)]
        if len(ComponentSet(factors)) < len(factors):
            raise InputError("uncertain has both a parameter and one of its elements. Keep one.")
        self._expressions = expressions = Expressions(model, self._variables, factors)

        model.variables = [self._origins.of(variable) for variable in self._variables]
        for variable, origin in zip(self._variables, model.variables, strict=True):
            self._add_domain(variable, origin)
        for constraint in constraints:
            self._add_constraint(constraint)
        expressions.origin = Origin("adapt")
        for key, seen in [] if adapt is None else pairs(adapt, "adapt", "{variable: [parameters]}"):
            self._add_rule(key, seen)
        expressions.origin, expressions.in_objective = Origin("The objective"), True
        model.objective = expressions.add(objectives[0].expr if objectives else 0.0)
        model.forms = expressions.forms()

    def members(self, listed: Any) -> list[tuple[str, int]]:
        """Return the name and the id of each constraint or variable in a group."""
        found = [each for each in self._listed(listed) if self._takes_part(each)]
        return [(getattr(each, "name", repr(each)), id(each)) for each in found]

    def by_variable(self, values: np.ndarray) -> Any:
        """Return each element's value, and each indexed variable's as a Series or a DataFrame."""
        found = ComponentMap(zip(self._variables, values.T, strict=True))
        for whole in ComponentSet(variable.parent_component() for variable in self._variables):
            if whole.is_indexed():
                parts = {
                    index: found.get(each, np.nan if each.value is None else each.value)
                    for index, each in whole.items()
                }
                found[whole] = pd.Series(parts) if values.ndim == 1 else pd.DataFrame(parts)
        return found

    def evaluate(self, points: np.ndarray) -> Evaluation:
        return evaluate(self._block, self._variables, self._factors, self._origins, points)

    def assign(self, values: np.ndarray, objective: float | None = None) -> None:
        for variable, value in zip(self._variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def _find(self, key: Any) -> Any:
        if not isinstance(key, str):
            return key
        if (found := self._block.find_component(key)) is None:
            raise InputError(f"The model has no component called {key!r}. Check its spelling.")
        return found

    def _listed(self, listed: Any) -> Iterator[Any]:
        """Yield the elements of a component, a name, a slice or a list of these."""
        listed = self._find(listed)
        if isinstance(listed, IndexedComponent):
            yield from components.elements(listed)
        elif isinstance(listed, Iterable) and not isinstance(listed, Mapping):
            for each in listed:
                yield from self._listed(each)
        else:
            yield listed

    def _takes_part(self, element: Any) -> bool:
        """Return False for what is switched off, and for a variable that is fixed or unused."""
        if getattr(element, "ctype", None) is pyo.Var and element.model() is self._block.model():
            return element in self._in_use
        return getattr(element, "active", True)

    def _add_domain(self, variable: Any, origin: Origin) -> None:
        model, self._expressions.origin = self.model, origin
        least, most, step = variable.domain.get_interval()
        if step is None or not (variable.is_continuous() or variable.is_integer()):
            raise origin.refusal(
                "has a domain that is neither an interval nor whole numbers. Choose among its "
                "values with binary variables."
            )
        model.is_integer.append(variable.is_integer())
        for limits, bound, widest, sign, side in (
            (model.lower, variable.lower, -np.inf if least is None else least, -1, "lower"),
            (model.upper, variable.upper, np.inf if most is None else most, 1, "upper"),
        ):
            if bound is not None and self._expressions.is_random(bound):
                form = self._expressions.add(sign * (variable - bound))
                model.inequalities.append((form, origin, side))
                bound = None
            limits.append(widest if bound is None else self._expressions.number(bound))

    def _add_constraint(self, constraint: Any) -> None:
        expressions = self._expressions
        expressions.origin = origin = self._origins.of(constraint)
        lower, body, upper = constraint.to_bounded_expression()
        level = expressions.read(body)
        if constraint.equality:
            self.model.equalities.append((expressions.difference(level, upper, 1), origin, ""))
            return
        is_range = lower is not None and upper is not None
        for limit, sign, side in ((lower, -1, "lower"), (upper, 1, "upper")):
            if limit is not None:
                form = expressions.difference(level, limit, sign)
                self.model.inequalities.append((form, origin, side if is_range else ""))

    def _add_rule(self, key: Any, seen: Any) -> None:
        variables = [each for each in self._listed(key) if self._takes_part(each)]
        # Pyomo's own objects are callable too.
        if not callable(seen) or type(seen).__module__.startswith("pyomo."):
            self.model.rules.append((self._forms(variables), self._forms(seen)))
            return
        for variable in variables:
            index = variable.index()
            own = seen(*index) if isinstance(index, tuple) else seen(index)
            self.model.rules.append((self._forms([variable]), self._forms(own)))

    def _forms(self, listed: Any) -> np.ndarray:
        found = list(self._listed(listed))
        for each in (each for each in found if not hasattr(each, "is_expression_type")):
            raise InputError(f"adapt must be {{variable: [parameters]}}, but has {each!r} in it.")
        return np.array([self._expressions.add(each) for each in found], dtype=np.int64)


def _free_variables(block: Any, users: list[Any]) -> list[Any]:
    """Return the variables that are in use and not fixed, in the order of their declaration."""
    named: dict[int, Any] = {}
    used = ComponentSet(
        variable
        for each in users
        for variable in identify_variables(
            each.expr, include_fixed=False, named_expression_cache=named
        )
    )
    declared = ComponentSet(each for each in block.component_data_objects(pyo.Var) if each in used)
    return [*declared, *(each for each in used if each not in declared)]
