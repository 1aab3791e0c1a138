"""Columns of numbers that mark the rows, such as a regime of 1 or -1, and are no assets."""

from collections.abc import Collection, Sequence

import numpy as np

from chanceopt.files.notices import Caution, listing, notify, quoted


def asset_columns(
    values: np.ndarray, names: Sequence[str], source: str, assets: Collection[str], option: str
) -> list[int]:
    """Return the columns that are no flags or are in ``assets``, which ``option`` sets."""
    flags = {j for j, name in enumerate(names) if name not in assets and _is_flag(values[:, j])}
    if not flags or len(flags) == len(names):
        return list(range(len(names)))
    notify(
        f"left out {listing(quoted(names[j]) for j in sorted(flags))}. Whole numbers such as 0 "
        f"and 1 mark or count the rows, and are no asset, unless {option} names them.",
        Caution,
        source=source,
    )
    return [j for j in range(len(names)) if j not in flags]


def _is_flag(column: np.ndarray) -> bool:
    """Cash has one value, a bet pays 0 or 3, and a price in yen moves a little: none is a flag."""
    if (column[:10] % 1 > 0).any():
        return False
    known = column[np.isfinite(column)]
    levels = np.unique(known)
    if len(levels) < 2 or len(known) < 4 or (levels % 1).any():
        return False
    signs = np.abs(levels).max() == 1
    counts = levels[0] in (0, 1) and (np.diff(levels) == 1).all()
    # A price that halves at a split does so once, while a code switches back and forth.
    codes = len(levels) <= 3 and 2 <= 2 * levels[0] <= levels[-1]
    return bool(signs or counts or (codes and np.count_nonzero(np.diff(known)) > 3))
