"""Telling the days on which an asset's market was closed from gaps in its data."""

from collections import Counter

import numpy as np

from chanceopt.files.tables.dates import usual_step

# Christmas closes some exchanges for three weekdays, and the Chinese New Year for up to seven.
_SHORT_CLOSURE, _LONG_CLOSURE = 3, 7
LONGEST_CLOSURE_DAYS = 11
# No exchange has more holidays than this share of its weekdays.
_MOST_HOLIDAYS = 0.12
# Feasts that follow the moon move by up to a month.
_SEASON_DAYS = 31
_FRIDAY = 4


def finest_step(days: np.ndarray, known: np.ndarray) -> float:
    """Return the usual number of days between the quotes of the asset that has the most."""
    return usual_step(days[known[:, np.argmax(known.sum(axis=0))]])


def is_daily(step: float) -> bool:
    """Tell whether a usual step, in days, is that of daily quotes."""
    return step < 5


def slack_days(step: float) -> int:
    """Return by how many days exchanges can differ on the last day of a week or a month."""
    return 3 if step < 14 else 5


def closures(days: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return where an asset has no quote because its market was closed; both dates by assets."""
    closed = np.zeros_like(known)
    partial = np.flatnonzero(~known.all(axis=0) & known.any(axis=0))
    if len(partial) == 0:
        return closed
    if not is_daily(step := finest_step(days, known)):
        slack = np.timedelta64(slack_days(step), "D")
        for j in partial:
            own = days[known[:, j]]
            near = own.searchsorted(days + slack, "right") > own.searchsorted(days - slack)
            closed[:, j] = near & ~known[:, j]
        return closed

    absences = {}
    spans: Counter[tuple[int, int]] = Counter()
    for j in partial:
        closed[:, j] = weekends(days, known[:, j])
        rows = np.flatnonzero(~closed[:, j])
        starts, ends = runs(~known[rows, j])
        absences[j] = rows, starts, ends
        spans.update(zip(rows[starts].tolist(), rows[ends - 1].tolist(), strict=True))
    # One absence alone shows no second calendar.
    if spans.total() + closed.any() < 2:
        return closed
    for j, (rows, starts, ends) in absences.items():
        shared = [spans[span] > 1 for span in zip(rows[starts], rows[ends - 1], strict=True)]
        holidays = _holidays(days[rows], starts, ends, np.array(shared, dtype=bool))
        for start, end in zip(starts[holidays], ends[holidays], strict=True):
            closed[rows[start:end], j] = True
    return closed


def runs(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each run of true values starts, and where it has just ended."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return edges[::2], edges[1::2]


def recur(days: np.ndarray) -> np.ndarray:
    """Return which days have another among them in the same season of another year."""
    apart = np.abs(days[:, None] - days) / np.timedelta64(1, "D")
    return ((apart > 300) & ((apart + _SEASON_DAYS) % 365.25 <= 2 * _SEASON_DAYS)).any(axis=1)


def weekends(days: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return the unquoted rows on the asset's days of rest: Friday is one if Sunday is not."""
    weekdays = (days.view(np.int64) + 3) % 7
    life = slice(np.argmax(known), len(known) - np.argmax(known[::-1]))
    quoted = np.bincount(weekdays[known], minlength=7)
    rests = 2 * quoted <= np.bincount(weekdays[life], minlength=7)
    rests[:_FRIDAY] = False
    rests[_FRIDAY] &= ~rests[-1]
    return rests[weekdays] & ~known


def _holidays(
    days: np.ndarray, starts: np.ndarray, ends: np.ndarray, shared: np.ndarray
) -> np.ndarray:
    """Return which of an asset's absences from its weekdays are holidays.

    Short ones are if they come at least yearly, and long ones if they return with the season.
    Either is if another asset shares it.
    """
    lengths = ends - starts
    inner = (starts > 0) & (ends < len(days))
    short = lengths <= _SHORT_CLOSURE
    n_days = len(days) - lengths[~inner].sum()
    if lengths[inner & short].sum() > _SHORT_CLOSURE + _MOST_HOLIDAYS * n_days:
        return np.zeros_like(short)
    holidays = short & ((inner & short).sum() >= max(1, n_days // 260))
    festive = inner & (lengths >= _SHORT_CLOSURE) & (lengths <= _LONG_CLOSURE)
    holidays[festive] |= recur(days[starts[festive]])
    return holidays | (shared & inner & (lengths <= _LONG_CLOSURE))
