"""Sharing out a time limit between the search, the test and the optimality bound.

A test that stopped when its time was up would have a size that depends on what it saw. So its size
is cut beforehand, by timings in which no held-out scenario has a part.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from chanceopt.engines.deadline import Deadline
from chanceopt.errors import InputError
from chanceopt.theory import arguments

# The searches stop at this share of the certificate's time, which leaves the rest for the test.
_SEARCHING = 0.6
# The certificate's share of the time, if an optimality bound must follow it.
_CERTIFYING = 0.7
# With no time left, the searches still return their first candidates.
_INSTANT = 1e-9
# A trial grows from this size by this factor, until it has taken this share of the time.
_FIRST_TRIAL = 512
_GROWTH = 4
_TRIAL_SHARE = 0.01
# A trial this large shows the pace, however quick it was.
_LARGEST_TRIAL = 1 << 15


class Schedule(NamedTuple):
    """When each stage of a solve must end."""

    search: Deadline
    test: Deadline
    bound: Deadline

    @classmethod
    def within(cls, time_limit: float | None, has_bound: bool) -> Self:
        seconds = _checked(time_limit)
        certifying = _CERTIFYING * seconds if has_bound else seconds
        return cls(Deadline(_SEARCHING * certifying), Deadline(certifying), Deadline(seconds))


class Stopwatch:
    """Counts a front end's own work against the time limit that it hands on to `solve`."""

    def __init__(self, time_limit: float | None) -> None:
        self._limit = _checked(time_limit)
        self._deadline = Deadline(self._limit)

    def time_limit(self, reserve: float = 0.0) -> float | None:
        """Return the seconds that are left, less ``reserve`` times those that were spent."""
        if math.isinf(self._limit):
            return None
        left = self._deadline.left()
        return max(left - reserve * (self._limit - left), _INSTANT)


def seconds_each(work: Callable[[int], object], most: int, deadline: Deadline) -> float:
    """Return the time a scenario that ``work(n)`` takes, from trials with n up to ``most``."""
    most = min(most, _LARGEST_TRIAL)
    # Some samplers can only draw powers of two.
    most = 1 << (most.bit_length() - 1)
    size = min(_FIRST_TRIAL, most)
    while True:
        start = time.monotonic()
        work(size)
        seconds = max(time.monotonic() - start, _INSTANT)
        if size == most or seconds >= _TRIAL_SHARE * deadline.left():
            return seconds / size
        size = min(_GROWTH * size, most)


def _checked(time_limit: Any) -> float:
    if time_limit is None:
        return math.inf
    seconds = arguments.number("time_limit", time_limit)
    if seconds <= 0:
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}.")
    return seconds
