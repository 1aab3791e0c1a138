"""Flat arrays of functions that are affine in the variables and in the factors.

They hold what `Forms` holds, in plain arrays, since a model may have a million small expressions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from chanceopt.modelling.forms import ONE, Forms
from chanceopt.problem.factors import spans


@dataclass(frozen=True, eq=False)
class Entries:
    """Element e is the sum of ``value * x[column] * ξ[factor]`` from ``starts[e]`` to the next."""

    starts: np.ndarray
    columns: np.ndarray
    factors: np.ndarray
    values: np.ndarray

    @classmethod
    def of_columns(cls, columns: np.ndarray) -> Self:
        n = len(columns)
        return cls(np.arange(n + 1), columns, np.full(n, ONE), np.ones(n))

    @classmethod
    def of_factors(cls, factors: np.ndarray) -> Self:
        n = len(factors)
        return cls(np.arange(n + 1), np.full(n, ONE), factors, np.ones(n))

    @classmethod
    def of_numbers(cls, numbers: np.ndarray) -> Self:
        is_stored = numbers != 0
        ones = np.full(np.count_nonzero(is_stored), ONE)
        return cls(_starts(is_stored), ones, ones, numbers[is_stored])

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            _starts(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.columns for part in parts]),
            np.concatenate([part.factors for part in parts]),
            np.concatenate([part.values for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> np.ndarray:
        return self.starts[1:] - self.starts[:-1]

    @property
    def elements(self) -> np.ndarray:
        """The element that each entry belongs to."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def forms(self) -> Forms:
        return Forms.of(len(self), self.elements, self.columns, self.factors, self.values)

    def take(self, elements: np.ndarray) -> Self:
        places, _ = spans(self.starts, elements)
        return self._rearranged(self.starts[elements + 1] - self.starts[elements], places)

    def added_into(self, targets: np.ndarray, n: int) -> Self:
        """Return ``n`` sums, where element e goes into the sum ``targets[e]``."""
        sums = np.repeat(targets, self.lengths)
        return self._rearranged(np.bincount(sums, minlength=n), np.argsort(sums, kind="stable"))

    def scaled(self, scale: float) -> Self:
        return type(self)(self.starts, self.columns, self.factors, scale * self.values)

    def times(self, other: Self) -> Self:
        """Multiply element by element. No product may have two columns, or two factors."""
        theirs, ours = spans(other.starts, self.elements)
        return type(self)(
            _starts(self.lengths * other.lengths),
            np.maximum(self.columns[ours], other.columns[theirs]),
            np.maximum(self.factors[ours], other.factors[theirs]),
            self.values[ours] * other.values[theirs],
        )

    def mapped(self, matrix: sparse.csr_array) -> Self:
        """Return ``matrix @ self``, with the entries of each column and factor added up."""
        width = self.factors.max(initial=ONE) + 2
        keys = (self.columns + 1) * width + self.factors + 1
        keys, places = np.unique(keys, return_inverse=True)
        own = sparse.csr_array((self.values, places, self.starts), (len(self), len(keys)))
        product = matrix @ own
        columns, factors = np.divmod(keys[product.indices], width)
        return type(self)(product.indptr.astype(np.int64), columns - 1, factors - 1, product.data)

    def _rearranged(self, lengths: np.ndarray, places: np.ndarray) -> Self:
        return type(self)(
            _starts(lengths), self.columns[places], self.factors[places], self.values[places]
        )


def _starts(lengths: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts
