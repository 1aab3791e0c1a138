"""The parts of a program, as a reader comes upon them."""

from math import inf

import numpy as np
from scipy import sparse

from chanceopt.errors import InputError
from chanceopt.files.models.program import OBJECTIVE, FileModel, Row
from chanceopt.files.notices import Caution, listing, notify, quoted
from chanceopt.problem.inputs import NO_BOUND

# What a file can state and no search can solve, with the way round it.
_UNSUPPORTED = {
    "semi-continuous variables": "Give each a binary variable that switches it on",
    "SOS constraints": "State them with binary variables",
    "indicator constraints": "State them with a big-M term",
    "general constraints": "State them with linear rows and binary variables",
    "a piecewise-linear objective": "State it with a variable for each piece",
    "cone constraints": "Write the model in CVXPY, for solve_cvxpy",
    "user cuts": "Delete them, or move them to the constraints if they hold in every scenario",
    "several objectives": "Keep one, or add them up with weights",
    "scenarios of its own": "Write the base model alone, and put the scenarios in the table",
}


class Draft:
    """Collects names and numbers, in the order in which the file has them."""

    def __init__(self, source: str, form: str) -> None:
        self.source, self.form = source, form
        self.maximize: bool | None = None
        self.objective_name = "objective"
        self.offset = 0.0
        self.variables: dict[str, int] = {}
        self.rows: dict[str, int] = {}
        self.limits: list[tuple[float, float]] = []
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integer: set[int] = set()
        self.range_rhs: dict[str, float] = {}
        # A row, a variable and a value; for products, a row, two variables and a weight.
        self.entries: list[tuple[int, int, float]] = []
        self.products: list[tuple[int, int, int, float]] = []
        self._unused: list[str] = []

    def variable(self, name: str) -> int:
        return self.variables.setdefault(name, len(self.variables))

    def declared(self, name: str) -> int:
        """Return a variable that gets a bound or a type, which may be a slip if it is new."""
        if name not in self.variables:
            self._unused.append(name)
        return self.variable(name)

    def add_row(self, name: str, line: int) -> int:
        if name in self.rows:
            raise self.error(line, f"{quoted(name)} is taken, and rows that share a name are lost")
        self.rows[name] = len(self.limits)
        self.limits.append((-inf, inf))
        return self.rows[name]

    def error(self, line: int, cause: str, fix: str = "") -> InputError:
        fix = fix or "Correct it, or write the file again from your modelling tool"
        return InputError(
            f"{self.source} cannot be read as {self.form}: in line {line}, {cause}. {fix}."
        )

    def unsupported(self, line: int, what: str, example: str = "") -> InputError:
        return InputError(
            f"{self.source} has {what} (line {line}{example and ': ' + quoted(example)}), which "
            f"cannot be solved from a file. {_UNSUPPORTED[what]}."
        )

    def report_unused(self) -> None:
        if self._unused:
            notify(
                f"{self.source} declares variables that are in no row and have no cost: "
                f"{listing(self._unused, 5)}. Check their spelling.",
                Caution,
            )

    def finish(self) -> FileModel:
        if not (n := len(self.variables)):
            raise InputError(f"{self.source} has no variables. Check that it is the right file.")
        m = len(self.rows)
        entries = np.array(self.entries, dtype=float).reshape(-1, 3)
        rows, variables = entries[:, :2].T.astype(np.int64)
        rows[rows == OBJECTIVE] = m
        whole = sparse.csr_array((entries[:, 2], (rows, variables)), (m + 1, n))
        whole.eliminate_zeros()
        bounds = np.tile([0.0, inf], (n, 1))
        for side, stated in enumerate((self.lower, self.upper)):
            bounds[list(stated), side] = list(stated.values())
        limits = _with_infinities(np.array(self.limits, dtype=float).reshape(m, 2))
        for row in np.flatnonzero((limits[:, 0] == inf) | (limits[:, 1] == -inf)):
            raise InputError(
                f"{self.source}: the row {quoted(list(self.rows)[row])} asks for an infinite "
                f"value. Give it a limit below {NO_BOUND:g}."
            )
        products = np.array(self.products, dtype=float).reshape(-1, 4)
        products = products[products[:, 3] != 0]
        return FileModel(
            source=self.source,
            maximize=self.maximize,
            objective_name=self.objective_name,
            c=whole[[m]].toarray()[0],
            offset=self.offset,
            variables=tuple(self.variables),
            bounds=_with_infinities(bounds),
            integer=np.isin(np.arange(n), list(self.integer)),
            rows=tuple(Row(name, name, name) for name in self.rows),
            matrix=whole[:m],
            row_lower=limits[:, 0],
            row_upper=limits[:, 1],
            products=products[:, :3].astype(np.int64),
            weights=products[:, 3],
            range_rhs=self.range_rhs,
        )


def _with_infinities(limits: np.ndarray) -> np.ndarray:
    return np.where(np.abs(limits) >= NO_BOUND, np.copysign(inf, limits), limits)
