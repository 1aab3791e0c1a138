"""One step toward the cheapest way to share a group's risk among its rows.

Let m be the rows' margins, and P(m) the chance that any of them fails. At the optimum of::

    minimize cost(m)   subject to   P(m) <= rate

each row's dual, ∂cost/∂m, is in one ratio to its density, -∂P/∂m: that of the scenarios which it
alone is about to lose. Under an exponential tail, a density falls by a factor of e with each tail
scale of margin. So, in tail scales, the step that would meet this condition is::

    step = log(row's share of density * scale / row's share of dual * scale)

This fixed-point iteration is a heuristic of our own.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from chanceopt.search.margins.records import Margins
from chanceopt.search.margins.spread import Spread
from chanceopt.search.margins.tails import Tails
from chanceopt.search.margins.tilt import tilt_change
from chanceopt.search.margins.trial import NEAR_RATE, Trial
from chanceopt.search.training import Training, total_weight

# The kernel's bandwidth, in tail scales, is this over the fifth root of the number of failures,
# as is usual for a density.
_BANDWIDTH = 0.5
_BANDWIDTH_POWER = -0.2
# Rows that fail together are told apart this much more finely than the limit is smoothed.
_SHARPNESS = 3.0
# Scenarios at a row's limit are trusted over the shared tail once there are about so many.
_TRUSTED_SCENARIOS = 4.0
# A group with none at its limit counts as having so many, which the shared tail divides.
_LEAST_SCENARIOS = 0.01
# Hazards within this range neither overflow nor vanish under exp.
_HAZARDS = -50, 600
# Rows without a dual give up their risk only until they hold this share between them. It is
# divided by the number of rows with more than the second share.
_NEGLIGIBLE_SHARE = 0.02
_VISIBLE_SHARE = 1e-3
# These keep logarithms and quotients finite.
_LEAST_SHARE = 1e-9
_TINY = 1e-300

# Each row takes a share of its step, its gain. That falls when the step changes its sign, and
# else rises: without this, rows with bounded or discrete tails never settle.
_FIRST_GAIN = 0.7
_GAIN_FALL = 0.5
_GAIN_RISE = 1.15
# The exponential tail is trusted for so many tail scales: in a step, and in its promised saving.
_LONGEST_STEP = 1
_LONGEST_PROMISE = 2
# Rows that stand in for each other take turns at having a dual. So steps follow a moving average,
# in which the last duals have this weight.
_DUAL_WEIGHT = 0.6
# The tilt is noisy. Its changes are halved after so many steps, and go on falling.
_TILT_HALVING = 4
# The rounds end within this distance of the rate, once no row needs a longer step than this, and
# the step promises less than this share of what one tail scale on every row costs.
_FINAL_DISTANCE = 0.05
_FINAL_STEP = 0.5
_FINAL_PROMISE = 2e-3
# A row that deserves more failures than this must have some, or its tail has ended.
_SURE_FAILURES = 10


class Stepper:
    """Takes damped steps, each from the trial of the margins that it returned before."""

    def __init__(self, training: Training, spread: Spread) -> None:
        n_rows = len(training.groups.of_row)
        self._training = training
        self._spread = spread
        self._n_steps = 0
        self._has_levelled = False
        self._gain = np.full(n_rows, _FIRST_GAIN)
        self._last_full_step = np.zeros(n_rows)
        self._duals = np.zeros(n_rows)

    def after(self, trial: Trial) -> Margins | None:
        """Return the margins to try next, or None if they promise too little."""
        if self._n_steps == 0 and trial.distance > NEAR_RATE and not self._has_levelled:
            # Equal margins suit rows that fail together or have bounded tails. So they get a trial
            # at the right level, where the densities are also worth measuring.
            self._has_levelled = True
            return trial.raised(trial.shift)
        self._duals += (trial.solution.duals - self._duals) * (_DUAL_WEIGHT if self._n_steps else 1)
        at_limit = _weights_at_limit(self._training, trial.tails, trial.shift)
        full_step = _full_step(self._training, trial, at_limit, self._duals)
        step = self._damped(full_step)
        tilt = tilt_change(trial, at_limit, self._spread) / (1 + self._n_steps / _TILT_HALVING)
        self._n_steps += 1
        if _has_converged(trial, full_step, step, tilt):
            return None
        margins = trial.raised(_amounts(self._training, trial, step))
        return replace(margins, tilt=margins.tilt + tilt)

    def _damped(self, full_step: np.ndarray) -> np.ndarray:
        agreement = full_step * self._last_full_step
        self._gain[agreement < 0] *= _GAIN_FALL
        self._gain[agreement > 0] *= _GAIN_RISE
        self._last_full_step = full_step
        return (self._gain.clip(max=1) * full_step).clip(-_LONGEST_STEP, _LONGEST_STEP)


def _weights_at_limit(training: Training, tails: Tails, shift: np.ndarray) -> np.ndarray:
    """Return each near miss's weight among the scenarios that its row alone is about to lose.

    A scenario counts by a logistic kernel on its worst row's distance from the limit, after the
    ``shift``. A softmax divides that among its rows. A row's sum estimates density * scale, up to
    a factor that its group shares.
    """
    n_failures = training.aim.rates * total_weight(tails.sample)
    in_scales = (_BANDWIDTH * n_failures**_BANDWIDTH_POWER).clip(max=_BANDWIDTH)
    bandwidth = tails.scale * in_scales[training.groups.of_row]
    distance = (tails.values - shift[tails.rows]) / bandwidth[tails.rows]
    weights = np.empty(len(distance))
    for group in tails.groups_at_risk():
        own = tails.entries(group)
        scenarios = tails.scenarios[own]
        worst_by_scenario = np.full(tails.sample.size, -np.inf)
        np.maximum.at(worst_by_scenario, scenarios, distance[own])
        worst = worst_by_scenario[scenarios]
        softmax = np.exp(_SHARPNESS * (distance[own] - worst))
        softmax /= np.bincount(scenarios, softmax)[scenarios]
        weights[own] = expit(worst) * expit(-worst) * softmax * tails.weights[own]
    return weights


def _full_step(
    training: Training, trial: Trial, at_limit: np.ndarray, duals: np.ndarray
) -> np.ndarray:
    """Return the step of this module's formula, by row. A positive one makes the row safer."""
    held = _held_shares(training, trial, at_limit)
    deserved = _shares(training, duals * trial.tails.scale)
    has_dual = deserved > 0
    negligible = _NEGLIGIBLE_SHARE / _group_sums(training, held > _VISIBLE_SHARE).clip(min=1)
    target = np.where(has_dual, deserved.clip(min=_LEAST_SHARE), negligible)
    step = np.log((held + _LEAST_SHARE) / target)
    # A row without a dual saves nothing by taking more risk.
    step = np.where(has_dual, step, step.clip(min=0))
    can_move = (trial.tails.tail_size > 0) & (_group_sums(training, deserved) > 0)
    return np.where(can_move, step, 0)


