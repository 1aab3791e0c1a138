"""Moving scenario rows into and out of the working set."""

import numpy as np

from chanceopt.removal.pivot.jit import compiled
from chanceopt.removal.pivot.state import Scenarios, Vertex, WorkingSet

OUTSIDE, INSIDE, STAYING = range(3)


@compiled
def coefficient(scenarios: Scenarios, scenario: int, joint_row: int, variable: int) -> float:
    # Unsigned indices spare the test for a count from the end.
    entry = scenarios.entry[np.uint64(joint_row), np.uint64(variable)]
    if entry >= 0:
        return scenarios.values[np.uint64(scenario), entry]
    return scenarios.fixed[np.uint64(joint_row), np.uint64(variable)]


@compiled
def right_hand_side(scenarios: Scenarios, scenario: int, joint_row: int) -> float:
    return scenarios.rhs[scenario if len(scenarios.rhs) > 1 else 0, joint_row]


@compiled
def locate(scenarios: Scenarios, number: int) -> tuple[int, int]:
    """Return a row's scenario and joint row."""
    n_joint = len(scenarios.fixed)
    # Most problems have one row a scenario, and need not pay for a division.
    scenario = number if n_joint == 1 else number // n_joint
    return scenario, number - scenario * n_joint


@compiled
def load_row(scenarios: Scenarios, work: WorkingSet, number: int, position: int) -> None:
    scenario, joint_row = locate(scenarios, number)
    for j in range(len(work.cost)):
        value = coefficient(scenarios, scenario, joint_row, j)
        work.rows[position, j], work.columns[j, position] = value, value
    work.rhs[position] = right_hand_side(scenarios, scenario, joint_row)
    work.number[position], work.scenario[position] = number, scenario
    work.used[0] = max(work.used[0], position + 1)


@compiled
def pin_basis(work: WorkingSet, vertex: Vertex, is_working: np.ndarray) -> None:
    for position in vertex.row:
        if position >= work.n_fixed:
            is_working[work.number[position]] = STAYING


@compiled
def replace_rows(
    scenarios: Scenarios, work: WorkingSet, numbers: np.ndarray, is_working: np.ndarray
) -> None:
    """Make the working set hold these rows and the pinned ones. Those it has keep their place."""
    for number in numbers:
        if is_working[number] != OUTSIDE:
            is_working[number] = STAYING
    used = work.n_fixed
    for position in range(work.n_fixed, work.used[0]):
        number = work.number[position]
        if number >= 0 and is_working[number] == STAYING:
            is_working[number], used = INSIDE, position + 1
        elif number >= 0:
            is_working[number], work.number[position] = OUTSIDE, -1
    work.used[0], position = used, work.n_fixed
    for number in numbers:
        if is_working[number] == OUTSIDE:
            while work.number[position] >= 0:
                position += 1
            load_row(scenarios, work, number, position)
            is_working[number] = INSIDE
