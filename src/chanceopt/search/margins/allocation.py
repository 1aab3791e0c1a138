"""Sharing a group's risk among its rows, so that each pays the same for a scenario saved."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from chanceopt.problem.outcomes import Sample
from chanceopt.search.margins.cuts import VANISHED, MarginProgram, Margins, Settled
from chanceopt.search.margins.sensitivity import tilt_change, weights_at_limit, wishes
from chanceopt.search.margins.tails import Tails, bulk, tail_share
from chanceopt.search.training import Training, total_weight

# So many rounds at most, and a third of them once the work passes so many seconds.
_ROUNDS, _WORK = 16, 3.0
# The deviations over which a normal tail falls by a factor of e, at the usual risks.
_NORMAL_DECAY = 0.35
# Rounds look at about this many failures, or at this many values if that is less.
_FAILURES, _VALUES = 20_000, 1e7


class Allocation(NamedTuple):
    """Margins at which the training scenarios fail at the rate aimed at.

    Raising the rows by ``stride`` cuts that rate by a factor of about e.
    """

    margins: Margins
    stride: np.ndarray

    def safer(self, by: np.ndarray, is_rhs_only: np.ndarray) -> Margins:
        margins, step = self.margins, by * self.stride
        offset, multiple = (
            margins.offset + step * is_rhs_only,
            margins.multiple + step * ~is_rhs_only,
        )
        return replace(margins, multiple=multiple, offset=offset)


def first_allocation(training: Training) -> Allocation:
    """Return the margins that would suit a few normal rows in each group."""
    sample, groups, share = training.sample, training.groups, tail_share(training)
    rigid = np.flatnonzero(sample.rows.is_rhs_only)
    n_rows = np.bincount(groups.of_row).clip(max=8)
    multiple, offset = (
        -ndtri(training.aim.rates / n_rows)[groups.of_row],
        np.zeros(len(groups.of_row)),
    )
    stride = np.full(len(offset), _NORMAL_DECAY)
    normal_size = np.exp(-(ndtri(share) ** 2) / 2) / np.sqrt(2 * np.pi) / share
    for some in np.array_split(rigid, 1 + len(rigid) // 256):
        values = sample.matrix(sample.rows.term_constants, some) @ training.pilot
        mean, _, size = bulk(values, share)
        offset[some] = mean + multiple[some] * size / normal_size
        stride[some] *= size / normal_size
    return Allocation(Margins(multiple, offset, np.zeros(len(sample.rows.term_rows))), stride)


def allocate(training: Training, program: MarginProgram, margins: Margins) -> Allocation | None:
    """Improve the margins in a few damped rounds. None means that no point was found."""
    rate, width = training.aim.rates.min(), min(len(margins.offset), 100) + len(training.pilot) / 8
    sample = training.part(int(max(min(_FAILURES / rate, _VALUES / width), 500 / rate)))
    # With few failures, the best round would be the one that fits them best.
    trusts_merit = rate * total_weight(sample) >= 100
    stepper, best, start = _Stepper(training, program), None, program.program.work
    for turn in range(_ROUNDS):
        if (found := program.solve(margins)) is None:
            break
        if found.is_boxed:
            training.refuse_if_unbounded(found.y)
        this = _Round(training, sample, margins, found)
        merit = this.merit() if trusts_merit else (*this.merit(near=1)[:2], -turn)
        if best is None or merit < best[0]:
            best = merit, this.allocation()
        is_spent = turn >= _ROUNDS // 3 and program.program.work - start > _WORK
        if is_spent or training.deadline.is_up() or (better := stepper.after(this)) is None:
            break
        margins = better
    return best and _calibrated(training, program, best[1])


class _Round:
    """A solution of some margins, measured on a sample.

    Attributes
    ----------
    shifts, shift : ndarray
        By row: how much safer it must be for its group to meet its rate, in decays and in value.
    paid : ndarray
        By row: the cost of one decay.
    off : float
        How many decays the priced rows are from that rate.
    """

    def __init__(
        self, training: Training, sample: Sample, margins: Margins, found: Settled
    ) -> None:
        self._is_rhs_only, self.margins, self.found = sample.rows.is_rhs_only, margins, found
        self.tails = tails = Tails(training, sample, found.y)
        self.shifts, self._strides = (each[training.groups.of_row] for each in tails.shifts())
        self.shift, self.paid = self.shifts * tails.decay, found.prices * tails.decay
        self.off = float(np.abs(self.shifts) @ self.paid / (self.paid.sum() or 1))
        # A margin that cannot be met is only as good as what was reached.
        self._unmet = np.where(found.room < -1e-3 * tails.size - 1e-7, found.room, 0)

    def merit(self, near: float = 0.25) -> tuple[bool, float, float]:
        """Less is better. Near the rate, that is the cost once it is met, to first order."""
        found, off = self.found, self.shifts.max() if self._unmet.any() else self.off
        cost = found.cost + found.prices @ self.shift + self.paid.sum() * self.off**2
        return found.is_boxed, max(off, near), cost

    def raised(self, by: np.ndarray) -> Margins:
        """Return margins that are larger by these amounts than those reached at this point."""
        margins, deviation, by = self.margins, self.found.deviation, by + self._unmet
        multiple = margins.multiple + by / np.where(deviation > VANISHED, deviation, np.inf)
        return replace(margins, multiple=multiple, offset=margins.offset + by * self._is_rhs_only)

    def allocation(self) -> Allocation:
        amounts, deviation = self.tails.decay * self._strides, self.found.deviation
        known = (deviation > VANISHED) & (amounts > 0)
        # A row that shows no tail here is taken to have a normal one.
        multiples = np.where(known, amounts / np.where(known, deviation, 1), _NORMAL_DECAY)
        return Allocation(self.raised(self.shift), np.where(self._is_rhs_only, amounts, multiples))


class _Stepper:
    """Moves each row toward its fair share of the risk, by less whenever it overshoots."""

    def __init__(self, training: Training, program: MarginProgram) -> None:
        self._training, self._program, self._turn = training, program, 0
        n_joint, self._has_levelled = len(training.groups.of_row), False
        self._gain, self._wish, self._prices = (
            np.full(n_joint, 0.7),
            np.zeros(n_joint),
            np.zeros(n_joint),
        )

    def after(self, last: _Round) -> Margins | None:
        """Return the margins to try next, or None if they promise too little."""
        training, tails, found, old_tilt = self._training, last.tails, last.found, last.margins.tilt
        if self._turn == 0 and last.off > 0.25 and not self._has_levelled:
            # Equal margins get a fair trial, as they suit rows that fail together.
            self._has_levelled = True
            return last.raised(last.shift)
        # Rows that stand in for each other take turns at having a price.
        self._prices += (found.prices - self._prices) * (0.6 if self._turn else 1)
        at_limit = weights_at_limit(training, tails, last.shift)
        wish = wishes(training, tails, at_limit, last.shift, self._prices)
        self._gain *= np.select([wish * self._wish < 0, wish * self._wish > 0], [0.5, 1.15], 1)
        step = (self._gain.clip(max=1) * wish).clip(-1, 1)
        tilt = tilt_change(tails, at_limit, self._program, found, old_tilt) / (1 + self._turn / 4)
        self._wish, self._turn = wish, self._turn + 1

        turned = np.abs(tilt).sum() / (np.abs(found.tangent[tilt != 0]).sum() or 1)
        promise = last.paid @ (step * wish.clip(-2, 2) + turned**2)
        is_near = last.off < 0.05 and step.max() <= 0.5 and not found.is_boxed
        if is_near and promise <= 2e-3 * last.paid.sum():
            return None
        step *= tails.decay
        # A margin beyond the end of a bounded tail buys nothing, and its tiny decay is no guide.
        of_row = training.groups.of_row
        share = last.paid / np.bincount(of_row, last.paid)[of_row].clip(min=1e-300)
        deserved = share * training.aim.rates[of_row] * total_weight(tails.sample)
        step = np.where((deserved > 10) & (step < 0), np.minimum(step, tails.top), step)
        shift = tails.shifts(step)[0][of_row] * tails.decay
        # A row with room must lose that before it gets any safer.
        spare = np.where(step > 0, found.room.clip(min=0), 0)
        return replace(last.raised(step + shift + spare), tilt=old_tilt + tilt)


def _calibrated(training: Training, program: MarginProgram, allocation: Allocation) -> Allocation:
    """Set each group's level by all the scenarios."""
    for _ in range(3):
        found = None if training.deadline.is_up() else program.solve(allocation.margins)
        if found is None or found.is_boxed:
            break
        this = _Round(training, training.sample, allocation.margins, found)
        allocation = this.allocation()
        if np.abs(this.shifts[found.prices > 0]).max(initial=0) < 0.1:
            break
    return allocation