def _held_shares(training: Training, trial: Trial, at_limit: np.ndarray) -> np.ndarray:
    """Return each row's share of density * scale: as seen, or else as the shared tail predicts."""
    tails = trial.tails
    is_at_risk = tails.tail_size > 0
    seen = np.bincount(tails.rows, at_limit, len(is_at_risk))
    hazard = tails.common_hazard + trial.shift / np.where(is_at_risk, tails.common_scale, 1)
    chances = np.exp(-hazard.clip(*_HAZARDS)) * is_at_risk
    predicted = _shares(training, chances) * _group_sums(training, seen).clip(min=_LEAST_SCENARIOS)
    evidence = np.square(np.maximum(seen, predicted))
    trust = evidence / (evidence + _TRUSTED_SCENARIOS**2)
    return _shares(training, trust * seen + (1 - trust) * predicted)


def _has_converged(trial: Trial, full_step: np.ndarray, step: np.ndarray, tilt: np.ndarray) -> bool:
    """Say whether the trial is at its rate, and the step and the tilt would save next to nothing.

    Near an optimum, the saving is of second order in both.
    """
    if trial.solution.is_boxed or trial.distance >= _FINAL_DISTANCE or step.max() > _FINAL_STEP:
        return False
    angle = np.abs(tilt).sum() / (np.abs(trial.solution.tangent[tilt != 0]).sum() or 1)
    by_row = step * full_step.clip(-_LONGEST_PROMISE, _LONGEST_PROMISE) + angle**2
    return bool(trial.scale_cost @ by_row <= _FINAL_PROMISE * trial.scale_cost.sum())


def _amounts(training: Training, trial: Trial, step: np.ndarray) -> np.ndarray:
    """Return by how much to raise each row, in its own units, to take a step and keep the rate."""
    tails = trial.tails
    of_row = training.groups.of_row
    step = step * tails.scale
    # A margin beyond the end of a bounded tail buys nothing, and its tiny scale is no guide. Such
    # a row comes back to its highest value at once.
    deserved_rate = _shares(training, trial.scale_cost) * training.aim.rates[of_row]
    should_fail = deserved_rate * total_weight(tails.sample) > _SURE_FAILURES
    step = np.where(should_fail & (step < 0), np.minimum(step, tails.highest), step)
    shifts, _ = tails.shifts(step)
    # A row must lose its slack before it gets any safer.
    slack = np.where(step > 0, trial.solution.slack.clip(min=0), 0)
    return step + shifts[of_row] * tails.scale + slack


def _group_sums(training: Training, per_row: np.ndarray) -> np.ndarray:
    """Return for each row the sum over its group."""
    of_row = training.groups.of_row
    return np.bincount(of_row, per_row)[of_row]


def _shares(training: Training, per_row: np.ndarray) -> np.ndarray:
    return per_row / _group_sums(training, per_row).clip(min=_TINY)
