"""The scenarios in which rows fail at a point, or come near to it.

This does what `Sample.values` would, but never holds every row's value in every scenario: most
rows are ruled out by a bound, and the others are read in blocks.
"""

from typing import NamedTuple

import numpy as np

from chanceopt.problem.outcomes import Sample
from chanceopt.search.training import Training

# A row's tail is its worst scenarios: twice the rate aimed at, within these shares. A small sample
# needs the larger least share, to have enough of them.
_LEAST_SHARE = 0.2
_LEAST_SHARE_IF_SMALL = 1 / 3
_MOST_SHARE = 0.9
_SMALL_SAMPLE = 2000
# A huge "no limit" on the safe side says nothing about the tail. So a row's mean counts values as
# at most so many of the tail's mean excesses below the tail.
_SAFE_SIDE_EXCESSES = 12
# The pilot scenarios' values are held for so many rows at a time.
_ROWS_AT_A_TIME = 256
# A row is constant if its range is within this round-off.
_RELATIVE_ROUND_OFF = 1e-13
_ABSOLUTE_ROUND_OFF = 1e-12
# A row carries no risk if its highest value is so many of its ranges below its limit.
_SAFE_RANGES = 2
# The pilot has missed a row's rare event if its size is below this share of its mean. The size is
# then its range divided by the second number.
_UNSEEN = 1e-9
_RARE_SIZE_DIVISOR = 10
# A value within so many sizes of the limit is always a near miss.
_ALWAYS_NEAR = 0.3


class Bulk(NamedTuple):
    """By row: its mean, where its tail starts, and the tail's mean less the row's."""

    mean: np.ndarray
    start: np.ndarray
    tail_size: np.ndarray


class NearMisses(NamedTuple):
    """Values are measured from the limit: a row fails where its value is above 0.

    Attributes
    ----------
    scenarios, rows, values : ndarray
        One entry for each value above its row's cutoff, sorted by group.
    mean, tail_size, cutoff : ndarray
        By row. See `Bulk`. A size of 0 means no risk.
    """

    scenarios: np.ndarray
    rows: np.ndarray
    values: np.ndarray
    mean: np.ndarray
    tail_size: np.ndarray
    cutoff: np.ndarray


def tail_share(training: Training) -> float:
    """Return the share of the scenarios that make up a row's tail."""
    least = _LEAST_SHARE if training.n_draws > _SMALL_SAMPLE else _LEAST_SHARE_IF_SMALL
    return float(np.clip(2 * training.aim.rates.max(), least, _MOST_SHARE))


def rhs_bulk(training: Training) -> Bulk:
    """Return the bulk of the rows whose right-hand side alone is random, and 0 for the others."""
    rows = training.sample.rows
    return _bulk(training, rows.term_constants, np.flatnonzero(rows.is_rhs_only))


def near_misses(training: Training, sample: Sample, y: np.ndarray) -> NearMisses:
    """Return the near misses and the failures of a point in the ``sample``."""
    certain, _ = sample.parts(y)
    limits = -certain
    _, terms = sample.limits(y)
    highest = sample.highest(terms)
    lowest = -sample.highest(-terms)
    ranges = highest - lowest
    varies = ranges > _RELATIVE_ROUND_OFF * np.abs(highest) + _ABSOLUTE_ROUND_OFF
    at_risk = np.flatnonzero(varies & (limits - highest < _SAFE_RANGES * ranges))

    mean, start, size = _bulk(training, terms, at_risk)
    rare = at_risk[size[at_risk] <= _UNSEEN * np.abs(mean[at_risk])]
    size[rare] = ranges[rare] / _RARE_SIZE_DIVISOR
    mean -= limits
    # A near miss is in the row's tail, and at least halfway from its mean to its limit.
    cutoff = np.maximum(start - limits, mean / 2)
    cutoff = np.minimum(cutoff, -_ALWAYS_NEAR * size)
    at_risk = at_risk[(highest - limits > cutoff)[at_risk]]

    scenarios, rows, values = _values_above(sample, terms, at_risk, limits + cutoff)
    values -= limits[rows]
    groups = training.groups
    if len(groups) == 1:
        return NearMisses(scenarios, rows, values, mean, size, cutoff)
    # NumPy sorts small integers in linear time.
    keys = groups.of_row.astype(np.min_scalar_type(len(groups)))
    order = np.argsort(keys[rows], kind="stable")
    return NearMisses(scenarios[order], rows[order], values[order], mean, size, cutoff)


def _bulk(training: Training, terms: np.ndarray, rows: np.ndarray) -> Bulk:
    """Measure these rows' random parts on the pilot scenarios. Other rows get zeros."""
    n_scenarios = training.pilot.shape[1]
    rank = min(int((1 - tail_share(training)) * n_scenarios), n_scenarios - 1)
    bulk = Bulk(*np.zeros((len(Bulk._fields), training.sample.rows.n_joint)))
    for some in np.array_split(rows, 1 + len(rows) // _ROWS_AT_A_TIME):
        values = training.sample.matrix(terms, some) @ training.pilot
        values = np.partition(values, rank, axis=1)
        start = values[:, rank]
        tail_mean = values[:, rank:].mean(axis=1)
        excess = tail_mean - start
        floor = np.where(excess > 0, start - _SAFE_SIDE_EXCESSES * excess, -np.inf)
        mean = np.maximum(values, floor[:, None]).mean(axis=1)
        bulk.mean[some] = mean
        bulk.start[some] = start
        bulk.tail_size[some] = (tail_mean - mean).clip(min=0)
    return bulk


def _values_above(
    sample: Sample, terms: np.ndarray, rows: np.ndarray, floors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the scenario, row and value wherever these rows' random parts exceed their floors."""
    matrix = sample.matrix(terms, rows)
    found_scenarios = []
    found_rows = []
    found_values = []
    for block in sample.blocks(len(rows)):
        values = matrix @ sample.by_factor[:, block]
        above = np.flatnonzero(values > floors[rows, None])
        places, scenarios = np.divmod(above, values.shape[1])
        found_scenarios.append(block.start + scenarios)
        found_rows.append(rows[places])
        found_values.append(values.ravel()[above])
    return np.concatenate(found_scenarios), np.concatenate(found_rows), np.concatenate(found_values)
