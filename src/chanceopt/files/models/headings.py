"""What a heading of the scenario table stands for in a program."""

import re
from dataclasses import dataclass

from chanceopt.errors import InputError
from chanceopt.files.models.names import Index, unknown
from chanceopt.files.models.program import LOWER, UPPER, FileModel
from chanceopt.files.notices import Caution, notify, quoted
from chanceopt.files.tables.text import fold

_SIDES = {"lower": LOWER, "upper": UPPER}
_LIMITS = ("rhs", *_SIDES)


@dataclass(frozen=True)
class Target:
    """One number of one inequality: a coefficient, or the limit if ``variable`` is None.

    The number is the table's plus ``shift``.
    """

    row: int
    side: int
    variable: int | None
    shift: float = 0.0


@dataclass(frozen=True)
class Quantity:
    """A variable's bound on one side, or its value if ``side`` is None."""

    variable: int
    side: int | None = None


class Headings:
    """Reads headings as the numbers of one program."""

    def __init__(self, program: FileModel) -> None:
        self.program = program
        self.rows, self.variables = Index.of_rows(program), Index.of_variables(program)
        # The rows that the headings have named.
        self.named: set[int] = set()

    def is_known(self, heading: str) -> bool:
        """Tell whether a heading starts with a name of the program."""
        starts = [heading, *(start for start, _ in _cuts(heading))]
        return any(self.variables.find(s) for s in starts) or any(map(self.rows.find, starts[1:]))

    def resolve(self, heading: str) -> list[Target] | Quantity:
        """Return what a heading with a colon stands for. A row goes before a variable."""
        cuts, quantity = _cuts(heading), self._quantity(heading)
        name, entry = next((cut for cut in reversed(cuts) if self.rows.find(cut[0])), cuts[-1])
        if not (found := self.rows.find(name)):
            if quantity is None:
                raise self._no_row(name, entry)
            return quantity
        try:
            targets = self._targets(name, found, entry)
        except InputError:
            if quantity is None:
                raise
            if quantity.side and any(self.program.rows[row].stem == name for row in found):
                raise InputError(f"{quoted(name)} is a row and a variable. Rename one.") from None
            return quantity
        if quantity:
            variable = self.program.variables[quantity.variable]
            notify(
                f"{quoted(heading)} is read as a number of the row {quoted(name)}. To mean the "
                f"variable {quoted(variable)}, rename one of the two.",
                Caution,
            )
        self.named.update(found)
        return targets

    def _quantity(self, heading: str) -> Quantity | None:
        name, word = _cuts(heading)[-1]
        if word.casefold() in (*_SIDES, "value") and (found := self.variables.find(name)):
            return Quantity(found[0], _SIDES.get(word.casefold()))
        # Not respelt: the variable x_y is no reason to read a mistyped x:y.
        variable = self.variables.written.get(heading)
        return None if variable is None else Quantity(variable)

    def _no_row(self, name: str, entry: str) -> InputError:
        if fold(name) in (fold(self.program.objective_name), "obj", "objective"):
            return InputError(
                "the objective cannot be uncertain. Write its mean in the model; or optimise a new "
                "free variable, bound it by the objective in a row, and name that row here."
            )
        if self.variables.find(name):
            return InputError(
                f"{quoted(name)} is a variable, not a row. Write {name}:lower or {name}:upper for "
                f"a bound, {name} alone for its value, or ROW:{name} for a coefficient."
            )
        if entry.casefold() in (*_SIDES, "value"):
            advice = self.rows.advice(name, also=self.program.variables)
            return unknown("row or variable", name, advice, self.program)
        return unknown("row", name, self.rows.advice(name), self.program)

    def _targets(self, name: str, found: list[int], entry: str) -> list[Target]:
        program = self.program
        if any(program.row_lower[row] == program.row_upper[row] for row in found):
            raise InputError(
                f"{quoted(name)} is an equality, which cannot hold across different scenarios. "
                "Make it an inequality or a range, or substitute it into the rows that it feeds."
            )
        sides = [(row, side) for row in found for side in program.sides(row)]
        if not sides:
            raise InputError(f"{quoted(name)} has no finite limit. Give it one in the model.")

        word, variable = entry.casefold(), self.variables.find(entry)
        if variable and word in _LIMITS and (word == "rhs" or len(sides) > 1):
            raise InputError(f"{quoted(entry)} is also a variable's name. Rename the variable.")
        if variable:
            return [Target(row, side, variable[0]) for row, side in sides]
        if word not in _LIMITS:
            raise unknown("variable", entry, self.variables.advice(entry, ("rhs",)), program)
        return self._limits(name, word, sides)

    def _limits(self, name: str, word: str, sides: list[tuple[int, int]]) -> list[Target]:
        if word != "rhs":
            sides = [(row, side) for row, side in sides if side == _SIDES[word]]
            if not sides:
                raise InputError(f"{quoted(name)} has no {word} limit. Write {name}:rhs.")
        if len(sides) == 1:
            return [Target(*sides[0], None)]
        stated = self.program.range_rhs.get(self.program.rows[sides[0][0]].written)
        if stated is None:
            raise InputError(
                f"{quoted(name)} has two limits. Say which is uncertain: {name}:lower or "
                f"{name}:upper."
            )
        notify(
            f"{name}:rhs moves both ends of that range, as in MPS. To move one end, write "
            f"{name}:lower or {name}:upper."
        )
        limit = self.program.limit
        return [Target(row, side, None, limit(row, side) - stated) for row, side in sides]


def _cuts(heading: str) -> list[tuple[str, str]]:
    """Cut at each colon, since a name may contain colons itself."""
    return [
        (heading[: cut.start()].strip(), heading[cut.end() :].strip())
        for cut in re.finditer(":", heading)
    ]
