"""What a front end reads from a user's model, in words that belong to no modelling language."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from chanceopt.errors import InputError
from chanceopt.modelling.forms import Forms

# A term is the largest or the least of its pieces, the sum of their squares, or a curve.
LARGEST, LEAST, SQUARES, CONVEX, CONCAVE = "largest", "least", "squares", "convex", "concave"
# The side of a variable that asks for a whole number.
INTEGRALITY = "integrality"

# Why a model is refused, and how to rewrite it. Each follows the name of a constraint.
TWO_PARAMETERS = (
    "multiplies uncertain parameters together. Make the product a parameter of its own, and "
    "pass its samples."
)
CURVED_PARAMETER = (
    "has a nonlinear function of an uncertain parameter. Make that function's value a parameter "
    "of its own, and pass its samples."
)
UNCERTAIN_CURVE = (
    "has an uncertain parameter, or a variable that adapts, inside a nonlinear function. Only "
    "abs, max and min may hold those. Move the parameter outside, as in (ξx)² = ξ² · x² with "
    "samples of ξ², or bound the function by the largest of some affine ones."
)
NOT_CONVEX = (
    "is not convex in the variables. Keep convex terms (abs, max, squares) on the smaller side "
    "of an inequality or in a cost, and state a choice between cases with binary variables."
)


class Origin(NamedTuple):
    """One element of a variable or of a constraint, as the user knows it.

    ``owners`` are the ids of the objects by which a group may name it, and ``source`` is what a
    message shows of it.
    """

    name: str
    owners: tuple[int, ...] = ()
    source: Any = None

    def refusal(self, reason: str) -> InputError:
        text = "" if self.source is None else " ".join(str(self.source).split())
        shown = f" ({text if len(text) <= 70 else text[:67] + '...'})" if text else ""
        return InputError(f"{self.name}{shown} {reason}")


@dataclass(frozen=True, eq=False)
class Rows:
    """Functions that must not exceed zero. ``sides`` tell apart those of one origin."""

    forms: Forms
    origins: Sequence[Origin]
    sides: Sequence[str]

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        origins = [origin for part in parts for origin in part.origins]
        sides = [side for part in parts for side in part.sides]
        return cls(Forms.stacked([part.forms for part in parts]), origins, sides)

    def __getitem__(self, rows: np.ndarray) -> Self:
        chosen = np.arange(len(self.forms))[rows]
        origins, sides = [self.origins[r] for r in chosen], [self.sides[r] for r in chosen]
        return type(self)(self.forms[chosen], origins, sides)

    @property
    def names(self) -> tuple[str, ...]:
        pairs = zip(self.origins, self.sides, strict=True)
        return tuple(f"{origin.name} ({side})" if side else origin.name for origin, side in pairs)

    def refuse(self, entries: np.ndarray, reason: str) -> None:
        """Raise an error about the first row that has one of the marked entries, if any has."""
        if entries.any():
            raise self.origins[self.forms.rows[entries.argmax()]].refusal(reason)


class Term(NamedTuple):
    """A nonlinear part of an expression, for which a column stands."""

    kind: str
    origin: Origin
    in_objective: bool
    pieces: Sequence[int] = ()
    labels: Sequence[str] = ()


class Curve(NamedTuple):
    """What only CVXPY can state: the terms in ``columns``, or without any, a constraint.

    ``build(read)`` returns it, where ``read(forms)`` gives a CVXPY vector of some ``inputs``.
    """

    origin: Origin
    columns: np.ndarray
    inputs: np.ndarray
    build: Callable[[Callable[[np.ndarray], Any]], Any]


class Excess(NamedTuple):
    """By how much the model's own arithmetic finds one side of a constraint broken.

    ``values`` has a column for each element in ``names``, and a row for each outcome or for all.
    """

    origin: Origin
    names: Sequence[str]
    side: str
    values: np.ndarray


class Evaluation(NamedTuple):
    """The model's own objective in the first of some outcomes, and its excesses in all."""

    objective: float
    excesses: list[Excess]


@dataclass(eq=False)
class Model:
    """The columns are the user's variables and then the terms. All else points into ``forms``.

    ``inequalities`` and ``equalities`` hold (form, origin, side). ``rules`` holds pairs of forms:
    variables, and functions of the parameters that each of those may react to.
    """

    variables: list[Origin] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    is_integer: list[bool] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    inequalities: list[tuple[int, Origin, str]] = field(default_factory=list)
    equalities: list[tuple[int, Origin, str]] = field(default_factory=list)
    rules: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)
    objective: int = field(init=False)
    maximize: bool = False
    forms: Forms = field(init=False)

    @property
    def n_columns(self) -> int:
        return len(self.variables) + len(self.terms)

    def add_terms(self, terms: Sequence[Term]) -> np.ndarray:
        """Return the columns of new terms. All variables must have been added before."""
        self.terms += terms
        return np.arange(self.n_columns - len(terms), self.n_columns)

    def rows(self, listed: Sequence[tuple[int, Origin, str]]) -> Rows:
        forms = self.forms[np.array([row[0] for row in listed], dtype=np.int64)]
        return Rows(forms, [row[1] for row in listed], [row[2] for row in listed])


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """Return the names of an array's elements, row by row."""
    if not shape:
        return [name]
    labels = [map(str, range(length)) for length in shape]
    return [f"{name}[{', '.join(index)}]" for index in product(*labels)]
