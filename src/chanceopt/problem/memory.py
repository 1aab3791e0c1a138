"""How much memory this process may use, and what to say when that runs out."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from chanceopt.errors import InputError


def usable_bytes() -> float:
    """Return the machine's memory or the process's limit, whichever is less, if they are known."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    # No limit is given as -1.
    return min((limit for limit in limits if limit > 0), default=math.inf)


@contextmanager
def within_memory() -> Iterator[None]:
    """Name the remedy for a size that looked as if it would fit, and did not."""
    try:
        yield
    except MemoryError as error:
        raise InputError(
            "Out of memory. Lower n_scenarios, or give the process more memory."
        ) from error
