"""The family of solutions, from beyond the worst scenario seen to too aggressive.

At *level* L the margins are L strides safer than allocated, so that the training scenarios fail
at about exp(-L) times the rate aimed at. The levels that are solved are the *knots*.
"""

import numpy as np

from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.search import families
from chanceopt.search.margins.allocation import Allocation, allocate, first_allocation
from chanceopt.search.margins.cuts import MarginProgram
from chanceopt.search.margins.records import Margins
from chanceopt.search.training import Training

# So many noises from level 0, all groups move alike.
_ALIKE_NOISES = 20
# Knots are at least so many noises apart, within these limits.
_GAP_NOISES = 2
_GAPS = 0.03, 0.3
# A gap is also at least a share of the last knot's level. That share is small within so many
# noises of 0, where the test is likely to stop, and large beyond.
_LIKELY_NOISES = 2.5
_NEAR_GAP_SHARE = 0.4
_FAR_GAP_SHARE = 1.5
# Out of time, the one conservative knot is at this level, and so many noises more.
_LATE_LEVEL = 1
_LATE_NOISES = 3


def margin_candidates(training: Training) -> np.ndarray:
    """Return points of the working form, safest first; none if the engine finds none."""
    program = MarginProgram(training)
    allocation = allocate(training, program, first_allocation(training).margins)
    if allocation is None:
        return np.zeros((0, len(training.form.cost)))
    return family(training, program, allocation)


def at_level(training: Training, allocation: Allocation, level: float) -> Margins:
    """Return the margins at a level.

    Near 0, each group moves in proportion to its own noise. A group whose rate is well known then
    doesn't pay for the caution that another needs.
    """
    noise = training.noise()
    share = np.minimum(noise / noise.max() + abs(level) / (_ALIKE_NOISES * noise.max()), 1)
    return allocation.safer(level * share[training.groups.of_row], training.sample.rows.is_rhs_only)


def family(training: Training, program: MarginProgram, allocation: Allocation) -> np.ndarray:
    """Return a point for each level, safest first. Those between the knots are interpolated.

    By convexity, a point between two solutions keeps about the margins between theirs.
    """
    noise = float(training.noise().max())
    levels = families.levels(noise)
    solved = _solve_knots(training, program, allocation, levels, noise)
    if not solved:
        return np.zeros((0, len(training.form.cost)))
    knots = np.array(sorted(solved))
    points = np.array([solved[knot] for knot in knots.tolist()])
    # Margins that conflict can make a point less safe than those below it. One such would end
    # the test, which starts from the safest.
    usage = training.usage(points)
    is_in_order = usage <= np.minimum.accumulate(usage)
    points = families.between(points[is_in_order], knots[is_in_order], levels)
    is_new = np.append(True, np.diff(points, axis=0).any(axis=1))
    return points[is_new]


def _solve_knots(
    training: Training,
    program: MarginProgram,
    allocation: Allocation,
    levels: np.ndarray,
    noise: float,
) -> dict[float, np.ndarray]:
    """Return the points by knot. They are solved from 0 up and then from 0 down, to start warm."""
    starts_late = training.deadline.is_up()
    if starts_late:
        # The middle and the ends still make a family.
        knots = [0.0, min(levels[0], _LATE_LEVEL + _LATE_NOISES * noise), levels[-1]]
    else:
        knots = [0.0, *_knots(levels[levels > 0][::-1], noise), *_knots(levels[levels < 0], noise)]
    solved: dict[float, np.ndarray] = {}
    for knot in knots:
        if knot < 0 and not starts_late and len(solved) > 1 and training.deadline.is_up():
            break
        if knot < 0 and solved and min(solved) >= 0:
            program.forget_point()
        try:
            solution = program.solve(at_level(training, allocation, knot))
        except NumericalTrouble:
            # One level that the engine fails on leaves the others as good as they were.
            if not solved:
                raise
            continue
        if solution is not None and not solution.is_boxed:
            solved[knot] = solution.y
    return solved


def _knots(levels: np.ndarray, noise: float) -> list[float]:
    """Choose the knots among levels that lead away from 0. The last level is always one."""
    least_gap = np.clip(_GAP_NOISES * noise, *_GAPS)
    knots = []
    last = 0.0
    for level in levels.tolist():
        share = _NEAR_GAP_SHARE if abs(last) < _LIKELY_NOISES * noise else _FAR_GAP_SHARE
        if abs(level - last) >= max(least_gap, share * abs(last)) or level == levels[-1]:
            knots.append(level)
            last = level
    return knots
