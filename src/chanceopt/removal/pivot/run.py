"""The kernel's removal loop."""

import numpy as np

from chanceopt.removal.ledger import GREEDY, KEPT, MEMORY, ON_TRIAL, PRICED, REMOVED, Ledger
from chanceopt.removal.pivot.candidates import (
    best_joint_row,
    draw_candidate,
    hide,
    list_candidates,
    mark,
)
from chanceopt.removal.pivot.distances import measure
from chanceopt.removal.pivot.greedy import first_best, try_each
from chanceopt.removal.pivot.jit import compiled, entry_point
from chanceopt.removal.pivot.levels import fill_level, rebuild, settle
from chanceopt.removal.pivot.simplex import drop_absent, solve_working_set
from chanceopt.removal.pivot.state import (
    BOX,
    SOLVED,
    STUCK,
    Candidates,
    Levels,
    Scenarios,
    Vertex,
    WorkingSet,
)
from chanceopt.removal.pivot.vertex import copy_vertex, cost_at, measure_slack, start_at_corner
from chanceopt.removal.pivot.working_set import locate, replace_rows
from chanceopt.removal.standard_form import TIED

# What to do before removing: nothing, solve from the start, or watch reinstated scenarios again.
RESUME, START, RESTORE = range(3)


@compiled
def touches_box(vertex: Vertex) -> bool:
    for value in vertex.y:  # noqa: SIM110
        if abs(value) > BOX / 2:
            return True
    return False


@compiled
def first_vertex(
    scenarios: Scenarios, levels: Levels, work: WorkingSet, vertex: Vertex, status: np.ndarray
) -> bool:
    """Solve on the first few rows, so that the levels are built around a sensible point."""
    n_chosen = 0
    for number in range(levels.size[0]):
        if n_chosen == levels.capacity[-1]:
            break
        if status[locate(scenarios, number)[0]] == KEPT:
            levels.chosen[n_chosen] = number
            n_chosen += 1
    replace_rows(scenarios, work, levels.chosen[:n_chosen], levels.is_working)
    start_at_corner(work, vertex)
    return solve_working_set(work, vertex, status) >= 0


@compiled
def record(ledger: Ledger, candidates: Candidates, c: int, cost: float) -> None:
    for scenario in candidates.members[candidates.start[c] : candidates.start[c + 1]]:
        ledger.status[scenario] = REMOVED
        ledger.order[ledger.n_out[0]], ledger.costs[ledger.n_out[0]] = scenario, cost
        ledger.n_out[0] += 1


@compiled
def remove_one(
    scenarios: Scenarios,
    levels: Levels,
    work: WorkingSet,
    vertex: Vertex,
    saved: Vertex,
    ledger: Ledger,
    candidates: Candidates,
    n: int,
) -> int:
    """Remove the one of the ``n`` listed candidates that the rule picks."""
    status, greedy, joint_row = ledger.status, ledger.rule == GREEDY, -1
    before = cost_at(work, vertex)
    tied = TIED * max(1.0, abs(before))
    if greedy:
        if not try_each(work, vertex, saved, status, candidates, n):
            return STUCK
        copy_vertex(vertex, saved, work.used[0], len(vertex.y))
        c = first_best(candidates.score[:n], tied)
    else:
        if ledger.rule == PRICED:
            joint_row = best_joint_row(work, vertex, ledger, candidates, n)
        c = draw_candidate(candidates, n, joint_row, ledger.draws[ledger.n_out[0]])
    while True:
        mark(candidates, c, status, ON_TRIAL)
        hide(work, vertex, candidates, c)
        outcome = STUCK
        if drop_absent(work, vertex, status):
            outcome = settle(scenarios, levels, work, vertex, saved, status)
        mark(candidates, c, status, KEPT)
        if outcome != SOLVED or touches_box(vertex):
            return STUCK if touches_box(vertex) else outcome
        size = candidates.start[c + 1] - candidates.start[c]
        gain = (before - cost_at(work, vertex)) / size
        # Fewer rows can only flatter a trial, so a loser there also loses on the whole problem.
        if not greedy or gain > candidates.score[c] - tied / 8:
            break
        candidates.score[c] = gain
        if first_best(candidates.score[:n], tied) == c:
            break
        c = first_best(candidates.score[:n], tied)
        copy_vertex(saved, vertex, work.used[0], len(vertex.y))
        measure_slack(work, vertex, status)
    if joint_row >= 0:
        share = size / (size + MEMORY * ledger.taken[joint_row])
        ledger.gap[joint_row] += share * (
            gain / candidates.price[joint_row] - ledger.gap[joint_row]
        )
        ledger.taken[joint_row] += size
    record(ledger, candidates, c, cost_at(work, vertex))
    return SOLVED


@entry_point
def run(
    scenarios: Scenarios,
    levels: Levels,
    work: WorkingSet,
    vertex: Vertex,
    saved: Vertex,
    ledger: Ledger,
    candidates: Candidates,
    task: int,
    until: int,
    budget: int,
) -> int:
    """Do ``task``, then remove as `Engine.remove` says. One entry point is compiled only once."""
    status = ledger.status
    if task == START and not first_vertex(scenarios, levels, work, vertex, status):
        return STUCK
    if task != RESUME:
        complete = levels.capacity[1] == levels.size[0]
        outermost = 2 if complete else 1
        if complete and task == START:
            fill_level(scenarios, levels, outermost - 1, status)
        copy_vertex(vertex, saved, work.used[0], len(vertex.y))
        measure(scenarios, levels, work, outermost - 1, vertex.y)
        rebuild(scenarios, levels, work, vertex, saved, status, outermost)
        outcome = settle(scenarios, levels, work, vertex, saved, status)
        if outcome != SOLVED or touches_box(vertex):
            return STUCK if touches_box(vertex) else outcome
    # Only the greedy rule ever goes back to a saved vertex.
    spare = saved if ledger.rule == GREEDY else vertex
    while ledger.n_out[0] < until:
        n = list_candidates(work, vertex, ledger, candidates, budget - ledger.n_out[0])
        if n == 0:
            break
        outcome = remove_one(scenarios, levels, work, vertex, spare, ledger, candidates, n)
        if outcome != SOLVED:
            return outcome
    return SOLVED
