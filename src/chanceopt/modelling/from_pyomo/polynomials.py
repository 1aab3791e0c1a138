"""Polynomials of degree at most 2 in the columns, and at most 1 in the factors."""

from collections.abc import Iterable

from chanceopt.modelling.forms import ONE
from chanceopt.modelling.model import NOT_CONVEX, TWO_PARAMETERS, Origin

# The key (i, j, f) stands for x[i] * x[j] * ξ[f], with i >= j. No value is zero.
Polynomial = dict[tuple[int, int, int], float]
_CONSTANT = ONE, ONE, ONE


def constant(value: float) -> Polynomial:
    return {_CONSTANT: float(value)} if value else {}


def of_column(column: int) -> Polynomial:
    return {(column, ONE, ONE): 1.0}


def of_factor(factor: int) -> Polynomial:
    return {(ONE, ONE, factor): 1.0}


def as_number(polynomial: Polynomial) -> float | None:
    """Return the value of a polynomial that is constant, and None for any other."""
    if len(polynomial) > (_CONSTANT in polynomial):
        return None
    return polynomial.get(_CONSTANT, 0.0)


def scaled(polynomial: Polynomial, scale: float) -> Polynomial:
    return {key: scale * value for key, value in polynomial.items()} if scale else {}


def total(parts: Iterable[Polynomial]) -> Polynomial:
    longest, *others = sorted(parts, key=len, reverse=True) or [{}]
    found = longest.copy()
    for part in others:
        for key, value in part.items():
            found[key] = found.get(key, 0.0) + value
            if not found[key]:
                del found[key]
    return found


def product(left: Polynomial, right: Polynomial, origin: Origin) -> Polynomial:
    if (scale := as_number(left)) is not None:
        return scaled(right, scale)
    if (scale := as_number(right)) is not None:
        return scaled(left, scale)
    parts = []
    for (*left_columns, left_factor), left_value in left.items():
        part = {}
        for (*right_columns, right_factor), right_value in right.items():
            first, second, third, _ = sorted(left_columns + right_columns, reverse=True)
            if third != ONE:
                raise origin.refusal(NOT_CONVEX)
            if left_factor != ONE and right_factor != ONE:
                raise origin.refusal(TWO_PARAMETERS)
            key = first, second, max(left_factor, right_factor)
            part[key] = left_value * right_value
        parts.append(part)
    return total(parts)
