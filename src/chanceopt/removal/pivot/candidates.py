"""What can be removed at a vertex, and which of it the random and priced rules pick.

`chanceopt.removal.highs.rules` states the same rules in numpy for the HiGHS engine.
"""

import numpy as np

from chanceopt.removal.ledger import FIRST_TRIES, PRICED, Ledger
from chanceopt.removal.pivot.arrays import sort_by
from chanceopt.removal.pivot.jit import compiled
from chanceopt.removal.pivot.state import FAR, Candidates, Vertex, WorkingSet
from chanceopt.removal.standard_form import BINDING


@compiled
def same_row(work: WorkingSet, vertex: Vertex, first: int, second: int, n_joint: int) -> bool:
    """Say whether two rows agree on their right-hand side and on every variable in use."""
    if work.rhs[first] != work.rhs[second]:
        return False
    for b in range(vertex.counts[0]):
        # Only a shortcut: the basic variables are where two rows most likely differ.
        j = vertex.basic[b]
        if work.rows[first, j] != work.rows[second, j] and abs(vertex.y[j]) > BINDING:
            return False
    for j in range(len(vertex.y)):
        if work.rows[first, j] != work.rows[second, j] and abs(vertex.y[j]) > BINDING:
            return False
    return (work.number[first] - work.number[second]) % n_joint == 0


@compiled
def list_candidates(
    work: WorkingSet, vertex: Vertex, ledger: Ledger, out: Candidates, room: int
) -> int:
    """List the groups of at most ``room`` binding scenarios by index, and return their number."""
    binding, n_binding, n_joint = out.binding, 0, len(out.price)
    for position in range(work.n_fixed, work.used[0]):
        if vertex.slack[position] <= BINDING:
            binding[n_binding] = position
            n_binding += 1
    sort_by(binding[:n_binding], work.number)
    n, n_groups, last_single = 0, 0, -1
    for i in range(n_binding):
        position = binding[i]
        if position < 0:
            continue
        n_groups += 1
        if n_groups > ledger.most_groups:
            return 0
        scenario, end = work.scenario[position], out.start[n] + 1
        out.members[end - 1] = scenario
        for later in range(i + 1, n_binding if ledger.group_ties else 0):
            if binding[later] >= 0 and same_row(work, vertex, position, binding[later], n_joint):
                out.members[end], binding[later] = work.scenario[binding[later]], -1
                end += 1
        size = end - out.start[n]
        repeated = size == 1 and scenario == last_single and ledger.rule != PRICED
        if size == 1:
            last_single = scenario
        if size <= room and not repeated:
            out.joint_row[n], out.start[n + 1] = work.number[position] - scenario * n_joint, end
            n += 1
    return n


@compiled
def best_joint_row(
    work: WorkingSet, vertex: Vertex, ledger: Ledger, candidates: Candidates, n: int
) -> int:
    """Return the joint row in which a removal promises the most, or -1 if none has a price."""
    price = candidates.price
    for joint_row in range(len(price)):
        price[joint_row] = 0.0
    for slot in range(len(vertex.y)):
        if vertex.row[slot] >= work.n_fixed:
            price[work.number[vertex.row[slot]] % len(price)] += vertex.table[0, slot]
    chosen, best = -1, -FAR
    for joint_row in candidates.joint_row[:n]:
        untried = ledger.taken[joint_row] < FIRST_TRIES
        promise = FAR if untried else price[joint_row] * ledger.gap[joint_row]
        if price[joint_row] > BINDING and promise > best:
            chosen, best = joint_row, promise
    return chosen


@compiled
def draw_candidate(candidates: Candidates, n: int, joint_row: int, draw: float) -> int:
    """Pick uniformly among the candidates of one joint row, or among all for -1."""
    if joint_row < 0:
        return int(draw * n)
    n_eligible = 0
    for c in range(n):
        if candidates.joint_row[c] == joint_row:
            candidates.binding[n_eligible] = c
            n_eligible += 1
    return candidates.binding[int(draw * n_eligible)]


@compiled
def mark(candidates: Candidates, c: int, status: np.ndarray, value: int) -> None:
    for scenario in candidates.members[candidates.start[c] : candidates.start[c + 1]]:
        status[scenario] = value


@compiled
def hide(work: WorkingSet, vertex: Vertex, candidates: Candidates, c: int) -> None:
    """Take a candidate's rows out of the ratio test."""
    slack, scenarios = vertex.slack[work.n_fixed :], work.scenario[work.n_fixed : work.used[0]]
    for member in candidates.members[candidates.start[c] : candidates.start[c + 1]]:
        for i in range(len(scenarios)):
            slack[i] = FAR if scenarios[i] == member else slack[i]
