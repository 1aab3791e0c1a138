"""Rows that a program holds only while they are of use."""

import numpy as np

from chanceopt.engines.program import Program
from chanceopt.problem.averages import LinearRows


class CutPool:
    """Cuts that age while they have no dual value. Old ones only slow the engine.

    Attributes
    ----------
    ids : ndarray of int
        The cuts' ids in the program, oldest first.
    """

    def __init__(self, program: Program, least_size: int, most_idle: int) -> None:
        """Beyond ``least_size`` cuts, `purge` drops those idle for over ``most_idle`` solves."""
        self._program = program
        self._least_size = least_size
        self._most_idle = most_idle
        self.ids = np.zeros(0, dtype=np.int64)
        self._idle = np.zeros(0, dtype=np.int64)

    def add(self, rows: LinearRows) -> None:
        ids = self._program.add(rows)
        self.ids = np.append(self.ids, ids)
        self._idle = np.append(self._idle, np.zeros_like(ids))

    def age(self, duals: np.ndarray) -> None:
        """Take note of a solve's duals, by id. A cut that was added since counts as idle."""
        padded = np.pad(duals, (0, len(self._program.limits) - len(duals)))
        self._idle = np.where(padded[self.ids] > 0, 0, self._idle + 1)

    def purge(self) -> np.ndarray:
        """Drop the stale cuts, and return which of the cuts stay."""
        stays = (self._idle <= self._most_idle) | (len(self.ids) <= self._least_size)
        self._program.drop(self.ids[~stays])
        self.ids = self.ids[stays]
        self._idle = self._idle[stays]
        return stays
