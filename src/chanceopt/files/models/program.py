"""A model as its file states it, before any of its numbers is uncertain."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

# A side of a row is also the sign that turns it into "at most".
LOWER, UPPER = -1, 1
SIDE_NAMES = {LOWER: "lower", UPPER: "upper"}
# The objective, where a row's index is expected.
OBJECTIVE = -1


@dataclass(frozen=True)
class Row:
    """What a row is called: ``written`` in the file, ``name`` in messages.

    ``stem`` is the modeller's name, which the halves of a range that was split have in common.
    """

    written: str
    name: str
    stem: str


@dataclass(frozen=True)
class FileModel:
    """Optimise ``c @ x + offset`` with ``row_lower <= matrix @ x <= row_upper``, within bounds.

    ``maximize`` is None if the file states no sense. Each line (row, i, j) of ``products`` adds
    its weight times ``x[i] * x[j]`` to that row, or to the `OBJECTIVE`. ``range_rhs`` has the
    right-hand side that an MPS file states for each row with a range.
    """

    source: str
    maximize: bool | None
    objective_name: str
    c: np.ndarray
    offset: float
    variables: tuple[str, ...]
    bounds: np.ndarray
    integer: np.ndarray
    rows: tuple[Row, ...]
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    products: np.ndarray
    weights: np.ndarray
    range_rhs: dict[str, float] = field(default_factory=dict)

    def limit(self, row: int, side: int) -> float:
        return float((self.row_upper if side == UPPER else self.row_lower)[row])

    def sides(self, row: int) -> list[int]:
        """Return the sides on which a row has a limit."""
        return [side for side in (LOWER, UPPER) if abs(self.limit(row, side)) < np.inf]

    def label(self, row: int, side: int) -> str:
        """Name one side of a row."""
        called = self.rows[row]
        is_half = called.written.startswith("r_") and called.name != called.written
        is_range = is_half or len(self.sides(row)) > 1
        return f"{called.name}:{SIDE_NAMES[side]}" if is_range else called.name

    def keeping(self, rows: np.ndarray, variables: np.ndarray) -> Self:
        """Return the program with only the rows and variables that two masks select."""
        row_numbers = np.append(np.cumsum(rows) - 1, OBJECTIVE)
        places, pairs = self.products[:, 0], self.products[:, 1:]
        kept = np.append(rows, True)[places] & variables[pairs].all(axis=1)
        products = np.column_stack([row_numbers[places], (np.cumsum(variables) - 1)[pairs]])
        return replace(
            self,
            c=self.c[variables],
            variables=tuple(self.variables[j] for j in np.flatnonzero(variables)),
            bounds=self.bounds[variables],
            integer=self.integer[variables],
            rows=tuple(self.rows[i] for i in np.flatnonzero(rows)),
            matrix=self.matrix[rows][:, variables],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            products=products[kept],
            weights=self.weights[kept],
        )
