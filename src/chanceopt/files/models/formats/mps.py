"""The MPS format, free or fixed."""

import re
from collections.abc import Callable
from math import inf, isfinite, isnan, nan

from chanceopt.errors import InputError
from chanceopt.files.models.formats.draft import Draft
from chanceopt.files.models.program import OBJECTIVE, FileModel
from chanceopt.files.notices import listing, notify, quoted

_UNSUPPORTED = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
    "PWLNAM": "general constraints",
    "PWLCON": "general constraints",
    "CSECTION": "cone constraints",
    "USERCUTS": "user cuts",
    "MODELCUTS": "user cuts",
    "SCENARIOS": "scenarios of its own",
}
_QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX")
_SENSE = re.compile(r"(?i)(MAX|MIN)(IMI[SZ]E|IMUM)?")
# Fixed fields start in the columns 2, 5, 15, 25, 40 and 50, and names may contain spaces.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")


def read_mps(text: str, source: str) -> FileModel:
    """Read free MPS, or else fixed MPS."""
    try:
        return _Reader(text, source).read(str.split)
    except InputError:
        lines = (line for line in text.split("\n") if line.startswith(" "))
        if not all(_FIXED.fullmatch(line.ljust(61)) for line in lines):
            raise
    return _Reader(text, source).read(_fixed_fields)


