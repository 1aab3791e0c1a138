"""Walking Pyomo's expression trees, which a recursion over many periods makes very deep."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from pyomo.core.expr.numvalue import native_types

Result = TypeVar("Result")


def is_leaf(node: Any) -> bool:
    return type(node) in native_types or not node.is_expression_type()


def leaves(root: Any) -> Iterator[Any]:
    """Yield the variables, parameters and other leaves that are not plain numbers."""
    waiting = [root]
    seen = set()
    while waiting:
        node = waiting.pop()
        if type(node) in native_types or id(node) in seen:
            continue
        seen.add(id(node))
        if node.is_expression_type():
            waiting.extend(node.args)
        else:
            yield node


def fold(
    root: Any,
    whole: Callable[[Any], Result | None],
    combine: Callable[[Any, Sequence[Result]], Result],
) -> Result:
    """Return a tree's result, without recursion.

    ``whole(node)`` gives a node's result at once, which it must for a leaf, or else None. Then
    ``combine(node, results)`` makes it from the results of the node's arguments.
    """
    # Each level has a node, its arguments that are still to do, and the results of the others.
    path: list[tuple[Any, Iterator[Any], list[Result]]] = [(None, iter([root]), [])]
    while True:
        node, arguments, results = path[-1]
        for argument in arguments:
            result = whole(argument)
            if result is None:
                path.append((argument, iter(argument.args), []))
                break
            results.append(result)
        else:
            path.pop()
            if not path:
                return results[0]
            path[-1][2].append(combine(node, results))
