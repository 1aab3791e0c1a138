"""The LP format of CPLEX, with the additions of Gurobi, SCIP and others."""

import re
from collections.abc import Collection
from contextlib import suppress
from math import inf

from chanceopt.errors import InputError
from chanceopt.files.models.formats.draft import Draft
from chanceopt.files.models.formats.lp_cursor import Cursor
from chanceopt.files.models.formats.lp_tokens import END, NAME, NUMBER, RELATION, SIGN, Words
from chanceopt.files.models.program import OBJECTIVE, FileModel
from chanceopt.files.notices import Caution, listing, notify, quoted

_TURNED = {"<": ">", ">": "<", "=": "="}


def read_lp(text: str, source: str) -> FileModel:
    """Read an LP file."""
    words = Words(text)
    names, doubtful = words.compounds()
    draft = None
    if doubtful:
        with suppress(InputError):
            draft = _Reader(text, words, names, source).read()
            notify(
                f"{source}: read {listing(map(quoted, doubtful), 3)} as arithmetic. If that is a "
                "name, rename it or write MPS; if not, put spaces between its parts.",
                Caution,
            )
    draft = draft or _Reader(text, words, names + doubtful, source).read()
    if names := [name for name in names if name in draft.variables]:
        notify(f"{source}: read {listing(map(quoted, names), 3)} as one name, not as arithmetic.")
    if not words.is_spaced:
        _check_names(draft)
        draft.report_unused()
    return draft.finish()


def _check_names(draft: Draft) -> None:
    """The format allows names that a person can only have meant as arithmetic."""
    for name in draft.variables:
        parts = re.split("[/–—×·]", re.sub(r"^\((.+)\)$|^(.+),$", r"\1\2", name))
        others = [part for part in parts if not re.fullmatch(r"[\d.]*", part)]
        if others and others != [name] and all(part in draft.variables for part in others):
            raise InputError(
                f"{draft.source} has {quoted(name)}, which is a name in the LP format. Write terms "
                "as in 0.5 x - y and lists without commas, or rename the variable."
            )


