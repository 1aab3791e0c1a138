"""Random streams that depend on their name alone, never on the order in which jobs run."""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from chanceopt.removal.pivot.jit import cached

# Below this many numbers, the call into compiled code costs more than it saves.
_WORTH_COMPILING = 4096


def stream(purpose: str, *name: str | float) -> np.random.Generator:
    """Return the generator of this name, as in ``stream("scenarios", market, n, seed)``.

    Different names give independent streams. Equal numbers, such as 1 and 1.0, are one name.
    """
    parts = [part if isinstance(part, str) else float(part) for part in (purpose, *name)]
    digest = hashlib.sha256(json.dumps(parts).encode()).digest()
    return _Generator(np.random.PCG64(np.random.SeedSequence(int.from_bytes(digest, "big"))))


class _Generator(np.random.Generator):
    """Gives numpy's own normal numbers in under half its time. The study draws billions."""

    def standard_normal(self, size: Any = None, *args: Any, **kwargs: Any) -> Any:
        if size is None or args or kwargs or np.prod(size) < _WORTH_COMPILING:
            return super().standard_normal(size, *args, **kwargs)
        numbers = np.empty(size)
        with self.bit_generator.lock:
            compiled_fill()(self, numbers.reshape(-1))
        return numbers


@cache
def compiled_fill() -> Callable[[np.random.Generator, np.ndarray], None]:
    """Return `_fill` for one signature, since numba is slow to work out a generator's type."""
    kernel: Any = cached(_fill, nogil=True)
    if not hasattr(kernel, "compile"):
        # The compiler is switched off, for debugging.
        return _fill
    return kernel.compile((numba.typeof(np.random.default_rng(0)), numba.float64[::1]))


def _fill(rng: np.random.Generator, numbers: np.ndarray) -> None:
    for i in range(len(numbers)):
        numbers[i] = rng.standard_normal()
