"""Reselection: a local search over the scenarios to discard. It is a heuristic of our own, for

    minimise    cost(y)
    subject to  the scenarios that y violates in the group g weigh at most budget[g].

It gives up early where the margin search does as well. Otherwise it follows its best choice to
other budgets, and the points on the way become a family for the holdout test.
"""

import numpy as np

from chanceopt.problem.outcomes import Sample
from chanceopt.search import families
from chanceopt.search.reselection.kept import MOST_WORK
from chanceopt.search.reselection.local_search import LocalSearch, n_random_columns
from chanceopt.search.training import Training, total_weight

# Reselection's subsample has at most so many values of rows, which keeps a move to milliseconds.
# Ten terms take as long as one value.
_MOST_VALUES = 1e6
_TERMS_PER_VALUE = 10
# It is sized for between so many violated scenarios. More add little, unless the data are discrete.
_LEAST_FAILURES = 20
_MOST_FAILURES = 500
# With fewer failures for each variable, a choice of smooth scenarios fits nothing but noise.
_FAILURES_PER_VARIABLE = 4
# Weights that add up to a budget on paper may exceed it by round-off.
_ROUND_OFF = 1e-13

# The work, in about seconds, and the fruitless moves in a row, for a first look.
_FIRST_WORK = 0.15
_FIRST_PATIENCE = 4
# The same for the whole search. Each binding scenario and each row gives more moves to try.
_WORK = 2.0
_LEAST_PATIENCE = 8
_PATIENCE_PER_SUPPORT = 6
_PATIENCE_PER_ROW = 4
_MOST_PATIENCE = 150
# A fit to these very scenarios fails in more fresh ones: so many for each that binds, and a few.
_OVERFIT_PER_SUPPORT = 3
_LEAST_OVERFIT = 2
# A rival's cost must be beaten by this share; less is the engines' tolerance.
_LEAST_LEAD = 1e-6

# Scenarios that conflict get a budget larger by this factor, so many times, each with this work.
_BUDGET_GROWTH = 1.5
_GROWTHS = 4
_GROWTH_WORK = _WORK / 8
# The family's other budgets are ``budget * exp(multiple * noise)``, on two walks from the best.
# The last is a budget of 0.
_WALKS = (1, 3), (-0.5, -1, -1.5, -2.5, -5, -10, -np.inf)
# More noise than this would make their steps too long to descend.
_MOST_NOISE = 0.5
# Within this multiple the test may well stop, so discrete data get a short search at each budget.
_NEAR_MULTIPLE = 5
_STEP_WORK = _WORK / 12
_STEP_PATIENCE = 2
_STEP_PATIENCE_PER_SUPPORT = 3
# Usages that differ by less are equal; and this much sets equal ones apart, for interpolation.
_SAME_USAGE = 1e-12
_USAGE_STEP = 1e-9


def reselected_candidates(
    training: Training, rng: np.random.Generator, rivals: np.ndarray
) -> np.ndarray:
    """Return points of the working form, safest first; none if they cannot beat ``rivals``."""
    sample = training.part(_sample_size(training))
    budget = training.aim.rates * total_weight(sample) * (1 + _ROUND_OFF)
    costs = _costs(training, rivals)
    usage = training.usage(rivals, sample) if len(rivals) else np.zeros(0)
    margins_suit = _is_continuous(training) and (usage <= 1).any()
    if margins_suit and _FAILURES_PER_VARIABLE * n_random_columns(sample.rows) > budget.min():
        return rivals[:0]

    search = LocalSearch(training, sample, budget, rng)
    if len(rivals):
        # The cheapest rival within the budget, or else the nearest to it.
        start = rivals[np.lexsort((costs, usage.clip(min=1)))[0]]
        search.best = search.moves.descend(search.moves.kept.values(start), budget)
    search.improve(_FIRST_WORK, _FIRST_PATIENCE)
    if margins_suit and not _beats(search, costs, usage):
        return rivals[:0]
    patience = _LEAST_PATIENCE + _PATIENCE_PER_SUPPORT * search.support
    patience += _PATIENCE_PER_ROW * sample.rows.n_joint
    search.improve(_WORK, min(patience, _MOST_PATIENCE))
    _raise_budget_until_feasible(search)
    return _family(training, sample, search)


