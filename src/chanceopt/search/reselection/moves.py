"""The moves from one choice of scenarios to the next: descend, release, restart and ruin."""

import numpy as np

from chanceopt.problem.outcomes import Sample
from chanceopt.search.reselection.discarding import Discarding
from chanceopt.search.reselection.kept import MET, Choice, KeptProgram
from chanceopt.search.training import Training

# Descents and releases end by themselves, as a rule. These limits stop those that creep.
_DESCENT_STEPS = 12
_RELEASE_STEPS = 30
# At a degenerate vertex, several discards may be needed before the cost falls.
_IDLE_RELEASES = 3
# The share of ruins that rank with noise, and its sizes, in units of a row's scale.
_NOISY_SHARE = 0.4
_RANKING_NOISES = 0.1, 0.3, 1.0
# The other ruins put back up to one in so many scenarios, and those of up to so many rows.
_PUT_BACK_ONE_IN = 3
_PUT_BACK_ROWS = 2
# The deviation of the gains' logarithms after a ruin, lest the same discards follow again.
_RELEASE_NOISE = 0.7


class Moves:
    """Each move returns a local optimum for a budget: the weight that each group may discard.

    Attributes
    ----------
    kept : KeptProgram
    visited : list of ndarray
        The optimum of every choice on the way.
    """

    def __init__(self, training: Training, sample: Sample, rng: np.random.Generator) -> None:
        self._rng = rng
        self._weights = np.ones(sample.size) if sample.weights is None else sample.weights
        self.kept = KeptProgram(training, sample)
        self._discarding = Discarding(self.kept, training.groups, self._weights, rng)
        self.visited: list[np.ndarray] = []

    @property
    def work(self) -> float:
        return self.kept.program.work

    def descend(self, values: np.ndarray, budget: np.ndarray, noise: float = 0.0) -> Choice | None:
        """Discard the scenarios with the worst values and solve again, while that gains."""
        best = None
        for _ in range(_DESCENT_STEPS):
            found = self._solve(self._discarding.all_but_worst(values, budget, noise))
            if found is None or (best and _has_stalled(found, best)):
                break
            best = found
            values = found.values
            noise = 0.0
        return None if best is None else self._release(best, budget)

    def restart(self, budget: np.ndarray, support: int) -> Choice | None:
        """Descend from the optimum of a few random scenarios, which may lie anywhere.

        They are on average a few more than ``support``, the number that fix an optimum.
        """
        size = self._rng.integers(1, 2 * (support + 1), endpoint=True)
        drawn = self._rng.choice(len(self._weights), size, p=self._weights / self._weights.sum())
        kept = np.zeros((len(budget), len(self._weights)), dtype=bool)
        kept[:, drawn] = True
        found = self.kept.solve(kept)
        return None if found is None else self.descend(found.values, budget)

    def ruin(self, choice: Choice, budget: np.ndarray) -> Choice | None:
        """Rank the scenarios again with noise, or put some back and spend their weight anew."""
        is_violated = choice.values > MET
        if not is_violated.any() or self._rng.random() < _NOISY_SHARE:
            return self.descend(choice.values, budget, self._rng.choice(_RANKING_NOISES))
        found = self._solve(self._discarding.met(choice) | self._put_back(is_violated))
        return None if found is None else self._release(found, budget, _RELEASE_NOISE)

    def _put_back(self, is_violated: np.ndarray) -> np.ndarray:
        """Choose scenarios at random, and all that violate a few rows, which breaks conflicts."""
        draws = self._rng.random(len(self._weights))
        chosen = draws < self._rng.random() / _PUT_BACK_ONE_IN
        if len(is_violated) > 1:
            n_rows = self._rng.integers(1, _PUT_BACK_ROWS, endpoint=True)
            rows = self._rng.choice(np.flatnonzero(is_violated.any(axis=1)), n_rows)
            chosen |= is_violated[rows].any(axis=0)
        return chosen

    def _release(self, choice: Choice, budget: np.ndarray, noise: float = 0.0) -> Choice:
        """Spend what is left of the budget by the duals, solving again after each step."""
        if np.isinf(choice.cost):
            return choice
        kept = self._discarding.met(choice)
        n_idle = 0
        for _ in range(_RELEASE_STEPS):
            fewer = self._discarding.by_duals(choice, kept, budget, noise)
            if np.array_equal(fewer, kept):
                break
            found = self._solve(fewer)
            if found is None or np.isinf(found.cost):
                break
            if found.is_cheaper(choice):
                # Discarded scenarios that the new point meets give their weight back.
                kept = self._discarding.met(found)
                n_idle = 0
            else:
                kept = fewer
                n_idle += 1
            choice = found
            if n_idle > _IDLE_RELEASES:
                break
        return choice

    def _solve(self, kept: np.ndarray) -> Choice | None:
        found = self.kept.solve(kept)
        if found and np.isfinite(found.cost):
            self.visited.append(found.y)
        return found


def _has_stalled(found: Choice, last: Choice) -> bool:
    """While the kept scenarios conflict there is no cost to compare, and any move is progress."""
    if np.array_equal(found.y, last.y):
        return True
    return bool(np.isfinite(last.cost)) and not found.is_cheaper(last)
