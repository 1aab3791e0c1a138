"""Which of a Pyomo model's components can be read, and what its uncertain parameters are."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.set import SortedSetData

from chanceopt.errors import InputError
from chanceopt.modelling.samples import Parameter

_READ = pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix
# By the name of their kind. Pyomo gives these two an ordinary kind once they are discretised.
_CONTINUOUS = "DerivativeVar", "Integral"
# Pyomo's writers take these suffixes for special ordered sets.
_SOS_SUFFIXES = "sosno", "ref"


def require_readable(block: Any) -> None:
    """Refuse the components that restrict a solution and would not be read."""
    for component in block.component_objects(active=True):
        kind = component.ctype.__name__
        if kind in _CONTINUOUS:
            raise InputError(
                f"{component.name} is a {kind} that has not been discretised, so the model lacks "
                "its equations. Apply dae.finite_difference or dae.collocation first."
            )
        if component.ctype is pyo.Suffix and component.local_name in _SOS_SUFFIXES and component:
            raise InputError(
                f"The suffix {component.name} states a special ordered set, which cannot be read. "
                "State it with binary variables."
            )
        is_unread = isinstance(component, ActiveComponent) and component.ctype not in _READ
        if is_unread and any(each.active for each in component.values()):
            raise InputError(
                f"{component.name} is a {kind}, which cannot be read. Turn it into plain "
                "constraints first, as Pyomo's transformations do."
            )


def elements(component: Any) -> list[Any]:
    if not component.is_indexed():
        return [component]
    if component.ctype is pyo.Param:
        return [component[label] for label in _labels(component)]
    return list(component.values())


def described(parameter: Any) -> Parameter:
    if getattr(parameter, "ctype", None) is not pyo.Param:
        raise InputError(f"{parameter} is not a mutable Param. Only those can be uncertain.")
    # A Reference is a Param too, whose elements belong to others.
    is_reference = parameter.is_indexed() and parameter.is_reference()
    parts = list(parameter.values()) if is_reference else [parameter]
    if not all(hasattr(each, "parent_component") and _owner(each).mutable for each in parts):
        raise InputError(
            f"{parameter.name} is not mutable, so Pyomo has put its values into the constraints. "
            "Declare it with mutable=True."
        )
    least, most = np.reshape([_interval(_owner(each).domain) for each in parts], (-1, 2)).T
    limits = float(least.min(initial=np.inf)), float(most.max(initial=-np.inf))
    if not parameter.is_indexed():
        return Parameter(parameter, parameter.name, (), [parameter.name], None, *limits)
    labels = _labels(parameter)
    if not labels:
        raise InputError(f"{parameter.name} has no elements. Take it out of uncertain.")
    sets = list(parameter.index_set().subsets())
    shape = tuple(len(each) for each in sets) if all(s.isfinite() for s in sets) else ()
    if np.prod(shape) != len(labels) or not shape:
        shape = (len(labels),)
    names = [element.name for element in elements(parameter)]
    is_ordered = all(map(_has_order, sets))
    return Parameter(parameter, parameter.name, shape, names, labels, *limits, is_ordered)


def _owner(element: Any) -> Any:
    return element.parent_component()


def _labels(parameter: Any) -> list[Any]:
    index = parameter.index_set()
    # A parameter without a value has no element until it is asked for.
    return list(index if index.isfinite() and not parameter.is_reference() else parameter.keys())


def _interval(domain: Any) -> tuple[float, float]:
    least, most, step = getattr(domain, "get_interval", lambda: (None, None, None))()
    if step is None:
        return -np.inf, np.inf
    return -np.inf if least is None else least, np.inf if most is None else most


def _has_order(index: Any) -> bool:
    """Say whether a set's order is the same in every run."""
    if not index.isfinite():
        return False
    members = list(index)
    # Pyomo keeps the order in which a Python set happens to yield its members, and calls it one.
    source = getattr(getattr(getattr(index, "_init_values", None), "_init", None), "val", None)
    if index.isordered() and not isinstance(source, set | frozenset):
        return True
    # Whole numbers hash alike in every run, so rising ones are in the order that anyone expects.
    if all(isinstance(member, int) for member in members):
        return members == sorted(members) and not _is_out_of_order(source)
    return len(members) < 2 or isinstance(index, SortedSetData)


def _is_out_of_order(source: Any) -> bool:
    """Say whether the user wrote the members in an order, and it was not the rising one."""
    has_order = source is not None and not isinstance(source, set | frozenset)
    return has_order and list(source) != sorted(source)