class _Reader:
    def __init__(self, text: str, words: Words, whole: Collection[str], source: str) -> None:
        self.draft = Draft(source, "LP")
        self.cursor = Cursor(words, whole, self.draft)
        self.is_pulp = bool(re.match(r"\\\* (?!Problem:|Source Pyomo).*\*\\\n", text))
        self.binaries: set[int] = set()

    def read(self) -> Draft:
        cursor, draft = self.cursor, self.draft
        if not cursor.keyword()[0]:
            raise cursor.expected("Minimize or Maximize", "Start a comment with a backslash")
        while cursor.keyword()[0] != "end":
            if not cursor.keyword()[0]:
                raise cursor.expected("+, - or a section such as Subject To")
            line, indentation, section = cursor.line, cursor.indentation, self._open()
            if section == "rows" == cursor.keyword()[0] and cursor.at_heading():
                raise draft.error(line, "a variable has a section's name", "Label the objective")
            if section in ("integers", "binaries"):
                self._integers(section, indentation)
            elif section not in ("max", "min"):
                self._section(section)
            elif draft.maximize is None:
                draft.maximize = section == "max"
                self._objective()
            else:
                raise draft.unsupported(line, "several objectives")
        cursor.at += 1
        if cursor.peek().kind != END:
            raise cursor.error(
                f"{quoted(cursor.peek().text)} follows End", "Move End, or delete the rest"
            )
        for variable in self.binaries:
            draft.lower[variable] = max(draft.lower.get(variable, 0.0), 0.0)
            draft.upper[variable] = min(draft.upper.get(variable, 1.0), 1.0)
        return draft

    def _open(self) -> str:
        section, length = self.cursor.keyword()
        self.cursor.at += length
        self.cursor.skip(":")
        # Gurobi may give the degree of laziness.
        if section == "lazy" and not self.cursor.starts_line and self.cursor.beside().kind == END:
            self.cursor.take(NUMBER, "a new line")
        return section

    def _section(self, section: str) -> None:
        cursor = self.cursor
        while not cursor.at_heading():
            if section in ("rows", "lazy"):
                self._row()
            elif section == "bounds":
                self._bound()
            else:
                text = cursor.words.lines[cursor.line - 1].strip()
                raise self.draft.unsupported(cursor.line, section, text)

    def _label(self) -> str | None:
        cursor = self.cursor
        if cursor.peek().kind not in (NAME, NUMBER) or cursor.peek(1).text != ":":
            return None
        cursor.at += 2
        return cursor.peek(-2).text

    def _objective(self) -> None:
        cursor = self.cursor
        ahead = "".join(cursor.peek(ahead).text for ahead in range(3))
        if not cursor.starts_line and ahead.lower().startswith("multi-objective"):
            raise self.draft.unsupported(cursor.line, "several objectives")
        self.draft.objective_name = self._label() or "objective"
        if not (cursor.keyword()[0] in ("rows", "bounds", "end") and cursor.at_heading()):
            self.draft.offset = self._sum(OBJECTIVE)

    def _row(self) -> None:
        cursor, draft, line = self.cursor, self.draft, self.cursor.line
        name = self._label() or f"HiGHS_R{len(draft.rows)}"
        row, limits = draft.add_row(name, line), []
        if cursor.at_left_limit():
            value = cursor.limit()
            limits.append((_TURNED[cursor.relation()], value))
        if cursor.peek().kind != RELATION and self._sum(row):
            raise draft.error(
                line, f"{quoted(name)} has a constant on the left-hand side", "Move it to the right"
            )
        if not limits or cursor.peek().kind == RELATION:
            limits.append((cursor.relation(), cursor.limit()))
        if cursor.peek().text in ("->", "<->"):
            raise draft.unsupported(line, "indicator constraints", name)
        if not cursor.starts_line:
            raise cursor.expected("a new line", "Move the variables to the left-hand side")
        ends = self._interval(limits, line)
        draft.limits[row] = ends.get(">", -inf), ends.get("<", inf)

    def _interval(self, limits: list[tuple[str, float]], line: int) -> dict[str, float]:
        stated = dict(limits)
        if len(limits) == 2 and stated.keys() != {"<", ">"}:
            raise self.draft.error(line, "the relations do not form a range, as in 1 <= x <= 2")
        return dict.fromkeys("<>", stated["="]) if "=" in stated else stated

    def _sum(self, row: int) -> float:
        """Read terms into a row, and return their constant."""
        cursor, constant = self.cursor, 0.0
        while True:
            value = cursor.sign()
            if has_number := cursor.peek().kind == NUMBER:
                value *= self._coefficient()
                has_number = not cursor.skip("*")
            if cursor.skip("["):
                self._products(row, value)
            elif has_number and (cursor.peek().kind != NAME or self._ends_objective(row)):
                constant += value
            else:
                self.draft.entries.append((row, self._variable(), value))
            if cursor.peek().text in ("*", "^"):
                raise cursor.expected("+ or -", "Write 2 x, and products in square brackets")
            if cursor.peek().text == "::":
                raise self.draft.unsupported(cursor.line, "SOS constraints")
            if cursor.peek().kind != SIGN:
                return constant

    def _ends_objective(self, row: int) -> bool:
        return row == OBJECTIVE and bool(self.cursor.keyword()[0]) and self.cursor.at_heading()

    def _coefficient(self) -> float:
        value = self.cursor.number()
        if value == inf:
            raise self.cursor.error(f"{self.cursor.peek(-1).text} is not a finite number")
        return value

    def _variable(self) -> int:
        name = self.cursor.take(NAME, "a variable")
        if name[0] == "(" and ")" not in name:
            raise self.cursor.error(f"a bracket opens at {quoted(name)}", "Multiply it out")
        return self.draft.variable(name)

    def _products(self, row: int, scale: float) -> None:
        cursor, terms = self.cursor, list[tuple[int, int, float]]()
        while not cursor.skip("]"):
            if terms and cursor.peek().kind != SIGN:
                raise cursor.expected("+, - or ]")
            value = cursor.sign() * (self._coefficient() if cursor.peek().kind == NUMBER else 1)
            first = second = self._variable()
            if cursor.skip("*"):
                second = self._variable()
            elif not cursor.skip("^") or self._coefficient() != 2:
                raise cursor.error("a term in square brackets is neither x ^ 2 nor x * y")
            terms.append((first, second, value))
        if cursor.skip("/"):
            if self._coefficient() != 2:
                raise cursor.error("square brackets are divided by another number than 2")
            scale /= 2
        self.draft.products += [(row, i, j, scale * value) for i, j, value in terms]

    def _bound(self) -> None:
        cursor, draft, line, limits = self.cursor, self.draft, self.cursor.line, []
        if cursor.peek().kind != NAME or (cursor.at_left_limit() and cursor.peek(2).kind == NAME):
            value = cursor.limit()
            if cursor.peek().kind != RELATION:
                raise cursor.expected("<=, >= or =", "A bound has one variable and no coefficient")
            limits.append((_TURNED[cursor.relation()], value))
        variable = draft.declared(cursor.take(NAME, "a variable"))
        if not limits and cursor.peek().text.lower() == "free":
            cursor.at += 1
            limits = [(">", -inf), ("<", inf)]
        elif cursor.peek().kind == RELATION:
            limits.append((cursor.relation(), cursor.limit()))
        elif not limits:
            raise cursor.expected("<=, >=, = or free", "Move a sum to the constraints")
        for relation, bound in self._interval(limits, line).items():
            (draft.lower if relation == ">" else draft.upper)[variable] = bound

    def _integers(self, section: str, indentation: int) -> None:
        cursor, is_flush = self.cursor, False
        while not self._ends_list(indentation, is_flush):
            is_flush |= cursor.starts_line and cursor.indentation <= indentation
            variable = self.draft.declared(cursor.take(NAME, "a variable"))
            self.draft.integer.add(variable)
            if section == "binaries":
                self.binaries.add(variable)

    def _ends_list(self, indentation: int, is_flush: bool) -> bool:
        """Only the layout tells a variable called bin from the section of that name."""
        cursor, word = self.cursor, self.cursor.peek().text
        if not cursor.at_heading():
            return False
        if cursor.peek().kind == END or cursor.peek(1).kind == END:
            return True
        if self.is_pulp and word in self.draft.variables:
            return word in ("Generals", "Binaries")
        if cursor.indentation > indentation and word in self.draft.variables:
            return False
        if word in self.draft.variables and (
            is_flush or not any(line.startswith(" ") for line in cursor.words.lines)
        ):
            raise cursor.error(
                f"{quoted(word)} could be a variable or a section", "Indent the variables"
            )
        return True
