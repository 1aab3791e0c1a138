"""Telling copied rows of continuous numbers from discrete rows, which repeat rightly."""

import numpy as np

from chanceopt.problem.fingerprints import fingerprints

# Fewer repeated rows than this are taken for the atoms of a distribution.
_FEWEST = 30
# Copies of a smaller share of the rows do no harm.
_HARMLESS = 0.05
_MOST_NUMBERS, _MOST_COLUMNS = 1 << 19, 32


def count_originals(samples: np.ndarray) -> int | None:
    """Return the number of distinct rows, if many are copies that chance cannot explain."""
    n_rows, n_columns = samples.shape
    if n_rows < 2 * _FEWEST or not n_columns:
        return None
    # By the birthday paradox, these hold about a hundred pairs if a tenth of the rows are copies.
    size = max(min(_MOST_NUMBERS // n_columns, 1 << 16), int(32 * n_rows**0.5))
    some = samples
    if size < n_rows:
        some = samples[np.sort(np.random.default_rng(0).choice(n_rows, size, replace=False))]
    _, first, counts = np.unique(fingerprints(some), return_index=True, return_counts=True)
    if (counts > 1).sum() < _FEWEST or not _is_continuous(some[first], counts):
        return None
    if size < n_rows:
        _, counts = np.unique(fingerprints(samples), return_counts=True)
    return len(counts) if (counts > 1).mean() >= _HARMLESS else None


def _is_continuous(distinct: np.ndarray, counts: np.ndarray) -> bool:
    """Return whether rows like these have too many possible values to be drawn twice."""
    varied = np.flatnonzero((distinct != distinct[0]).sum(axis=0) >= _FEWEST)
    places = []
    for column in varied[:: max(1, len(varied) // _MOST_COLUMNS)]:
        values, place = np.unique(distinct[:, column], return_inverse=True)
        repeated = np.bincount(place, counts > 1) > 0
        if repeated.sum() >= _FEWEST and _is_scattered(values, repeated, (counts > 1).mean()):
            return True
        if np.bincount(place, counts).max() < counts.sum() / 10 and len(values) < len(distinct):
            places.append(place)
    if len(places) < 2:
        return False
    # Several rounded columns can together span far more cells than there are rows.
    widths = 4 * np.pi * np.linalg.eigvalsh(np.cov(places))
    return bool(np.log(widths.clip(min=1)).sum() / 2 > 2 * np.log(counts.sum()) + np.log(1e4))


def _is_scattered(values: np.ndarray, repeated: np.ndarray, share_repeated: float) -> bool:
    """Return whether the gaps at the repeated values are those of random points, not of a grid."""
    gaps = np.diff(values)
    before, after = gaps[:-1][repeated[1:-1]], gaps[1:][repeated[1:-1]]
    # Neighbouring gaps on a grid agree, even after a smooth map. By chance, a twentieth do.
    if (np.abs(after - before) < 0.05 * (after + before)).mean() > 0.25:
        return False
    # Sums of a few sizes lie on no grid, yet the same gaps recur among them.
    _, n_alike = np.unique(np.round(np.log(gaps), 7), return_counts=True)
    in_steps = gaps / gaps.min()
    off_grid = gaps.min() < 1e-13 * np.abs(values).max() or (
        np.median(np.abs(in_steps - in_steps.round())) > 0.01
    )
    if off_grid and len(n_alike) < 0.9 * len(gaps):
        return False
    # On a grid, draws land a step apart about as often as they coincide.
    _, n_alike = np.unique(np.round(np.log(after), 3), return_counts=True)
    return bool((n_alike.max() - 2) / len(after) < min(0.15, share_repeated / 3))
