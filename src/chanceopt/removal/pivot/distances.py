"""Measuring how far the rows of a level are from a point, as `Reach` defines it."""

import numpy as np

from chanceopt.removal.pivot.arrays import combine
from chanceopt.removal.pivot.jit import compiled
from chanceopt.removal.pivot.state import FAR, WIDE, Levels, Scenarios, WorkingSet
from chanceopt.removal.pivot.working_set import coefficient, locate, right_hand_side
from chanceopt.removal.standard_form import BINDING

SINGLE_ROUNDING = 2.0**-23


@compiled
def step_length(levels: Levels, level: int, y: np.ndarray) -> float:
    """Return `Reach.length` of the step from a level's centre to ``y``."""
    centre, longest = levels.centre[level], 0.0
    for joint_row in range(len(levels.drift)):
        mean, spread = levels.drift[joint_row], levels.spread[joint_row]
        drift, scatter = 0.0, 0.0
        for j in range(len(y)):
            drift += mean[j] * (y[j] - centre[j])
            scatter += (spread[j] * (y[j] - centre[j])) ** 2
        longest = max(longest, max(drift, 0.0) + np.sqrt(scatter))
    return longest


@compiled
def measure_all(scenarios: Scenarios, levels: Levels, work: WorkingSet, y: np.ndarray) -> None:
    """Set the distance of every row there is."""
    n_joint, entries, weights = len(scenarios.fixed), work.variables, work.weights
    for joint_row in range(n_joint):
        shared, n_terms = BINDING, 0
        for j in range(len(y)):
            shared += scenarios.fixed[joint_row, j] * y[j]
            if y[j] != 0.0 and scenarios.entry[joint_row, j] >= 0:
                entries[n_terms], weights[n_terms] = scenarios.entry[joint_row, j], y[j]
                n_terms += 1
        for scenario in range(len(scenarios.values)):
            slack = right_hand_side(scenarios, scenario, joint_row) - shared
            for t in range(n_terms):
                slack -= scenarios.values[scenario, np.uint64(entries[t])] * weights[t]
            number = scenario * n_joint + joint_row
            levels.distance[number] = slack * levels.weight[number]


@compiled
def load_from_scenarios(
    scenarios: Scenarios, levels: Levels, level: int, variables: np.ndarray
) -> None:
    scenario, end = levels.block, levels.start[level] + levels.size[level]
    # A block of rows at a time, so that the processor waits for many of them at once.
    for first in range(levels.start[level], end, len(scenario)):
        numbers = levels.number[first : min(end, first + len(scenario))]
        for i in range(len(numbers)):
            scenario[i] = locate(scenarios, numbers[i])[0]
        for j in variables:
            column, joint_row = levels.columns[j, first:], levels.joint_row[first:]
            for i in range(len(numbers)):
                value = coefficient(scenarios, scenario[i], joint_row[i], j)
                column[i] = value - levels.mean[joint_row[i], j]


@compiled
def load_columns(
    scenarios: Scenarios, levels: Levels, level: int, work: WorkingSet, y: np.ndarray
) -> None:
    """Copy into a level the coefficients that it lacks and ``y`` needs."""
    first, missing, n_missing = levels.start[level], work.variables, 0
    eager = level == 1 and len(levels.uncertain) < WIDE
    for j in levels.uncertain:
        if levels.loaded[level, j] or (y[j] == 0.0 and not eager):
            continue
        levels.loaded[level, j] = True
        if levels.loaded[level - 1, j]:
            column, origin = levels.columns[j], levels.origin[first:]
            copied = column[first:]
            for i in range(levels.size[level]):
                copied[i] = column[np.uint64(origin[i])]
        else:
            missing[n_missing] = j
            n_missing += 1
    if n_missing:
        load_from_scenarios(scenarios, levels, level, missing[:n_missing])


@compiled
def split_point(levels: Levels, work: WorkingSet, y: np.ndarray) -> tuple[int, float]:
    """Evaluate the mean rows at ``y``, and list the terms that the deviations add.

    Return their number, and the most that single precision can then add to a distance.
    """
    n_terms, scatter = 0, 0.0
    for j in levels.uncertain:
        if y[j] != 0.0:
            work.variables[n_terms], levels.terms[n_terms] = j, y[j]
            n_terms += 1
    for joint_row in range(len(levels.mean)):
        mean, spread = levels.mean[joint_row], levels.spread[joint_row]
        total, squares = BINDING, 0.0
        for j in range(len(y)):
            total += mean[j] * y[j]
            squares += (spread[j] * y[j]) ** 2
        levels.at_mean[joint_row], scatter = total, max(scatter, squares)
    return n_terms, (n_terms + 3) * SINGLE_ROUNDING * np.sqrt(scatter)


@compiled
def measure(
    scenarios: Scenarios, levels: Levels, work: WorkingSet, level: int, y: np.ndarray
) -> float:
    """Set the distances of a level's rows, and return the least outside the next level."""
    if level == 0:
        measure_all(scenarios, levels, work, y)
        return -FAR
    load_columns(scenarios, levels, level, work, y)
    n_terms, error = split_point(levels, work, y)
    nearest, at_mean = FAR, levels.at_mean
    for offset in range(0, levels.size[level], len(levels.deviation)):
        first, n = (
            levels.start[level] + offset,
            min(len(levels.deviation), levels.size[level] - offset),
        )
        distance, deviation = levels.distance[offset:], levels.deviation[:n]
        rhs, weight, hidden = levels.rhs[first:], levels.row_weight[first:], levels.hidden[first:]
        combine(deviation, levels.columns, first, work.variables, levels.terms, n_terms)
        if len(at_mean) == 1:
            only = at_mean[0]
            for i in range(n):
                distance[i] = (rhs[i] - only - deviation[i]) * weight[i] - error
        else:
            joint_row = levels.joint_row[first:]
            for i in range(n):
                distance[i] = (rhs[i] - at_mean[joint_row[i]] - deviation[i]) * weight[i] - error
        # A count vectorises where a minimum does not, and most blocks have nothing nearer.
        n_nearer = 0
        for i in range(n):
            n_nearer += distance[i] + hidden[i] < nearest
        for i in range(n if n_nearer else 0):
            if distance[i] + hidden[i] < nearest:
                nearest = distance[i] + hidden[i]
    return nearest