def _sample_size(training: Training) -> int:
    rows = training.sample.rows
    rate = float(training.aim.rates.min())
    size = _MOST_VALUES / (rows.n_joint + len(rows.term_rows) / _TERMS_PER_VALUE)
    if not training.is_discrete:
        size = min(size, _MOST_FAILURES / rate)
    return int(max(size, _LEAST_FAILURES / rate))


def _is_continuous(training: Training) -> bool:
    """Say whether a small step changes the violation a little, and keeps a point feasible."""
    return not training.is_discrete and not len(training.integers)


def _costs(training: Training, points: np.ndarray) -> np.ndarray:
    return np.array([training.form.cost_of(y) for y in points])


def _beats(search: LocalSearch, costs: np.ndarray, usage: np.ndarray) -> bool:
    """Say whether the search beats each rival that would fail as often on fresh scenarios."""
    overfit = _OVERFIT_PER_SUPPORT * search.support + _LEAST_OVERFIT
    rival = costs[usage <= 1 + overfit / search.budget.min()].min()
    return search.best is not None and search.best.cost < rival - _LEAST_LEAD * abs(rival)


def _raise_budget_until_feasible(search: LocalSearch) -> None:
    """These scenarios may conflict at the rate aimed at, where others would not."""
    for _ in range(_GROWTHS):
        if search.best and np.isfinite(search.best.cost):
            return
        search.budget = _BUDGET_GROWTH * search.budget
        search.improve(search.moves.work + _GROWTH_WORK, _LEAST_PATIENCE)


def _family(training: Training, sample: Sample, search: LocalSearch) -> np.ndarray:
    centre = search.best
    if centre is None:
        return np.zeros((0, len(training.form.cost)))
    if training.aim.n_holdout:
        _visit_other_budgets(training, sample, search)
    usage_grid = np.exp(-families.levels(float(training.noise().max())))
    points = np.array([centre.y, *search.moves.visited])
    points = _thinned(training, sample, points, usage_grid)
    if _is_continuous(training):
        points = _filled(training, points, usage_grid)
    return families.pareto_front(training, points, keep_ties=False)


def _visit_other_budgets(training: Training, sample: Sample, search: LocalSearch) -> None:
    """Descend from each budget's best choice at the next budget."""
    centre = search.best
    budget = search.budget
    noise = training.noise(total_weight(sample)).clip(max=_MOST_NOISE)
    for walk in _WALKS:
        search.best = centre
        for multiple in walk:
            if training.deadline.is_up() or search.moves.work > MOST_WORK:
                return
            assert search.best is not None
            search.budget = budget * np.exp(multiple * noise)
            found = search.moves.descend(search.best.values, search.budget)
            if found is None or np.isinf(found.cost):
                continue
            search.best = found
            if training.is_discrete and abs(multiple) < _NEAR_MULTIPLE:
                patience = _STEP_PATIENCE + _STEP_PATIENCE_PER_SUPPORT * search.support
                search.improve(search.moves.work + _STEP_WORK, patience)


def _thinned(
    training: Training, sample: Sample, points: np.ndarray, usage_grid: np.ndarray
) -> np.ndarray:
    """Return the safest point and the cheapest within each usage of the grid, dearest first."""
    points = np.unique(points, axis=0)
    usage = training.usage(points, sample)
    costs = _costs(training, points)
    caps = np.append(usage.min(), usage_grid + _SAME_USAGE)
    caps = caps[caps >= usage.min()]
    chosen = np.unique(np.where(usage <= caps[:, None], costs, np.inf).argmin(axis=1))
    return points[chosen[np.argsort(-costs[chosen], kind="stable")]]


def _filled(training: Training, points: np.ndarray, usage_grid: np.ndarray) -> np.ndarray:
    """Add a point for each usage of the grid, on the line between its neighbours."""
    rising = np.maximum.accumulate(training.usage(points)) + _USAGE_STEP * np.arange(len(points))
    return np.vstack((points, families.between(points, rising, usage_grid)))
