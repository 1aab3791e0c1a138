"""What our translation says of the user's constraints at an answer, and how exactly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chanceopt.modelling.forms import ONE, Forms
from chanceopt.modelling.model import Rows
from chanceopt.modelling.translation import Translation
from chanceopt.problem import feasibility

# An uncertain row may be misread by this share of its variation, which moves no rate that we state.
_SHARE_OF_VARIATION = 1e-5
# Candidates meet each row to a tenth of this, and one constraint may take several rows.
_ACCURACY = 10 * feasibility.ACCURACY
# A quadratic form is factored to 1e-8 of its size, so nonlinear terms agree to a little less.
_TERM_ACCURACY = 1e-7


class Element(NamedTuple):
    """One side of one element of a constraint. All cases of its `abs` or `max` belong to it."""

    owners: tuple[int, ...]
    name: str
    side: str


class Expectation(NamedTuple):
    """The excesses that the model should show, as (outcomes, elements).

    Attributes
    ----------
    values, error : ndarray
        The largest of each element's rows, or minus infinity, and the round-off that it may have.
    most : ndarray
        The largest excess that either was counted as a violation, or is within the accuracy.
    is_curved : ndarray of bool, (elements,)
        Whether a conic solver had to bound one of the element's terms.
    """

    values: np.ndarray
    error: np.ndarray
    most: np.ndarray
    is_curved: np.ndarray


class Prediction:
    """The program at its solution ``x``, whose values are reported in the outcome ``mean``."""

    def __init__(self, translation: Translation, x: np.ndarray, mean: np.ndarray) -> None:
        self._translation = translation
        self._solved = x
        self._x = translation.tightened(x)
        self._mean = mean
        self.columns = translation.columns(x, mean)
        self._cost = translation.model.forms[np.array([translation.model.objective])]
        self.objective = float(self._cost.value(self.columns, mean)[0])
        self._rows = translation.problem.rows
        self.n_uncertain = self._rows.n_joint
        self._least_size = feasibility.least_size(translation.problem, x[None])

    def uncertain_values(self, outcomes: np.ndarray) -> np.ndarray:
        """Return the values of the rows that the test counted, as (outcomes, rows)."""
        return self._rows.with_samples(outcomes).values_at(self._x)

    def expectation(self, elements: Sequence[Element], outcomes: np.ndarray) -> Expectation:
        translation = self._translation
        of_uncertain = _elements(translation.uncertain)
        values = self.uncertain_values(outcomes)
        uncertain = largest_by_element(values, of_uncertain, elements)
        noise = largest_by_element(self._noise(values, outcomes), of_uncertain, elements, 0)

        certain = translation.certain_statements()
        of_certain = _elements(certain)
        values = certain.forms.value(self._x, self._mean)
        expected = np.maximum(uncertain, largest_by_element(values, of_certain, elements))
        allowed = self._allowances(certain, elements, np.abs(outcomes).max(axis=0))
        # The certain cases of an uncertain `max` have round-off too, but no solver's error.
        noise += allowed * _TERM_ACCURACY / _ACCURACY
        error = np.where(np.isfinite(uncertain), noise, allowed)

        is_curved = np.zeros(len(elements), dtype=bool)
        if translation.problem.convex is not None:
            for rows, own in ((certain, of_certain), (translation.uncertain, of_uncertain)):
                has_term = rows.forms.having(rows.forms.on(translation.is_term))
                is_curved |= largest_by_element(has_term, own, elements) > 0
        return Expectation(expected, error, np.maximum(uncertain + noise, allowed), is_curved)

    def is_near_its_curves(self) -> bool:
        convex = self._translation.convex_part(self._mean)
        return convex is not None and convex.broken(self._solved, self._least_size) is None

    def agrees_on_objective(self, objective: float) -> bool:
        size = _term_sizes(self._cost, np.abs(self.columns), np.abs(self._mean)).sum()
        return abs(objective - self.objective) <= _ACCURACY * (size + self._least_size)

    def _by_row(self, terms: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        rows = self._rows
        shape = rows.n_joint, outcomes.shape[1]
        return (sparse.csr_array((terms, rows.term_factors, rows.starts), shape) @ outcomes.T).T

    def _noise(self, values: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        """Return how far two evaluations of the uncertain rows may differ."""
        rows = self._rows
        deviations = np.abs(values - np.median(values, axis=0))
        variation = deviations + np.median(deviations, axis=0)
        shares = np.where(self._translation.is_term, _TERM_ACCURACY, feasibility.ROUND_OFF)
        errors = shares * np.abs(self._x)
        certain = abs(rows.fixed) @ errors + feasibility.ROUND_OFF * np.abs(rows.rhs)
        terms = abs(rows.term_matrix) @ errors + feasibility.ROUND_OFF * np.abs(rows.term_constants)
        return _SHARE_OF_VARIATION * variation + certain + self._by_row(terms, np.abs(outcomes))

    def _allowances(
        self, certain: Rows, elements: Sequence[Element], factor_sizes: np.ndarray
    ) -> np.ndarray:
        """Return by how much each element may miss what must always hold."""
        translation = self._translation
        varies = feasibility.varies(translation.problem)
        sizes = np.abs(self._x)

        def allowances(forms: Forms) -> np.ndarray:
            is_varying = forms.on(varies) | (forms.factors != ONE)
            shares = np.where(is_varying, _ACCURACY, feasibility.ROUND_OFF)
            terms = shares * _term_sizes(forms, sizes, factor_sizes)
            return np.bincount(forms.rows, terms, len(forms))

        # A bound on a maximum is as accurate as its pieces. It is the last column of their rows.
        epigraphs = translation.epigraphs.forms
        bounds = np.zeros(len(epigraphs), dtype=np.int64)
        np.maximum.at(bounds, epigraphs.rows, epigraphs.columns)
        np.maximum.at(sizes, bounds, allowances(epigraphs) / _ACCURACY)

        rows = Rows.stacked([certain, translation.equalities, translation.cone_inputs()])
        own = largest_by_element(allowances(rows.forms), _elements(rows), elements, 0)
        return own + _ACCURACY * self._least_size


def largest_by_element(
    values: np.ndarray, own: Sequence[Element], wanted: Sequence[Element], default: float = -np.inf
) -> np.ndarray:
    """Reduce the last axis from the elements ``own``, which may repeat, to those ``wanted``."""
    places = {element: place for place, element in enumerate(wanted)}
    targets = np.array([places.get(element, len(wanted)) for element in own], dtype=np.int64)
    found = np.full((len(wanted) + 1, *values.shape[:-1]), float(default))
    with np.errstate(invalid="ignore"):
        np.maximum.at(found, targets, values.T)
    return found[:-1].T


def _elements(rows: Rows) -> list[Element]:
    # A row's side goes on with the labels of its cases, as in "lower + #0".
    sides = [side.partition(" ")[0] for side in rows.sides]
    return [
        Element(origin.owners, origin.name, side if side in ("lower", "upper") else "")
        for origin, side in zip(rows.origins, sides, strict=True)
    ]


def _term_sizes(forms: Forms, column_sizes: np.ndarray, factor_sizes: np.ndarray) -> np.ndarray:
    sizes = np.append(column_sizes, 1)[forms.columns] * np.append(factor_sizes, 1)[forms.factors]
    return np.abs(forms.values) * sizes
