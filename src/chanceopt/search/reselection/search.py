"""The reselection search. It gives up early where margins do as well."""

import numpy as np

from chanceopt.problem.outcomes import Sample
from chanceopt.search import families
from chanceopt.search.reselection.kept import MOST_WORK, Choice
from chanceopt.search.reselection.moves import Moves
from chanceopt.search.training import Training, total_weight

# The work, in about seconds, for a first look and for the whole search.
_FIRST_LOOK, _WORK = 0.15, 2.0
# The sample has about so many failures, within so many values.
_FAILURES, _VALUES = 500, 1e6


def reselected_candidates(
    training: Training, rng: np.random.Generator, rivals: np.ndarray
) -> np.ndarray:
    """Return points of the working form, safest first; none if they cannot beat ``rivals``."""
    rows, rate, none = training.sample.rows, float(training.aim.rates.min()), rivals[:0]
    size = _VALUES / (rows.n_joint + len(rows.term_rows) / 10)
    if not training.is_discrete:
        size = min(size, _FAILURES / rate)
    sample = training.part(int(max(size, 20 / rate)))
    costs = np.array([training.form.cost_of(y) for y in rivals])
    usage = training.usage(rivals, sample) if len(rivals) else costs
    is_rough = training.is_discrete or len(training.integers) > 0 or not (usage <= 1).any()
    n_bends = len(np.unique(rows.term_matrix.indices))
    # With as many variables as failures, a choice of scenarios fits nothing but noise.
    if not is_rough and n_bends > rate * total_weight(sample) / 4:
        return none

    search = _Search(training, sample, rng)
    if len(rivals):
        start = np.lexsort((costs, usage.clip(min=1)))[0]
        search.offer(search.moves.descend(search.moves.kept.excess(rivals[start]), search.budget))
    search.improve(_FIRST_LOOK, patience=4)
    if not is_rough:
        # A fit to these very scenarios fails more often elsewhere.
        optimism = 1 + (3 * search.support + 2) / search.budget.min()
        rival = costs[usage <= optimism].min()
        if search.best is None or search.best.cost >= rival - 1e-6 * abs(rival):
            return none
    search.improve(_WORK, patience=min(8 + 6 * search.support + 4 * rows.n_joint, 150))
    return search.family()


class _Search:
    def __init__(self, training: Training, sample: Sample, rng: np.random.Generator) -> None:
        self._training, self._sample, self.moves = training, sample, Moves(training, sample, rng)
        self.budget = self.moves.full_budget
        self.best: Choice | None = None

    @property
    def support(self) -> int:
        """How many scenario rows hold the best point in place."""
        if self.best is None or len(self._training.integers):
            return min(len(self._training.form.cost), 10)
        return max(1, len(self.best.numbers) + int(np.count_nonzero(self.best.row_prices)))

    def offer(self, found: Choice | None) -> bool:
        """Keep a choice that is no worse than the best, and say whether it is better."""
        if found is None or (self.best and found.cost > self.best.cost):
            return False
        old, self.best = self.best, found
        return found.cost < (old.cost - 1e-9 * (1 + abs(found.cost)) if old else np.inf)

    def improve(self, until: float, patience: int) -> None:
        moves, n_idle, turn = self.moves, 0, 0
        # Rigid rows have one basin, as a rule, and so gain little from a fresh start.
        period = 4 if self._sample.rows.is_rhs_only.all() else 2
        bends = min(len(np.unique(self._sample.rows.term_matrix.indices)), 12)
        while n_idle < patience and moves.work < until and not self._training.deadline.is_up():
            if self.best is None or turn % period == 0:
                found = moves.restart(self.budget, max(self.support, bends))
            else:
                found = moves.ruin(self.best, self.budget)
            n_idle, turn = 0 if self.offer(found) else n_idle + 1, turn + 1

    def family(self) -> np.ndarray:
        """Follow the best choice to other budgets, and fill the gaps between the points."""
        training, moves = self._training, self.moves
        # These scenarios may conflict at the rate aimed at, where others would not.
        for _ in range(4):
            if self.best is None or np.isinf(self.best.cost):
                self.budget = 1.5 * self.budget
                self.improve(moves.work + _WORK / 8, patience=8)
        centre, budget = self.best, self.budget
        if centre is None:
            return np.zeros((0, len(training.form.cost)))
        noise = training.noise(total_weight(self._sample)).clip(max=0.5)
        for multiples in (
            ((1, 3), (-0.5, -1, -1.5, -2.5, -5, -10, -np.inf)) if training.aim.n_holdout else ()
        ):
            self.best = centre
            for multiple in multiples:
                if training.deadline.is_up() or moves.work > MOST_WORK:
                    break
                self.budget, start = budget * np.exp(multiple * noise), self.best
                found = moves.descend(start.excess, self.budget)
                self.best = found if found and np.isfinite(found.cost) else start
                if training.is_discrete and abs(multiple) < 5 and self.best is found:
                    self.improve(moves.work + _WORK / 12, patience=2 + 3 * self.support)
        points = np.array([centre.y, *moves.visited])
        points = _thinned(training, self._sample, points)
        if not (training.is_discrete or len(training.integers)):
            points = _filled(training, points)
        return families.pareto_front(training, points, keep_ties=False)


def _thinned(training: Training, sample: Sample, points: np.ndarray) -> np.ndarray:
    """Return the cheapest point at each level of usage."""
    points = np.unique(points, axis=0)
    usage, costs = (
        training.usage(points, sample),
        np.array([training.form.cost_of(y) for y in points]),
    )
    caps = np.append(usage.min(), np.exp(-families.levels(float(training.noise().max()))) + 1e-12)
    best = np.where(usage <= caps[caps >= usage.min(), None], costs, np.inf).argmin(axis=1)
    best = np.unique(best)
    return points[best[np.argsort(-costs[best], kind="stable")]]


def _filled(training: Training, points: np.ndarray) -> np.ndarray:
    """Add points on the way between neighbours, where the test is likely to stop."""
    usage = np.maximum.accumulate(training.usage(points))
    wanted = np.exp(-families.levels(float(training.noise().max())))
    return np.vstack(
        (points, families.between(points, usage + 1e-9 * np.arange(len(usage)), wanted))
    )
