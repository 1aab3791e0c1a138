"""The last word on an answer: the user's own objects must bear out the rows that were tested.

The holdout counts the violations of our translation. So CVXPY or Pyomo evaluates each constraint at
the answer, in a few dozen outcomes. Its values must equal those of our rows, and whatever has no
uncertain row must hold in all of these outcomes.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from chanceopt.errors import SolverError
from chanceopt.modelling.model import Evaluation, Excess, Origin
from chanceopt.modelling.prediction import Element, Expectation, Prediction, largest_by_place

# The outcomes to evaluate: those nearest to the boundary, and some from the safest to the worst.
_N_NEAREST = 16
_N_SPREAD = 16
# They are picked from as many scenarios as give this many values of all rows, for a millisecond.
_MOST_VALUES = 1 << 19
_FEWEST_SCENARIOS = 256

_REWRITE = "Write it with simpler functions, and without large numbers that cancel."


def telling_outcomes(ours: Prediction, table: np.ndarray) -> np.ndarray:
    """Return the scenarios in which a misread row would show: the nearest misses, and a spread."""
    n_scenarios = max(_FEWEST_SCENARIOS, _MOST_VALUES // ours.n_uncertain)
    table = table[:: 1 + len(table) // n_scenarios]
    values = ours.uncertain_values(table)
    spreads = values.std(axis=0)
    is_random = spreads > 0
    worst = (values[:, is_random] / spreads[is_random]).max(axis=1, initial=-np.inf)
    nearest = np.argsort(np.abs(worst), kind="stable")[:_N_NEAREST]
    ranks = np.linspace(0, len(table) - 1, _N_SPREAD).astype(int)
    spread = np.argsort(worst, kind="stable")[ranks]
    return table[np.union1d(nearest, spread)]


def confirm(ours: Prediction, theirs: Evaluation, outcomes: np.ndarray) -> None:
    """Raise an error that names a constraint, unless the model's own values bear out ours."""
    places, origins, values = _by_element(theirs.excesses, len(outcomes))
    is_misread = np.zeros(values.shape, dtype=bool)
    is_broken = np.zeros(values.shape, dtype=bool)
    expectations = ours.expectations(places, outcomes)
    for expected in expectations:
        own = values[:, expected.places]
        has_rows = np.isfinite(expected.values[0])
        with np.errstate(invalid="ignore"):
            agrees = np.abs(own - expected.values) <= expected.error
        is_misread[:, expected.places] = has_rows & ~agrees
        is_broken[:, expected.places] = ~(own <= expected.most)

    # A solver may end a hair outside a curve's domain, or beside a steep part of it.
    is_conic = ours.is_conic(places)
    if (is_broken & is_conic).any() and ours.is_near_its_curves():
        is_broken &= ~is_conic
        is_misread &= ~is_conic | np.isfinite(values)

    if is_misread.any():
        place, outcome = np.argwhere(is_misread.T)[0]
        raise _refusal(
            origins[place],
            list(places)[place],
            f"was misread. Its excess at the answer is {values[outcome, place]:.9g} by the model's "
            f"own arithmetic, and {_value(expectations, outcome, place):.9g} by ours. {_REWRITE}",
        )
    if is_broken.any():
        place, outcome = np.argwhere(is_broken.T)[0]
        raise _refusal(
            origins[place],
            list(places)[place],
            f"is missed by {values[outcome, place]:.3g} at the answer, by the model's own "
            "arithmetic. Choose units that bring its numbers closer together in size, lower a big "
            "M, or round in a way that keeps it.",
        )
    if np.isfinite(theirs.objective) and not ours.agrees_on_objective(theirs.objective):
        raise SolverError(
            f"There is no certificate: the objective was misread. It is {theirs.objective:.9g} at "
            f"the answer by the model's own arithmetic, and {ours.objective:.9g} by ours. "
            f"{_REWRITE}"
        )


def _value(expectations: Iterable[Expectation], outcome: int, place: int) -> float:
    expected = next(each for each in expectations if place in each.places)
    values = expected.values[:, expected.places == place].ravel()
    return values[outcome if len(values) > 1 else 0]


def _refusal(origin: Origin, element: Element, reason: str) -> SolverError:
    _, name, side = element
    named = origin._replace(name=f"{name} ({side})" if side else name)
    return SolverError(f"There is no certificate: {named.refusal(reason)}")


def _by_element(
    excesses: Iterable[Excess], n_outcomes: int
) -> tuple[dict[Element, int], dict[int, Origin], np.ndarray]:
    """Return the elements' places, their origins, and their largest excesses in each outcome."""
    places: dict[Element, int] = {}
    origins: dict[int, Origin] = {}
    # Most excesses are the same in all outcomes. Kept apart, they are one number each.
    tables: dict[int, list[np.ndarray]] = defaultdict(list)
    columns: dict[int, list[int]] = defaultdict(list)
    for origin, names, side, values in excesses:
        own = [places.setdefault((origin.owners, name, side), len(places)) for name in names]
        origins.update(dict.fromkeys(own, origin))
        tables[len(values)].append(values)
        columns[len(values)] += own
    largest = np.full((n_outcomes, len(places)), -np.inf)
    for n_rows, parts in tables.items():
        some, among = np.unique(np.array(columns[n_rows], dtype=np.int64), return_inverse=True)
        found = largest_by_place(np.hstack(parts), among, len(some))
        largest[:, some] = np.maximum(largest[:, some], found)
    return places, origins, largest
