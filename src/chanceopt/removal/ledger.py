"""The record of a removal run, and what an engine must offer to continue one."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from chanceopt.engines.trouble import NumericalTrouble
from chanceopt.problem.rows import ScenarioRows

RULES = ("greedy", "random", "priced")
GREEDY, RANDOM, PRICED = range(3)
# A scenario's status. One on trial is ignored by the simplex method but still watched.
KEPT, ON_TRIAL, REMOVED = range(3)

# The priced rule tries a joint row this often before it trusts its estimate of the row's gaps,
FIRST_TRIES = 8
# and then averages over about this share of the row's removals.
MEMORY = 0.125


class Ledger(NamedTuple):
    """Plain arrays, so that either engine can take over from the other in mid-run."""

    status: np.ndarray
    # The first `n_out[0]` of these hold the removed scenarios and the cost after each.
    order: np.ndarray
    costs: np.ndarray
    n_out: np.ndarray
    # One uniform number a removal.
    draws: np.ndarray
    # By joint row, for the priced rule: slack gained per removal, and removals so far.
    gap: np.ndarray
    taken: np.ndarray
    rule: int
    # Whether scenarios that share a binding row leave together.
    group_ties: bool
    # With more groups binding than this, one removal at a time is hopeless, and none is offered.
    most_groups: int


def new_ledger(
    rows: ScenarioRows,
    draws: np.ndarray,
    rule: str,
    group_ties: bool,
    removed: Sequence[int] | np.ndarray = (),
) -> Ledger:
    """Return a ledger with room for one removal a draw."""
    ledger = Ledger(
        status=np.zeros(rows.n_scenarios, dtype=np.uint8),
        order=np.zeros(len(draws), dtype=np.int64),
        costs=np.full(len(draws), np.nan),
        n_out=np.array([len(removed)], dtype=np.int64),
        draws=draws,
        gap=np.zeros(rows.n_joint),
        taken=np.zeros(rows.n_joint),
        rule=RANDOM if rule == "priced" and rows.n_joint == 1 else RULES.index(rule),
        group_ties=group_ties,
        most_groups=64 + 4 * sum(rows.fixed.shape)
        if group_ties
        else rows.n_scenarios * rows.n_joint,
    )
    ledger.order[: len(removed)] = removed
    ledger.status[ledger.order[: len(removed)]] = REMOVED
    return ledger


class Optimum(NamedTuple):
    """A point in standard form, with the multipliers that prove it optimal."""

    y: np.ndarray
    constraint_prices: np.ndarray
    row_numbers: np.ndarray
    row_prices: np.ndarray


class Crowded(NumericalTrouble):
    """So many rows bind at once that a pivot on dense arrays is slow."""


class Engine(Protocol):
    """Holds the optimum over the kept scenarios, from its construction on."""

    def remove(self, until: int, budget: int) -> None:
        """Remove until ``until`` scenarios are out or none can go, never passing ``budget``."""

    def restore(self) -> None:
        """Take note that scenarios which the optimum meets are kept again.

        The HiGHS engine can follow any change of status this way.
        """

    def optimum(self) -> Optimum:
        """Return the present optimum."""
