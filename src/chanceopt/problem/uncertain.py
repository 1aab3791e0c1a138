"""The one interface of uncertain rows: whatever can be evaluated on scenarios."""

from abc import abstractmethod
from typing import NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
from scipy import sparse

from chanceopt.problem.arrays import blocks
from chanceopt.problem.groups import Groups


class Tally(NamedTuple):
    """The violated scenarios' number or weight, as (points, groups) and (points, rows)."""

    groups: np.ndarray
    rows: np.ndarray

    def plus(self, other: "Tally") -> "Tally":
        return Tally(self.groups + other.groups, self.rows + other.rows)


@runtime_checkable
class UncertainRows(Protocol):
    """N scenarios ξ of m joint rows ``g(x, ξ) <= 0`` in d variables.

    A new kind of row inherits from this, and writes the abstract members. The others follow from
    those, and it may replace them by quicker ones.
    """

    @property
    @abstractmethod
    def table(self) -> np.ndarray:
        """The random numbers, (N, F). The checks for dependent scenarios read these."""

    @property
    @abstractmethod
    def n_joint(self) -> int:
        """The number m of rows."""

    @abstractmethod
    def take(self, scenarios: slice | np.ndarray) -> Self:
        """Return the same rows in some of the scenarios."""

    @abstractmethod
    def values_at(self, x: np.ndarray) -> np.ndarray:
        """Return g(x, ξ) as (N, m). A row holds where its value is at most 0, and NaN fails."""

    @abstractmethod
    def mean_gradient(self, x: np.ndarray, row: int, weights: np.ndarray) -> np.ndarray:
        """Return the gradient in x, (d,), of one row's mean ``Σ wᵢ g(x, ξᵢ) / Σ wᵢ``."""

    @property
    def n_scenarios(self) -> int:
        return len(self.table)

    @property
    def width(self) -> int:
        """About how many numbers one scenario takes. Samples and blocks are sized by this."""
        return self.table.shape[1] + self.n_joint

    @property
    def is_rhs_only(self) -> np.ndarray:
        """For each row, whether it is known that only its right-hand side is random."""
        return np.zeros(self.n_joint, dtype=bool)

    @property
    def layout(self) -> list[np.ndarray]:
        """Arrays that are equal in two draws only if their tables' columns mean the same."""
        return [np.array(self.table.shape[1])]

    def violated(self, x: np.ndarray) -> np.ndarray:
        """Return, for each scenario, whether the point breaks any row."""
        return np.any(~(self.values_at(x) <= 0), axis=1)

    def tally(self, points: np.ndarray, groups: Groups, weights: np.ndarray | None = None) -> Tally:
        """Count the violations of (P, d) points, or add up the scenarios' weights."""
        if weights is None:
            weights = np.ones(self.n_scenarios)
        places = np.arange(self.n_joint), groups.of_row
        membership = sparse.csr_array((np.ones(self.n_joint), places))
        by_group = np.zeros((len(points), len(groups)))
        by_row = np.zeros((len(points), self.n_joint))
        for block in blocks(self.n_scenarios, self.width):
            part = self.take(block)
            for index, x in enumerate(points):
                fails = ~(part.values_at(x) <= 0)
                by_row[index] += weights[block] @ fails
                by_group[index] += weights[block] @ (fails @ membership > 0)
        return Tally(by_group, by_row)

    def blurred(self, x: np.ndarray) -> np.ndarray:
        """Return the rows near binding whose scenarios are known to differ only by round-off."""
        return np.zeros(0, dtype=np.int64)
