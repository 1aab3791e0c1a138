"""Nested working sets: the proof that the working set's optimum is the whole problem's.

While the point stays within a level's radius, no row that the level left out can bind. When it
strays, only the next larger level is searched, so a pass over all N scenarios is rare.
"""

import numpy as np

from chanceopt.removal.ledger import REMOVED
from chanceopt.removal.pivot.arrays import copy, select
from chanceopt.removal.pivot.distances import measure, step_length
from chanceopt.removal.pivot.jit import compiled
from chanceopt.removal.pivot.simplex import solve_working_set
from chanceopt.removal.pivot.state import (
    CROWDED,
    FAR,
    SOLVED,
    STUCK,
    Levels,
    Scenarios,
    Vertex,
    WorkingSet,
)
from chanceopt.removal.pivot.working_set import (
    locate,
    pin_basis,
    replace_rows,
    right_hand_side,
)

# A level is chosen anew once the nearest row outside it is within this share of its first radius.
WORN = 0.15


@compiled
def gather(
    scenarios: Scenarios, levels: Levels, level: int, status: np.ndarray, radius: float
) -> int:
    """List the rows of a measured level that are within ``radius`` and not removed."""
    chosen, distance, first, n_near = levels.chosen, levels.distance, levels.start[level], 0
    for i in range(levels.size[level]):
        chosen[np.uint64(n_near)] = i
        n_near += distance[i] < radius
    n_chosen = 0
    for i in chosen[:n_near]:
        number = levels.number[first + i] if level else i
        if status[locate(scenarios, number)[0]] != REMOVED:
            chosen[n_chosen] = i
            n_chosen += 1
        elif level:
            levels.hidden[first + i] = FAR
    return n_chosen


@compiled
def choose_nearest(scenarios: Scenarios, levels: Levels, level: int, status: np.ndarray) -> None:
    """List the measured rows that ``level`` is to hold, and set its size and radius."""
    capacity, chosen, distance = levels.capacity[level], levels.chosen, levels.distance
    # The last radius is nearly right, which usually saves the selection below.
    radius = levels.first_radius[level]
    if radius <= 0.0:
        radius = FAR
    elif radius < FAR:
        radius *= 0.9 * capacity / max(1, levels.size[level])
    n_chosen = gather(scenarios, levels, level - 1, status, radius)
    for attempt in range(4):
        if n_chosen >= 0.6 * capacity or radius >= FAR:
            break
        radius = radius * min(4.0, capacity / (n_chosen + 1)) if attempt < 3 else FAR
        n_chosen = gather(scenarios, levels, level - 1, status, radius)
    if n_chosen > capacity:
        for t in range(n_chosen):
            levels.spare[t] = distance[chosen[t]]
        radius = select(levels.spare[:n_chosen], capacity)
        n_ties, n_listed, n_chosen = capacity, n_chosen, 0
        for i in chosen[:n_listed]:
            n_ties -= distance[i] < radius
        for i in chosen[:n_listed]:
            if distance[i] < radius or (distance[i] == radius and n_ties > 0):
                n_ties -= distance[i] == radius
                chosen[n_chosen] = i
                n_chosen += 1
    levels.size[level], levels.radius[level], levels.first_radius[level] = n_chosen, radius, radius


@compiled
def fill_level(scenarios: Scenarios, levels: Levels, level: int, status: np.ndarray) -> None:
    """Choose a level's rows from the measured level above, leaving their numbers in `chosen`."""
    chosen, above = levels.chosen, levels.start[level - 1]
    if level == 1 and levels.capacity[1] == levels.size[0]:
        # A complete copy keeps the removed rows too, so that it never has to be made again.
        for number in range(levels.size[0]):
            chosen[number] = number
        levels.size[1], levels.radius[1] = levels.size[0], FAR
    else:
        choose_nearest(scenarios, levels, level, status)
    if level > 1:
        for t in range(levels.size[level]):
            levels.origin[levels.start[level] + t] = above + chosen[t]
            levels.hidden[above + chosen[t]] = FAR
            chosen[t] = levels.number[above + chosen[t]]
    if level < len(levels.size) - 1:
        for t in range(levels.size[level]):
            place, number = levels.start[level] + t, chosen[t]
            scenario, joint_row = locate(scenarios, number)
            levels.number[place], levels.row_weight[place] = number, levels.weight[number]
            levels.joint_row[place] = joint_row
            levels.rhs[place] = right_hand_side(scenarios, scenario, joint_row)
        for j in range(levels.loaded.shape[1]):
            levels.loaded[level, j] = False


@compiled
def rebuild(
    scenarios: Scenarios,
    levels: Levels,
    work: WorkingSet,
    vertex: Vertex,
    saved: Vertex,
    status: np.ndarray,
    outermost: int,
) -> None:
    """Choose the levels from ``outermost`` inward around the vertex; the one above is measured."""
    last = len(levels.size) - 1
    for level in range(outermost, last + 1):
        if level > outermost:
            measure(scenarios, levels, work, level - 1, vertex.y)
        if level > 1:
            hidden = levels.hidden[levels.start[level - 1] :]
            for i in range(levels.size[level - 1]):
                hidden[i] = 0.0
        fill_level(scenarios, levels, level, status)
        copy(vertex.y, levels.centre[level], len(vertex.y))
    pin_basis(work, vertex, levels.is_working)
    pin_basis(work, saved, levels.is_working)
    replace_rows(scenarios, work, levels.chosen[: levels.size[last]], levels.is_working)


@compiled
def first_unproven(scenarios: Scenarios, levels: Levels, work: WorkingSet, y: np.ndarray) -> int:
    """Return the innermost level that must be chosen anew, or 0 if all hold at ``y``."""
    for level in range(len(levels.size) - 1, 0, -1):
        if step_length(levels, level, y) >= levels.radius[level]:
            nearest = measure(scenarios, levels, work, level - 1, y)
            if nearest <= max(0.0, WORN * levels.first_radius[level]):
                return level
            levels.radius[level] = nearest
            copy(y, levels.centre[level], len(y))
    return 0


@compiled
def settle(
    scenarios: Scenarios,
    levels: Levels,
    work: WorkingSet,
    vertex: Vertex,
    saved: Vertex,
    status: np.ndarray,
) -> int:
    """Reach the whole problem's optimum, with every binding row in the working set.

    The rows of the ``saved`` vertex's basis keep their places, so that it can be returned to.
    """
    outermost = 0
    for _ in range(1000):
        n_repairs = solve_working_set(work, vertex, status)
        if n_repairs < 0:
            return STUCK
        if outermost and n_repairs == 0:
            for radius in levels.radius[outermost:]:
                if radius <= 0.0:
                    return CROWDED
        outermost = first_unproven(scenarios, levels, work, vertex.y)
        if outermost == 0:
            return SOLVED
        rebuild(scenarios, levels, work, vertex, saved, status, outermost)
    return STUCK