def _fixed_fields(line: str) -> list[str]:
    fields = _FIXED.fullmatch(line.ljust(61))
    return [each.strip() for each in fields.groups() if each.strip()] if fields else line.split()


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self.text, self.draft = text, Draft(source, "MPS")
        self.line, self.section, self.argument = 0, "", ""
        self.objective: str | None = None
        self.is_objective_named = False
        self.kinds: dict[str, str] = {}
        self.rows: dict[str, int] = {}
        self.column, self.in_column, self.is_integer = "", set[str](), False
        self.stated: dict[tuple[str, str], float] = {}
        self.squares: dict[tuple[str, int], dict[tuple[int, int], float]] = {}
        self.readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "DELAYEDROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._limit,
            "RANGES": self._limit,
            "BOUNDS": self._bound,
            **dict.fromkeys(_QUADRATIC, self._product),
            **dict.fromkeys(("", "NAME", "ENDATA", *_UNSUPPORTED), self._unexpected),
        }

    def read(self, fields: Callable[[str], list[str]]) -> FileModel:
        tail = ""
        for self.line, line in enumerate(self.text.split("\n"), 1):  # noqa: B020
            words = fields(line)
            if not words or line[0] == "*":
                continue
            if self._is_heading(line, words):
                self.section, self.argument = words[0].upper(), " ".join(words[1:])
                if self.argument and self.section.startswith("OBJ"):
                    self.readers[self.section]([self.argument])
            elif self.section == "ENDATA" and (tail or line[0] != " "):
                tail = tail or quoted(" ".join(words))
            elif self._continues_column(line, words):
                self._column([self.column, *words])
            else:
                self.readers[self.section](words)
        if tail:
            notify(f"{self.draft.source}: skipped the text after ENDATA, from {tail} on.")
        self._set_limits()
        self._set_products()
        self._follow_comments()
        self.draft.report_unused()
        return self.draft.finish()

    def _is_heading(self, line: str, words: list[str]) -> bool:
        """A variable may be called NAME or RHS, so a line's shape counts as well as its word."""
        word, is_indented = words[0].upper(), line[0] == " "
        if word not in self.readers:
            return False
        if word == "NAME":
            return self.section in ("", "ENDATA") or not (self.kinds or is_indented)
        if len(words) == 1:
            return not (is_indented and self.section == "OBJNAME" and self.objective is None)
        takes_argument = word.startswith("OBJ") or word in ("QSECTION", "QCMATRIX")
        if len(words) == 2 and (takes_argument or not is_indented):
            return isnan(_to_float(words[1])) or word in _QUADRATIC
        return word == "CSECTION" and not is_indented

    def _continues_column(self, line: str, words: list[str]) -> bool:
        """In fixed MPS, a blank in the place of a variable's name repeats the last one."""
        is_blank = self.section == "COLUMNS" and self.column != "" and line[:14].isspace()
        return is_blank and len(self._without_comment(words, 2)) % 2 == 0

    def _error(self, cause: str, fix: str = "") -> InputError:
        return self.draft.error(self.line, cause, fix)

    def _unexpected(self, words: list[str]) -> None:
        found = " ".join(words)
        if self.section in _UNSUPPORTED:
            raise self.draft.unsupported(self.line, _UNSUPPORTED[self.section], found)
        if self.section == "ENDATA":
            raise self._error(f"{quoted(found)} follows ENDATA", "Keep one model in a file")
        where = f"a line of {self.section}" if self.kinds else "a comment, which starts with *"
        raise self._error(f"{quoted(found)} is neither a section nor {where}")

    def _number(self, word: str, finite: bool = False) -> float:
        value = _to_float(word)
        if isnan(value) or (finite and not isfinite(value)):
            raise self._error(f"{quoted(word)} is not a {'finite ' * finite}number")
        return value

    def _row_number(self, name: str) -> int:
        if name not in self.rows:
            raise self._error(f"the row {quoted(name)} is not among the ROWS")
        return self.rows[name]

    def _state(self, what: str, name: str, value: float) -> None:
        if self.stated.setdefault((what, name), value) != value:
            raise self._error(f"{quoted(name)} gets a second value for {what}", "Keep one")

    def _sense(self, words: list[str]) -> None:
        if len(words) > 1 or not (sense := _SENSE.fullmatch(words[0])):
            raise self._error(f"the sense {quoted(' '.join(words))} is neither MAX nor MIN")
        self.draft.maximize = sense[1].upper() == "MAX"

    def _objective_name(self, words: list[str]) -> None:
        if self.objective not in (None, name := " ".join(words)):
            raise self._error("OBJNAME comes too late", "Move it above ROWS")
        self.objective, self.is_objective_named = name, True

    def _row(self, words: list[str]) -> None:
        kind, words = words[0].upper(), self._without_comment(words, 2)
        if kind == "N" and len(words) == 6:
            raise self.draft.unsupported(self.line, "several objectives", words[1])
        if len(words) != 2 or kind not in ("N", "L", "G", "E"):
            self._unexpected(words)
        name = words[1]
        if name in self.kinds:
            raise self._error(f"{quoted(name)} is taken, and rows that share a name are lost")
        self.kinds[name] = kind
        if kind == "N" and self.objective in (None, name):
            self.objective = self.draft.objective_name = name
            self.rows[name] = OBJECTIVE
        else:
            self.rows[name] = self.draft.add_row(name, self.line)

    def _without_comment(self, words: list[str], place: int) -> list[str]:
        is_comment = len(words) > place and words[place][0] == "$" and words[place] not in self.rows
        return words[:place] if is_comment else words

    def _column(self, words: list[str]) -> None:
        if "'MARKER'" in words:
            return self._marker(words[-1].strip("'"))
        name, words = words[0], self._without_comment(words, 3)
        if len(words) % 2 == 0 or len(words) == 1:
            self._unexpected(words)
        if name != self.column:
            if name in self.draft.variables:
                raise self._error(
                    f"{quoted(name)} returns after other variables",
                    "Keep a variable's lines together, and rename variables that share a name",
                )
            self.column, self.in_column = name, set()
        variable = self.draft.variable(name)
        if self.is_integer:
            self.draft.integer.add(variable)
        entries = self.draft.entries
        for row, value in zip(words[1::2], words[2::2], strict=True):
            if row in self.in_column:
                raise self._error(
                    f"{quoted(name)} gets a second value in {quoted(row)}", "Keep one"
                )
            self.in_column.add(row)
            entries.append((self._row_number(row), variable, self._number(value, finite=True)))
        return None

    def _marker(self, kind: str) -> None:
        if kind.startswith("SOS"):
            raise self.draft.unsupported(self.line, "SOS constraints")
        if kind not in ("INTORG", "INTEND"):
            raise self._error(f"the marker {quoted(kind)} is neither INTORG nor INTEND")
        self.is_integer = kind == "INTORG"

    def _limit(self, words: list[str]) -> None:
        # The name of the set, which comes first, may be left out.
        words = self._without_comment(words, 3)
        if not (pairs := words[len(words) % 2 :]):
            self._unexpected(words)
        for row, value in zip(pairs[::2], pairs[1::2], strict=True):
            self._row_number(row)
            self._state(self.section, row, self._number(value))

    def _bound(self, words: list[str]) -> None:
        kind, draft = words[0].upper(), self.draft
        if kind in ("SC", "SI"):
            raise draft.unsupported(self.line, "semi-continuous variables", " ".join(words))
        if kind in ("LO", "UP", "FX", "LI", "UI") and len(words) in (3, 4):
            name, value = words[-2], self._number(words[-1])
        elif kind in ("FR", "MI", "PL", "BV") and len(words) in (2, 3, 4):
            # Both the name of the set and a value, which means nothing, are optional.
            has_set = len(words) > 2 and (words[2] in draft.variables or isnan(_to_float(words[2])))
            name, value = words[2 if has_set or len(words) == 4 else 1], 0.0
        else:
            return self._unexpected(words)
        self._state(kind, name, value)
        variable = draft.declared(name)
        if kind in ("LO", "LI", "FX", "FR", "MI", "BV"):
            draft.lower[variable] = -inf if kind in ("FR", "MI") else value
        if kind in ("UP", "UI", "FX", "FR", "PL", "BV"):
            draft.upper[variable] = {"FR": inf, "PL": inf, "BV": 1.0}.get(kind, value)
        if kind in ("LI", "UI", "BV"):
            draft.integer.add(variable)
        return None

    def _product(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            self._unexpected(words)
        row = self._row_number(self.argument) if self.argument else OBJECTIVE
        entries = self.squares.setdefault((self.section, row), {})
        for other, value in zip(words[1::2], words[2::2], strict=True):
            pair = self.draft.variable(words[0]), self.draft.variable(other)
            if pair in entries:
                raise self._error(f"{words[0]} * {other} gets a second value", "Keep one")
            entries[pair] = self._number(value, finite=True)

    def _set_products(self) -> None:
        """QCMATRIX is added as it stands. The others are halved, and may give one triangle."""
        for (section, row), entries in self.squares.items():
            for (i, j), value in entries.items():
                mirrored = entries.get((j, i), 0.0 if section == "QMATRIX" else value)
                if section != "QCMATRIX" and abs(mirrored - value) > 1e-9 * abs(value):
                    names = list(self.draft.variables)
                    raise InputError(
                        f"{self.draft.source}: {section} is not symmetric in {names[i]} and "
                        f"{names[j]}. Give the whole matrix as QMATRIX, or one triangle as QUADOBJ."
                    )
                is_halved = section != "QCMATRIX" and (j, i) in entries
                self.draft.products.append((row, i, j, value / 2 if is_halved else value))

    def _set_limits(self) -> None:
        draft = self.draft
        if self.objective is not None and self.rows.get(self.objective) != OBJECTIVE:
            raise InputError(
                f"{draft.source}: OBJNAME is {quoted(self.objective)}, which is no row of type N. "
                "Correct the name."
            )
        if list(self.kinds.values()).count("N") > 1 and not self.is_objective_named:
            notify(
                f"{draft.source} has several rows of type N. The first, {self.objective}, is the "
                "objective; an OBJNAME section chooses another."
            )
        draft.offset = 0.0 - self.stated.get(("RHS", self.objective or ""), 0.0)
        for name, row in draft.rows.items():
            kind, rhs = self.kinds[name], self.stated.get(("RHS", name), 0.0)
            width = self.stated.get(("RANGES", name), 0.0 if kind == "E" else inf)
            if kind == "N":
                continue
            if ("RANGES", name) in self.stated:
                draft.range_rhs[name] = rhs
            if kind == "L" or (kind == "E" and width < 0):
                draft.limits[row] = -inf if abs(width) == inf else rhs - abs(width), rhs
            else:
                draft.limits[row] = rhs, inf if abs(width) == inf else rhs + abs(width)

    def _follow_comments(self) -> None:
        """PuLP and lp_solve keep the sense in a comment, and lp_solve has defaults of its own."""
        draft = self.draft
        lp_solve = re.search(r"(?m)^\*<meta origsense='(MAX|MIN)'>", self.text)
        sense = lp_solve or re.search(r"(?im)^\*SENSE: *(MAX|MIN)", self.text)
        if draft.maximize is None and sense:
            draft.maximize = sense[1].upper() == "MAX"
            if lp_solve and draft.maximize:
                # It negates the costs, but not the constant.
                draft.entries = [(i, j, -v if i == OBJECTIVE else v) for i, j, v in draft.entries]
        unbounded = sorted(draft.integer - draft.lower.keys() - draft.upper.keys())
        if unbounded and not lp_solve:
            draft.upper.update(dict.fromkeys(unbounded, 1.0))
            names = list(draft.variables)
            notify(
                f"{draft.source}: integer variables without bounds are binary in MPS: "
                f"{listing((names[j] for j in unbounded), 5)}. A PL bound lifts the limit."
            )


def _to_float(word: str) -> float:
    """Return NaN for what is no number. Fortran writes the exponent with a D."""
    try:
        return nan if "_" in word else float(word.replace("D", "e").replace("d", "e"))
    except ValueError:
        return nan
