"""The margin search: a family of solutions from beyond the worst scenario seen to too bold."""

from contextlib import suppress

import numpy as np

from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.search import families
from chanceopt.search.margins.allocation import Allocation, allocate, first_allocation
from chanceopt.search.margins.cuts import MarginProgram, Margins
from chanceopt.search.training import Training


def margin_candidates(training: Training) -> np.ndarray:
    """Return points of the working form, safest first; none if the engine finds none."""
    program, none = MarginProgram(training), np.zeros((0, len(training.form.cost)))
    if (allocation := allocate(training, program, first_allocation(training).margins)) is None:
        return none
    return family(training, program, allocation)


def at_level(training: Training, allocation: Allocation, level: float) -> Margins:
    """Groups move by their own noise near the aim, and alike when far from it."""
    noise = training.noise()
    share = np.minimum(noise / noise.max() + abs(level) / (20 * noise.max()), 1)
    return allocation.safer(level * share[training.groups.of_row], training.sample.rows.is_rhs_only)


def family(training: Training, program: MarginProgram, allocation: Allocation) -> np.ndarray:
    """Solve at a few levels. By convexity, points between their solutions keep the margins."""
    noise = float(training.noise().max())
    levels, knots = families.levels(noise), [0.0]
    for side in (levels[levels > 0][::-1], levels[levels < 0]):
        last = 0.0
        for level in side.tolist():
            gap = max(
                min(2 * noise, 0.3), 0.03, abs(last) * (0.4 if abs(last) < 2.5 * noise else 1.5)
            )
            if abs(level - last) >= gap or level == side[-1]:
                knots.append(last := level)
    solved, is_late = dict[float, np.ndarray](), training.deadline.is_up()
    # Out of time, the ends and the middle still make a family.
    for knot in (0.0, min(levels[0], 1 + 3 * noise), levels[-1]) if is_late else knots:
        if not is_late and training.deadline.is_up() and len(solved) > 1 and knot < 0:
            break
        if knot < 0 <= min(solved, default=-1):
            program.forget_point()
        # One level that the engine fails on leaves the others as good as they were.
        with suppress(*[NumericalTrouble] * bool(solved)):
            found = program.solve(at_level(training, allocation, knot))
            if found and not found.is_boxed:
                solved[knot] = found.y
    if not solved:
        return np.zeros((0, len(training.form.cost)))
    at = np.array(sorted(solved))
    # A bolder point that costs more was not solved to the end.
    costs = np.array([training.form.cost_of(solved[knot]) for knot in at.tolist()])
    at = at[(at >= 0) | (costs <= np.minimum.accumulate(costs[::-1])[::-1])]
    # Margins that conflict can make a point less safe, and one such would end the test.
    usage = training.usage(np.array([solved[knot] for knot in at.tolist()]))
    at = at[usage <= np.minimum.accumulate(usage)]
    points = families.between(np.array([solved[knot] for knot in at.tolist()]), at, levels)
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]
