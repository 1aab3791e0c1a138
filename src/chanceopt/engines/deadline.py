"""The time that a call has left."""

import math
import time


class Deadline:
    """A moment ``seconds`` from now. Without a limit, nothing depends on the clock.

    Attributes
    ----------
    timed_out : bool
        Whether a search has stopped for it.
    was_short : bool
        Whether any work at all was cut short.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self.timed_out = False
        self.was_short = False

    def left(self) -> float:
        return self._end - time.monotonic()

    def is_up(self) -> bool:
        """Say whether to stop, and remember it."""
        self.timed_out |= self.left() <= 0
        self.was_short |= self.timed_out
        return self.timed_out
