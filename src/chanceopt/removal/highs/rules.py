"""The removal rules, as the HiGHS engine applies them. The kernel has compiled twins."""

from typing import NamedTuple

import numpy as np

from chanceopt.problem.rows import ScenarioRows
from chanceopt.removal.ledger import FIRST_TRIES, MEMORY, PRICED, REMOVED, Ledger
from chanceopt.removal.standard_form import BINDING


class Candidate(NamedTuple):
    """Scenarios that would be removed together, and the joint row in which they bind."""

    members: list[int]
    joint_row: int


def list_candidates(
    rows: ScenarioRows, binding: np.ndarray, y: np.ndarray, ledger: Ledger, n_left: int
) -> list[Candidate]:
    """Group the binding rows, sorted by number, into candidates of at most ``n_left`` scenarios.

    Removing one of several scenarios with the same binding row gains nothing, so where the ledger
    says so they leave together. Rows are the same if they agree on every variable in use.
    """
    if rows.n_joint == 1 and not ledger.group_ties:
        return [Candidate([scenario], 0) for scenario in binding.tolist()]
    scenarios, joint_rows = np.divmod(binding, rows.n_joint)
    keys: list = binding.tolist()
    if ledger.group_ties:
        matters = (rows.entry_rows == joint_rows[:, None]) & (abs(y[rows.entry_columns]) > BINDING)
        rhs = rows.rhs[scenarios % len(rows.rhs), joint_rows]
        # Adding 0 makes the two zeros one.
        signatures = np.column_stack((rows.values[scenarios] * matters, rhs, joint_rows)) + 0.0
        keys = [signature.tobytes() for signature in signatures]
    groups: dict[object, Candidate] = {}
    for key, scenario, joint_row in zip(keys, scenarios.tolist(), joint_rows.tolist(), strict=True):
        groups.setdefault(key, Candidate([], joint_row)).members.append(scenario)
    if len(groups) > ledger.most_groups:
        return []
    fitting = [group for group in groups.values() if len(group.members) <= n_left]
    if ledger.rule == PRICED:
        return fitting
    # A scenario that binds in two rows is still one candidate.
    singles = {group.members[0]: group for group in reversed(fitting) if len(group.members) == 1}
    return [g for g in fitting if len(g.members) > 1 or singles[g.members[0]] is g]


def first_best(gains: list[float], tied: float) -> int:
    """Return the greedy rule's pick: the largest gain, and the lowest index among ties."""
    enough = max(gains) - tied
    return next(index for index, gain in enumerate(gains) if gain >= enough)


def best_joint_row(candidates: list[Candidate], duals: np.ndarray, ledger: Ledger) -> int:
    """Return the joint row in which a removal promises the most, or -1 if none has a dual."""
    promise = np.where(ledger.taken < FIRST_TRIES, np.inf, duals * ledger.gap)
    active = [c.joint_row for c in candidates if duals[c.joint_row] > BINDING]
    return max(active, key=promise.__getitem__, default=-1)


def draw_candidate(candidates: list[Candidate], joint_row: int, ledger: Ledger) -> Candidate:
    """Pick uniformly among the candidates of one joint row, or among all for -1."""
    eligible = [c for c in candidates if joint_row in (-1, c.joint_row)]
    return eligible[int(ledger.draws[ledger.n_out[0]] * len(eligible))]


def learn_gap(ledger: Ledger, joint_row: int, size: int, gap: float) -> None:
    """Fold the slack that ``size`` removals gained, each, into the row's moving average."""
    share = size / (size + MEMORY * ledger.taken[joint_row])
    ledger.gap[joint_row] += share * (gap - ledger.gap[joint_row])
    ledger.taken[joint_row] += size


def record(ledger: Ledger, members: list[int], cost: float) -> None:
    places = slice(ledger.n_out[0], ledger.n_out[0] + len(members))
    ledger.status[members], ledger.order[places], ledger.costs[places] = REMOVED, members, cost
    ledger.n_out[0] += len(members)
