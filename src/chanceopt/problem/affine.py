"""What the two stores of affine rows share: the interface of rows, by matrix products."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from chanceopt.problem.groups import Groups
from chanceopt.problem.outcomes import Sample
from chanceopt.problem.uncertain import Tally, UncertainRows

if TYPE_CHECKING:
    from chanceopt.problem.factors import FactorRows


class AffineRows(UncertainRows):
    """Rows ``u(x) + ξ @ w(x) <= 0``, with u and w affine. Their counts forgive round-off."""

    @property
    @abstractmethod
    def factors(self) -> "FactorRows":
        """The same rows, with u and w spelt out."""

    @property
    def table(self) -> np.ndarray:
        return self.factors.samples

    def values_at(self, x: np.ndarray) -> np.ndarray:
        rows = self.factors
        shape = rows.n_joint, rows.samples.shape[1]
        slopes = sparse.csr_array((rows.terms(x), rows.term_factors, rows.starts), shape)
        return (slopes @ rows.samples.T).T + (rows.fixed @ x - rows.rhs)

    def mean_gradient(self, x: np.ndarray, row: int, weights: np.ndarray) -> np.ndarray:
        """The mean of an affine row is that row in the mean scenario."""
        rows = self.factors
        own = slice(rows.starts[row], rows.starts[row + 1])
        mean = weights @ rows.samples[:, rows.term_factors[own]] / weights.sum()
        return rows.fixed[[row]].toarray()[0] + mean @ rows.term_matrix[own]

    def violated(self, x: np.ndarray) -> np.ndarray:
        return Sample(self.factors).violated(x)

    def tally(self, points: np.ndarray, groups: Groups, weights: np.ndarray | None = None) -> Tally:
        return Sample(self.factors, weights).tally(points, groups)

    def blurred(self, x: np.ndarray) -> np.ndarray:
        return Sample(self.factors).blurred(x)
