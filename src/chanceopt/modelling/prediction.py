"""What our translation says of the user's constraints at an answer, and how exactly."""

from collections.abc import Mapping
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


# One side of one element of a constraint, as its owners, name and side. All cases of its `abs` or
# `max` belong to it. A model may have a million, and a plain tuple is the quickest to make.
Element = tuple[tuple[int, ...], str, str]


class Expectation(NamedTuple):
    """The excesses that some elements should show, with a row for each outcome or one for all.

    Attributes
    ----------
    places : ndarray of int
        The elements' places.
    values, error : ndarray
        The largest of each element's rows, or minus infinity, and the round-off that it may have.
    most : ndarray
        The largest excess that either was counted as a violation, or is within the accuracy.
    """

    places: np.ndarray
    values: np.ndarray
    error: np.ndarray
    most: np.ndarray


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
        self._certain = translation.certain_statements()
        self.n_uncertain = self._rows.n_joint
        self._least_size = feasibility.least_size(translation.problem, x[None])

    def uncertain_values(self, outcomes: np.ndarray) -> np.ndarray:
        """Return the values of the rows that the test counted, as (outcomes, rows)."""
        return self._rows.with_samples(outcomes).values_at(self._x)

    def expectations(
        self, places: Mapping[Element, int], outcomes: np.ndarray
    ) -> tuple[Expectation, Expectation]:
        """Return what is expected of the elements that have uncertain rows, and of the others."""
        of_certain = _places(self._certain, places)
        values = self._certain.forms.value(self._x, self._mean)
        certain = largest_by_place(values, of_certain, len(places))
        allowed = self._allowances(of_certain, places, np.abs(outcomes).max(axis=0))

        of_uncertain = _places(self._translation.uncertain, places)
        some = np.unique(of_uncertain[of_uncertain >= 0])
        among = np.where(of_uncertain >= 0, np.searchsorted(some, of_uncertain), -1)
        values = self.uncertain_values(outcomes)
        uncertain = largest_by_place(values, among, len(some))
        noise = largest_by_place(self._noise(values, outcomes), among, len(some), 0)
        # The certain cases of an uncertain `max` have round-off too, but no solver's error.
        noise += allowed[some] * _TERM_ACCURACY / _ACCURACY
        expected = np.maximum(uncertain, certain[some])
        most = np.maximum(uncertain + noise, allowed[some])

        rest = np.delete(np.arange(len(places)), some)
        return (
            Expectation(some, expected, noise, most),
            Expectation(rest, certain[None, rest], allowed[None, rest], allowed[None, rest]),
        )

    def is_conic(self, places: Mapping[Element, int]) -> np.ndarray:
        """Return, for each element, whether a conic solver had to bound one of its terms."""
        translation = self._translation
        if translation.problem.convex is None:
            return np.zeros(len(places), dtype=bool)
        rows = Rows.stacked([self._certain, translation.uncertain])
        has_term = rows.forms.having(rows.forms.on(translation.is_term))
        return largest_by_place(has_term, _places(rows, places), len(places)) > 0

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
        self, of_certain: np.ndarray, places: Mapping[Element, int], factor_sizes: np.ndarray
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

        others = Rows.stacked([translation.equalities, translation.cone_inputs()])
        by_row = np.append(allowances(self._certain.forms), allowances(others.forms))
        of_row = np.append(of_certain, _places(others, places))
        own = largest_by_place(by_row, of_row, len(places), 0)
        return own + _ACCURACY * self._least_size


def largest_by_place(
    values: np.ndarray, places: np.ndarray, n_places: int, default: float = -np.inf
) -> np.ndarray:
    """Reduce the last axis to the largest value in each place. The place -1 is left out."""
    found = np.full((n_places + 1, *values.shape[:-1]), float(default))
    with np.errstate(invalid="ignore"):
        np.maximum.at(found, places, values.T)
    return found[:-1].T


def _places(rows: Rows, places: Mapping[Element, int]) -> np.ndarray:
    """Return the place of each row's element, or -1."""
    # A row's side goes on with the labels of its cases, as in "lower + #0".
    first_words = {side: side.partition(" ")[0] for side in set(rows.sides)}
    plain = {side: word if word in ("lower", "upper") else "" for side, word in first_words.items()}
    found = [
        places.get((origin.owners, origin.name, plain[side]), -1)
        for origin, side in zip(rows.origins, rows.sides, strict=True)
    ]
    return np.array(found, dtype=np.int64)


def _term_sizes(forms: Forms, column_sizes: np.ndarray, factor_sizes: np.ndarray) -> np.ndarray:
    sizes = np.append(column_sizes, 1)[forms.columns] * np.append(factor_sizes, 1)[forms.factors]
    return np.abs(forms.values) * sizes
