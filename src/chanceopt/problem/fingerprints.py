"""Finding equal rows of a table without sorting the rows themselves."""

import numpy as np

from chanceopt.problem.arrays import blocks


def fingerprints(table: np.ndarray) -> np.ndarray:
    """Return a 64-bit number for each row. Unequal rows share one only by a rare accident.

    It is ``Σ kⱼ bⱼ mod 2⁶⁴`` for the entries' bits b and fixed, random, odd keys k. Integer
    arithmetic lets no difference hide behind a larger number.
    """
    keys = np.random.default_rng(0).bit_generator.random_raw(table.shape[1]) | np.uint64(1)
    prints = np.empty(len(table), np.uint64)
    for block in blocks(*table.shape):
        # Adding zero makes one number of 0 and -0. Products lose high bits, so fold those down.
        bits = np.add(table[block], 0.0, dtype=float).view(np.uint64)
        bits ^= bits >> np.uint64(32)
        prints[block] = bits @ keys
    return prints
