"""The rounds that share each group's risk among its rows, and set the level of its margins."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from chanceopt.problem.outcomes import Sample
from chanceopt.search.margins.cuts import MarginProgram
from chanceopt.search.margins.near_misses import rhs_bulk, tail_share
from chanceopt.search.margins.records import ZERO_DEVIATION, Margins
from chanceopt.search.margins.steps import Stepper
from chanceopt.search.margins.trial import Trial
from chanceopt.search.training import Training

# The first margins divide a group's rate among so many of its rows at most, as few ever bind.
_BINDING_ROWS = 8
# A normal tail's scale, in deviations, at the usual risks.
_NORMAL_STRIDE = 0.35
# The most rounds, and the most once the engine's work passes so many seconds.
_ROUNDS = 16
_COSTLY_ROUNDS = 6
_COSTLY_WORK = 3.0
# The rounds look at scenarios with about so many failures, or at so many values if that is less,
# but at no fewer failures than the least.
_FAILURES = 20_000
_VALUES = 1e7
_LEAST_FAILURES = 500
# A scenario costs a value for each row near its limit, which so many are at most, and one for
# every so many factors.
_NEAR_ROWS = 100
_FACTORS_PER_VALUE = 8
# At last, all the scenarios set the level: in so many rounds, or to within so many tail scales.
_CALIBRATION_ROUNDS = 3
_CALIBRATED = 0.1


class Allocation(NamedTuple):
    """Margins at which the training scenarios fail at the rate aimed at.

    Raising each row's multiple, or else its offset, by its ``stride`` divides that rate by about e.
    """

    margins: Margins
    stride: np.ndarray

    def safer(self, n_strides: np.ndarray, is_rhs_only: np.ndarray) -> Margins:
        """Return the margins, raised by so many strides in each row."""
        step = n_strides * self.stride
        multiple = self.margins.multiple + step * ~is_rhs_only
        offset = self.margins.offset + step * is_rhs_only
        return replace(self.margins, multiple=multiple, offset=offset)


def first_allocation(training: Training) -> Allocation:
    """Return the margins that Bonferroni's inequality gives a few normal rows in each group."""
    rows = training.sample.rows
    of_row = training.groups.of_row
    n_binding = np.bincount(of_row).clip(max=_BINDING_ROWS)
    multiple = -ndtri(training.aim.rates / n_binding)[of_row]
    # A random right-hand side counts as the normal one of the same mean and size. A standard
    # normal's size is its density where the tail starts, over the tail's share.
    bulk = rhs_bulk(training)
    share = tail_share(training)
    normal_size = np.exp(-(ndtri(share) ** 2) / 2) / np.sqrt(2 * np.pi) / share
    offset = bulk.mean + multiple * bulk.tail_size / normal_size
    stride = _NORMAL_STRIDE * np.where(rows.is_rhs_only, bulk.tail_size / normal_size, 1)
    return Allocation(Margins(multiple, offset, tilt=np.zeros(len(rows.term_rows))), stride)


def allocate(training: Training, program: MarginProgram, margins: Margins) -> Allocation | None:
    """Improve the margins in a few rounds, and return the best. None means no point was found."""
    sample = _sample_for_rounds(training)
    stepper = Stepper(training, program.spread)
    work_before = program.program.work
    best = None
    best_merit = None
    for n_rounds in range(1, _ROUNDS + 1):
        solution = program.solve(margins)
        if solution is None:
            break
        if solution.is_boxed:
            training.refuse_if_unbounded(solution.y)
        trial = Trial(training, sample, margins, solution)
        merit = trial.merit()
        if best_merit is None or merit < best_merit:
            best = _at_rate(trial)
            best_merit = merit
        is_costly = program.program.work - work_before > _COSTLY_WORK
        if (is_costly and n_rounds >= _COSTLY_ROUNDS) or training.deadline.is_up():
            break
        next_margins = stepper.after(trial)
        if next_margins is None:
            break
        margins = next_margins
    return None if best is None else _calibrated(training, program, best)


def _sample_for_rounds(training: Training) -> Sample:
    rate = training.aim.rates.min()
    n_near = min(len(training.groups.of_row), _NEAR_ROWS)
    n_factors = training.pilot.shape[0]
    values_per_scenario = n_near + n_factors / _FACTORS_PER_VALUE
    size = min(_FAILURES / rate, _VALUES / values_per_scenario)
    return training.part(int(max(size, _LEAST_FAILURES / rate)))


def _at_rate(trial: Trial) -> Allocation:
    """Return a trial's margins, shifted to meet the rate."""
    deviation = trial.solution.deviation
    # A row that shows no tail at this point is taken to have a normal one.
    stride = np.full(len(deviation), _NORMAL_STRIDE)
    has_tail = (deviation > ZERO_DEVIATION) & (trial.stride > 0)
    stride[has_tail] = trial.stride[has_tail] / deviation[has_tail]
    stride = np.where(trial.tails.sample.rows.is_rhs_only, trial.stride, stride)
    return Allocation(trial.raised(trial.shift), stride)


def _calibrated(training: Training, program: MarginProgram, allocation: Allocation) -> Allocation:
    """Set each group's level by all the scenarios.

    A shift is reckoned with the point held still. Where margins conflict, the point that it leads
    to can be far from the rate, so that point is tried too.
    """
    for _ in range(_CALIBRATION_ROUNDS):
        if training.deadline.is_up():
            break
        solution = program.solve(allocation.margins)
        if solution is None or solution.is_boxed:
            break
        trial = Trial(training, training.sample, allocation.margins, solution)
        allocation = _at_rate(trial)
        binding_shifts = trial.shift_in_scales[solution.duals > 0]
        if (np.abs(binding_shifts) < _CALIBRATED).all():
            break
    return allocation
