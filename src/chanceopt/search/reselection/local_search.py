"""An iterated local search: restart or ruin, and keep the best choice."""

import numpy as np

from chanceopt.problem.factors import FactorRows
from chanceopt.problem.outcomes import Sample
from chanceopt.search.reselection.kept import Choice
from chanceopt.search.reselection.moves import Moves
from chanceopt.search.training import Training

# One move in so many is a restart. Random right-hand sides alone have one basin, as a rule.
_RESTART_PERIOD = 2
_RHS_RESTART_PERIOD = 4
# Where no duals show the support, it is taken to be the number of variables, up to this.
_ASSUMED_SUPPORT = 10
# A restart allows for a scenario for each variable with random coefficients, up to so many.
_RESTART_SUPPORT = 12


class LocalSearch:
    """Holds the ``best`` choice so far for the ``budget``. A caller may set both."""

    def __init__(
        self, training: Training, sample: Sample, budget: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._training = training
        self._rows = sample.rows
        self.moves = Moves(training, sample, rng)
        self.budget = budget
        self.best: Choice | None = None

    @property
    def support(self) -> int:
        """How many scenario rows hold the best point in place."""
        if self.best is None or len(self._training.integers):
            return min(len(self._training.form.cost), _ASSUMED_SUPPORT)
        return max(1, len(self.best.cut_duals) + int(np.count_nonzero(self.best.rhs_duals)))

    def improve(self, until: float, patience: int) -> None:
        """Move until the work reaches ``until``, or ``patience`` moves in a row gain nothing."""
        period = _RHS_RESTART_PERIOD if self._rows.is_rhs_only.all() else _RESTART_PERIOD
        least_support = min(n_random_columns(self._rows), _RESTART_SUPPORT)
        n_moves = 0
        n_idle = 0
        while n_idle < patience and self.moves.work < until and not self._training.deadline.is_up():
            if self.best is None or n_moves % period == 0:
                found = self.moves.restart(self.budget, max(self.support, least_support))
            else:
                found = self.moves.ruin(self.best, self.budget)
            n_moves += 1
            n_idle = 0 if self._offer(found) else n_idle + 1

    def _offer(self, found: Choice | None) -> bool:
        """Keep a choice that is no worse than the best, and say whether it is better."""
        old = self.best
        if found is None or (old and found.cost > old.cost):
            return False
        self.best = found
        return found.is_cheaper(old) if old else bool(np.isfinite(found.cost))


def n_random_columns(rows: FactorRows) -> int:
    """Return the number of variables that have random coefficients."""
    return len(np.unique(rows.term_matrix.indices))
