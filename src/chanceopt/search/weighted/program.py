"""The mixed-integer program of a table with probabilities."""

from typing import NamedTuple

import highspy
import numpy as np

from chanceopt.engines.deadline import Deadline
from chanceopt.engines.highs.linear_program import Status
from chanceopt.problem.averages import LinearRows
from chanceopt.search.weighted.relaxation import Relaxation
from chanceopt.search.weighted.table import BUDGET, Table

# A cost within this share of a lower bound counts as optimal.
GAP = 1e-6
# HiGHS's tolerances. A binary that is off by this much relaxes its rows by M times as much.
_TOLERANCE = 1e-8


class Incumbent(NamedTuple):
    """A point, and the scenarios that it discards, as (groups, scenarios)."""

    y: np.ndarray
    discarded: np.ndarray


class IntegerProgram:
    """The binary ``z[g, s]`` is 1 if the group g discards the scenario s:

        minimise    cost(y), over the relaxation
        subject to  a @ y <= b + M z[g, s]          for each row of g in s
                    shares[g] @ z[g] <= 1           for each group g

    Attributes
    ----------
    n_nodes : int
        The nodes of branch and bound so far.
    bound : float
        The greatest lower bound on the cost so far; infinite if the program has no point.
    """

    def __init__(self, table: Table, near: np.ndarray) -> None:
        self._table = table
        self._switchable = table.switchable()
        self._relaxation = Relaxation(table, near, int(self._switchable.sum()))
        binaries = self._relaxation.extra
        self._z = np.full(table.shares.shape, -1)
        self._z[self._switchable] = binaries
        self.n_nodes = 0
        self.bound = -np.inf

        switched = np.flatnonzero(table.big_m > 0)
        entries = table.matrix[switched].tocoo()
        rows = LinearRows(entries.row, entries.col, entries.data, table.rhs[switched])
        switches = self._z[table.group[switched], table.scenario[switched]]
        self._relaxation.add(rows.plus(switches, -table.big_m[switched]))

        groups, _ = np.nonzero(self._switchable)
        budgets = np.full(len(table.shares), BUDGET)
        self._relaxation.add(LinearRows(groups, binaries, table.shares[self._switchable], budgets))

        self._program = self._relaxation.program
        integers = np.flatnonzero(table.form.problem.integrality)
        self._program.set_integers(np.append(integers, binaries))
        self._program.set_options(
            presolve="choose",
            primal_feasibility_tolerance=_TOLERANCE,
            dual_feasibility_tolerance=_TOLERANCE,
            mip_feasibility_tolerance=_TOLERANCE,
            # Half the gap is left for the difference that solving again makes.
            mip_rel_gap=GAP / 2,
            mip_abs_gap=GAP / 2,
        )

    def solve(self, start: np.ndarray | None, n_nodes: int, deadline: Deadline) -> Incumbent | None:
        """Return the best point within so many nodes and the time, if there is one."""
        highs = self._program.highs
        if start is not None:
            self._start_from(start)
        self._program.set_options(mip_max_nodes=n_nodes)
        status = self._program.run(max(deadline.left(), 0))
        info = highs.getInfo()
        self.n_nodes += max(info.mip_node_count, 0)
        if status == Status.kTimeLimit:
            deadline.is_up()
        elif status == Status.kInfeasible:
            self.bound = np.inf
        elif status == Status.kOptimal:
            bound = info.mip_dual_bound if self._program.has_integers else self._program.cost()
            self.bound = max(self.bound, bound)
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        values = np.array(highs.getSolution().col_value)
        discarded = self._switchable & (np.round(values[self._z]) == 1)
        return Incumbent(values[: len(self._table.form.cost)], discarded)

    def add_tangents(self, y: np.ndarray) -> None:
        self._relaxation.add_tangents(y)

    def add_cover(self, group: int, is_discarded: np.ndarray) -> None:
        """Forbid the group to discard all of these scenarios: ``sum(z) <= their number - 1``."""
        cover = self._z[group, is_discarded]
        limit = np.array([len(cover) - 1.0])
        self._relaxation.add(LinearRows(np.zeros_like(cover), cover, np.ones(len(cover)), limit))

    def _start_from(self, y: np.ndarray) -> None:
        table = self._table
        discarded = table.any_row(table.matrix @ y - table.rhs > _TOLERANCE)
        start = highspy.HighsSolution()
        start.col_value = self._relaxation.columns_at(y, discarded[self._switchable]).tolist()
        self._program.highs.setSolution(start)
