"""Whether a table's rows are independent draws, as every certificate assumes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from chanceopt.certify import patterns
from chanceopt.certify.repeats import count_originals
from chanceopt.certify.serial import dependent_series, inflation, least_spacing, unsorted_part
from chanceopt.certify.signals import signals

# Numbers read in the search for the most dependent columns. Every table pays for the first.
_GLANCE, _STUDY = 1 << 18, 1 << 22
# Dependence that adds less than this share to the variance of a count hardly moves beta.
_HARMLESS = 0.1
# No pattern in fewer rows can be significant.
_FEWEST_ROWS = 24


@dataclass(frozen=True)
class Dependence:
    """Why a table's rows are not independent draws, and about how many they are worth if known."""

    kind: str
    effective_rows: int | None
    message: str


def examine(samples: np.ndarray, is_series: bool = False, spacing: int = 0) -> Dependence | None:
    """Return the "repeats", "even", "serial" or "change" dependence in an (N, F) table, if any.

    ``is_series`` says that the rows are in order of time, and ``spacing`` that they were taken from
    a series so far apart, and are tested in that order.
    """
    n_rows = len(samples)
    if n_originals := count_originals(samples):
        return Dependence(
            "repeats",
            n_originals,
            f"The {n_rows} rows repeat {n_originals} distinct rows of continuous numbers, so they "
            f"are worth at most {n_originals} independent rows and the certificate may be false. "
            "Drop the repeats.",
        )
    samples = unsorted_part(samples)
    if len(samples) < _FEWEST_ROWS or not samples.size or not len(series := signals(samples)):
        return None
    factor = max(map(inflation, dependent_series(samples, _GLANCE, most=2)), default=1.0)
    # A spacing that visits every phase of a season is as good as one that picks them at random.
    echo = patterns.find_echo(series, allow_seasons=spacing > 0)
    is_serial = factor >= 1 + _HARMLESS
    if (echo or is_serial) and not spacing and _is_quasi_random(series, echo):
        return _even(n_rows)
    advice = "a larger number of rows" if is_series else '"auto", or to a number of rows,'
    advice = f"spacing to {advice} to test on later rows that far apart."
    if echo and (is_serial or echo.inflation >= 1 + _HARMLESS):
        return _serial(
            n_rows,
            max(factor, echo.inflation),
            f"resemble those {echo.lag} rows before them, as in a season or a stacked panel",
            "Give a panel one row for each date. "
            + ("A season does no harm here." if spacing else f"For a season, set {advice}"),
        )
    if is_serial:
        cause = "depend on their neighbours, as in a time series"
        return _serial(n_rows, factor, cause, f"Set {advice}")
    cut = patterns.find_change(series)
    if cut and (is_series or patterns.is_sudden(series, cut)):
        return _change(cut / len(samples))
    return None


def examine_spaced(samples: np.ndarray, spacing: int) -> Dependence | None:
    """Examine a series that is tested on its last row, and on every ``spacing``-th before that."""
    series = signals(samples)
    if spacing > 1 and len(series) and patterns.has_phases(series, spacing):
        return Dependence(
            "season",
            None,
            f"A spacing of {spacing} is in step with a cycle in the rows, so the test sees only "
            "some of its phases and the certificate may be false. Choose a spacing that has no "
            "factor in common with the cycle's length, such as a larger prime.",
        )
    found = examine(samples[(len(samples) - 1) % spacing :: spacing], True, spacing)
    lead = f"This is about the rows that are {spacing} apart. "
    return found and replace(found, message=lead + found.message)


def auto_spacing(samples: np.ndarray) -> int:
    """Return how far apart rows must be to count as independent: 1 if they already do."""
    samples = unsorted_part(samples)
    # Every k-th of a set of quasi-random points covers only a part of their space.
    if not dependent_series(samples, _GLANCE, most=1) or patterns.is_even(signals(samples)):
        return 1
    return least_spacing(dependent_series(samples, _STUDY), 1 + _HARMLESS)


def _is_quasi_random(series: np.ndarray, echo: patterns.Echo | None) -> bool:
    # A panel of very few dates is even too.
    return patterns.is_even(series) and not (echo and patterns.is_one_cycle(series, echo.lag))


def _serial(n_rows: int, factor: float, cause: str, remedy: str) -> Dependence:
    worth = max(1, round(n_rows / factor))
    worth = round(worth, 1 - int(math.log10(worth)))
    return Dependence(
        "serial",
        worth,
        f"The {n_rows} rows {cause}, so they are worth about {worth} independent rows and the "
        f"certificate may be false. {remedy}",
    )


def _even(n_rows: int) -> Dependence:
    return Dependence(
        "even",
        None,
        f"The {n_rows} rows are spread more evenly than independent draws, as Sobol or Halton "
        "points are, so beta is not proven. The counts of violations are exact for these points, "
        "and quasi-random points usually estimate a risk at least as well as independent ones. "
        "For a proof, draw independent rows.",
    )


def _change(share: float) -> Dependence:
    return Dependence(
        "change",
        None,
        f"The distribution of the rows changes about {share:.0%} of the way through, so the "
        "certificate is about a mix of earlier and later rows, and may be false for the next one. "
        "Keep only the rows that are like those to come, or take the change out.",
    )
