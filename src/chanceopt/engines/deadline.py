"""The time that a call has left, and what its limits have cut short."""

import math
import time

# The seconds that a cold run still gets once the time is up, since half a run gives nothing.
_GRACE = 1.0


class Deadline:
    """A moment ``seconds`` from now. Without a limit, nothing depends on the clock.

    Attributes
    ----------
    seconds : float or None
        The limit, if there is one.
    timed_out : bool
        Whether a search has stopped for it.
    was_short : bool
        Whether it has cut any work short at all.
    left_undecided : bool
        Whether branch and bound has stopped, for time or for nodes, with no point and no proof.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = None if seconds == math.inf else seconds
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self.timed_out = False
        self.was_short = False
        self.left_undecided = False

    def left(self) -> float:
        return self._end - time.monotonic()

    def for_cold_run(self) -> float:
        """Return the time limit for a solver that starts from scratch."""
        return max(self.left(), _GRACE)

    def is_up(self) -> bool:
        """Say whether to stop, and remember it."""
        self.timed_out |= self.left() <= 0
        self.was_short |= self.timed_out
        return self.timed_out
