"""The greedy rule's trials: what each candidate's removal would gain on the working set."""

import numpy as np

from chanceopt.removal.ledger import KEPT, ON_TRIAL
from chanceopt.removal.pivot.arrays import combine, select
from chanceopt.removal.pivot.candidates import hide, mark
from chanceopt.removal.pivot.jit import compiled
from chanceopt.removal.pivot.simplex import FREE, drop_absent
from chanceopt.removal.pivot.state import FAR, WIDE, Candidates, Vertex, WorkingSet
from chanceopt.removal.pivot.vertex import copy_vertex, cost_at

# A trial may free this many of the variables at a bound, the cheapest ones.
AWAKE = 16


@compiled
def swap_slots(vertex: Vertex, s: int, t: int) -> None:
    for index in range(2 + vertex.counts[0]):
        line = vertex.table[index]
        line[s], line[t] = line[t], line[s]
    vertex.row[s], vertex.row[t] = vertex.row[t], vertex.row[s]
    vertex.side[s], vertex.side[t] = vertex.side[t], vertex.side[s]
    vertex.variable[s], vertex.variable[t] = vertex.variable[t], vertex.variable[s]


@compiled
def sift(work: WorkingSet, vertex: Vertex) -> int:
    """Move the rows and the cheapest bounds to the first slots, and return their number."""
    d, key = len(vertex.y), work.alpha
    n_awake = (vertex.counts[0] + AWAKE + 7) // 8 * 8
    if d < WIDE or 3 * n_awake > 2 * d:
        return d
    for s in range(d):
        key[s] = work.weights[s] = -FAR if vertex.row[s] >= 0 else vertex.table[0, s]
    dearest, s = select(work.weights, n_awake - 1), 0
    for t in range(n_awake, d):
        if key[t] < dearest:
            while key[s] < dearest:
                s += 1
            swap_slots(vertex, s, t)
            s += 1
    return n_awake


@compiled
def rest_is_optimal(work: WorkingSet, trial: Vertex) -> bool:
    """Price the variables that a trial held at their bounds, and say whether all may stay."""
    n_terms, n_awake = 0, trial.counts[2]
    if n_awake == len(trial.y):
        return True
    for s in range(n_awake):
        if trial.row[s] >= 0:
            work.variables[n_terms], work.weights[n_terms] = trial.row[s], trial.table[0, s]
            n_terms += 1
    combine(work.alpha, work.rows, 0, work.variables, work.weights, n_terms)
    for s in range(n_awake, len(trial.y)):
        j = np.uint64(trial.variable[s])
        if trial.side[s] * (work.cost[j] + work.alpha[j]) < -FREE:
            return False
    return True


@compiled
def is_held_by_trial(work: WorkingSet, vertex: Vertex, status: np.ndarray) -> bool:
    for position in vertex.row:
        if position >= work.n_fixed and status[work.scenario[position]] == ON_TRIAL:
            return True
    return False


@compiled
def try_each(
    work: WorkingSet, vertex: Vertex, trial: Vertex, status: np.ndarray, out: Candidates, n: int
) -> bool:
    """Score each candidate by its gain per scenario on the working set."""
    before, n_awake = cost_at(work, vertex), sift(work, vertex)
    for c in range(n):
        mark(out, c, status, ON_TRIAL)
        solved, out.score[c] = True, 0.0
        for n_slots in (n_awake, len(vertex.y)):
            if not is_held_by_trial(work, vertex, status):
                break
            copy_vertex(vertex, trial, work.used[0], n_slots)
            hide(work, trial, out, c)
            solved = drop_absent(work, trial, status)
            out.score[c] = (before - cost_at(work, trial)) / (out.start[c + 1] - out.start[c])
            if not solved or rest_is_optimal(work, trial):
                break
        mark(out, c, status, KEPT)
        if not solved:
            return False
    return True


@compiled
def first_best(score: np.ndarray, tied: float) -> int:
    best = -FAR
    for value in score:
        best = max(best, value)
    c = 0
    while c < len(score) - 1 and score[c] < best - tied:
        c += 1
    return c
