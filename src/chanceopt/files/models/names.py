"""Finding rows and variables by the names that their modeller gave them."""

import difflib
import re
from collections.abc import Sequence
from functools import cached_property

from chanceopt.errors import InputError
from chanceopt.files.models.program import FileModel
from chanceopt.files.notices import listing, quoted
from chanceopt.files.tables.text import clean

# How to keep the names, by what a tool numbers its rows or variables with.
_NAMELESS = {
    r"x\d+": "Pyomo keeps names with io_options={'symbolic_solver_labels': True}.",
    r"[cx]\d+": "linopy keeps names with to_file(path, explicit_coordinate_names=True).",
}


def respelt(name: str) -> str:
    """Reduce a name to what every modelling tool leaves of it."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def unnumbered(name: str) -> str:
    """Return a name without the number that linopy appends."""
    return re.sub(r"#\d+$", "", name)


class Index:
    """Finds names as written, or else as they were before a modelling tool respelt them."""

    def __init__(self, written: Sequence[str], names: Sequence[str], stems: Sequence[str]) -> None:
        self.written = {name: index for index, name in enumerate(written)}
        self._names, self._stems = names, stems

    @classmethod
    def of_rows(cls, program: FileModel) -> "Index":
        rows = program.rows
        return cls([r.written for r in rows], [r.name for r in rows], [r.stem for r in rows])

    @classmethod
    def of_variables(cls, program: FileModel) -> "Index":
        return cls(program.variables, program.variables, program.variables)

    @cached_property
    def _spellings(self) -> list[tuple[dict[str, list[int]], dict[str, list[str]]]]:
        spellings = []
        for names in (self._names, [unnumbered(stem) for stem in self._stems]):
            exact: dict[str, list[int]] = {}
            alike: dict[str, list[str]] = {}
            for index, name in enumerate(names):
                exact.setdefault(clean(name), []).append(index)
            for name in exact:
                alike.setdefault(respelt(name), []).append(name)
            spellings.append((exact, alike))
        return spellings

    def find(self, name: str) -> list[int]:
        """Return the places of a name: two for a range that was split, none if it is unclear."""
        if name in self.written:
            return [self.written[name]]
        for exact, alike in self._spellings:
            if name in exact:
                return exact[name]
            if len(candidates := alike.get(respelt(name), [])) == 1 and respelt(name):
                return exact[candidates[0]]
        # Pyomo also replaces each letter that ASCII lacks.
        by_pyomo = re.sub(r"[^\w()]", "_", name.replace("[", "(").replace("]", ")"), flags=re.ASCII)
        return [] if name.isascii() else self._spellings[0][0].get(by_pyomo, [])

    def nearest(self, name: str, also: tuple[str, ...] = ()) -> str | None:
        """Return what an unknown name may have been meant for."""
        known = {*self._spellings[0][0], *self._spellings[1][0], *also}
        return next(iter(difflib.get_close_matches(name, known, n=1, cutoff=0.5)), None)

    def advice(self, name: str, also: tuple[str, ...] = ()) -> str:
        if nearest := self.nearest(name, also):
            return f"Did you mean {quoted(nearest)}?"
        return f"It has {listing([*self._spellings[0][0], *also], 6) or 'none'}."


def unknown(kind: str, name: str, advice: str, program: FileModel) -> InputError:
    """Return the error for a name that the model lacks."""
    return InputError(
        f"{program.source} has no {kind} {quoted(name)}. {advice}{lost_names(program)}"
    )


def lost_names(program: FileModel) -> str:
    """If a tool has numbered the rows and variables, say how it keeps their names."""
    names = [*(row.name for row in program.rows), *program.variables]
    for pattern, fix in _NAMELESS.items():
        if all(re.fullmatch(pattern, name) for name in names):
            return f" {fix}"
    if any(row.name.startswith("HiGHS_R") for row in program.rows):
        return " Name a row in the file as in 'labour: x + y <= 10'."
    return ""
