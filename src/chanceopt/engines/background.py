"""Running a solver where Ctrl-C can be heard. Python hears none while compiled code runs."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Result = TypeVar("Result")


def interruptible(
    run: Callable[[], Result], stop: Callable[[], object], seconds: float = math.inf
) -> Result:
    """Call ``run`` on a thread of its own. On Ctrl-C, or after ``seconds``, call ``stop``.

    That should make the run end soon. Ctrl-C does not wait for it.
    """
    outcome: Future[Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(run())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=work).start()
        wait([outcome], seconds if math.isfinite(seconds) else None)
    finally:
        if not outcome.done():
            stop()
    return outcome.result()
