"""Loops over arrays that allocate nothing, unlike their numpy namesakes."""

import numpy as np

from chanceopt.removal.pivot.jit import compiled


@compiled
def copy(source: np.ndarray, target: np.ndarray, n: int) -> None:
    for i in range(n):
        target[i] = source[i]


@compiled
def support(y: np.ndarray, variables: np.ndarray, weights: np.ndarray) -> int:
    """List the non-zero coordinates of ``y``, and return their number."""
    n = 0
    for j in range(len(y)):
        if y[j] != 0.0:
            variables[n], weights[n] = j, y[j]
            n += 1
    return n


@compiled
def combine(
    out: np.ndarray,
    columns: np.ndarray,
    first: int,
    variables: np.ndarray,
    weights: np.ndarray,
    n_terms: int,
) -> None:
    """Set ``out`` to the weighted sum of some columns, each read from position ``first`` on."""
    n = len(out)
    for i in range(n):
        out[i] = 0.0
    # Four at a time, since loading and storing `out` would otherwise set the pace.
    for t in range(0, n_terms, 4):
        t1, t2, t3 = min(t + 1, n_terms - 1), min(t + 2, n_terms - 1), min(t + 3, n_terms - 1)
        a, b = columns[variables[t], first:], columns[variables[t1], first:]
        c, d = columns[variables[t2], first:], columns[variables[t3], first:]
        wa = weights[t]
        # A single-precision zero, so as not to widen weights of that type.
        wb = weights[t1] if t1 > t else np.float32(0)
        wc = weights[t2] if t2 > t1 else np.float32(0)
        wd = weights[t3] if t3 > t2 else np.float32(0)
        for i in range(n):
            out[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i]


@compiled
def select(values: np.ndarray, rank: int) -> float:
    """Return the value that sorting would put at ``rank``. Reorders ``values``."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, j = values[(low + high) // 2], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return values[rank]


@compiled
def sort_by(items: np.ndarray, keys: np.ndarray) -> None:
    """Sort ``items`` by ``keys[item]``, with Shell's method."""
    gap = 1
    while 9 * gap < len(items):
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, len(items)):
            item, j = items[i], i
            while j >= gap and keys[items[j - gap]] > keys[item]:
                items[j] = items[j - gap]
                j -= gap
            items[j] = item
        gap //= 3
