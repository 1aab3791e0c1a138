"""A table of scenarios, as samples of the numbers of a program."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from chanceopt.errors import InputError
from chanceopt.files.models.headings import Headings, Quantity, Target
from chanceopt.files.models.names import lost_names
from chanceopt.files.models.program import SIDE_NAMES, UPPER, FileModel, Row
from chanceopt.files.notices import Caution, listing, notify, quoted
from chanceopt.files.tables.cells import Kind
from chanceopt.files.tables.table import Table
from chanceopt.files.tables.text import fold

_LABEL = re.compile(
    r"(scenario|sample|draw|run|case|row|trial)?(id|no|number|index)?|year|unnamed0"
)
_PROBABILITY = ("probability", "probabilities")
WEIGHTS_HEADING = re.compile(
    r"(scenario|sample|sampling|importance|row|state|path)?"
    r"(prob(a|s|abilit(y|ies|e|a)|abilidade?)?|wahrscheinlichkeit|likelihood(ratio)?|weight(s|ing)?)"
    r"(pct|percent)?"
)
# Probabilities are often written with only six decimals.
_ROUNDING = 1e-4
_DATES = ("date", "datetime", "timestamp", "time")
_FORMS = "ROW:COLUMN for a coefficient, ROW:rhs for a right-hand side, or a variable's name"


@dataclass(frozen=True)
class Scenarios:
    """A program in which uncertain bounds have become rows, and samples of its numbers.

    ``targets`` and ``factors`` give the column of ``samples`` for a number in a row, and for a
    variable that is no decision. ``named`` are the rows that the headings name.
    """

    program: FileModel
    targets: dict[Target, int]
    factors: dict[int, int]
    named: set[int]
    samples: np.ndarray
    probabilities: np.ndarray | None


def read_scenarios(table: Table, program: FileModel) -> Scenarios:
    """Match a table's columns with the numbers of a program."""
    headings = Headings(program)
    names = _header_row(table, headings)
    meanings: dict[Target | Quantity | str, int] = {}
    for column, heading in enumerate(names):
        for meaning in _meanings(table, column, heading, headings):
            if (other := meanings.setdefault(meaning, column)) != column:
                raise InputError(
                    f"{table.source}: the columns {quoted(names[other])} and {quoted(heading)} "
                    "set the same number. Keep one."
                )
    weighted = meanings.pop("probability", None)
    if not meanings:
        raise _no_headings(table)
    columns = sorted(set(meanings.values()))
    place = {column: index for index, column in enumerate(columns)}
    targets = {t: place[column] for t, column in meanings.items() if isinstance(t, Target)}
    quantities = {q: place[column] for q, column in meanings.items() if isinstance(q, Quantity)}
    scenarios = Scenarios(
        program,
        targets,
        {q.variable: column for q, column in quantities.items() if q.side is None},
        headings.named,
        table.numbers(columns, complete=True),
        None if weighted is None else _probabilities(table, weighted),
    )
    for column in columns:
        if ":" not in names[column]:
            values = scenarios.samples[:, place[column]]
            _check_is_value(table.source, names[column], values, weighted is not None)
    if len(table.columns) == 1:
        _report_lost_values(table, names)
    bounds = {(q.variable, q.side): column for q, column in quantities.items() if q.side}
    return _with_bounds_as_rows(scenarios, bounds) if bounds else scenarios


def _header_row(table: Table, headings: Headings) -> list[str]:
    def merit(row: list[str]) -> tuple[int, int]:
        return sum(map(headings.is_known, row)), sum(":" in name for name in row)

    if not table.header:
        raise _no_headings(table)
    names = table.header[0] if len(table.header) == 1 else max(table.header[::-1], key=merit)
    for row in table.header[table.header.index(names) + 1 :]:
        notify(f"{table.source}: skipped {quoted(' '.join(row))} below the headings.")
    return names


def _no_headings(table: Table) -> InputError:
    found = f"are {listing(map(quoted, table.names), 4)}" if table.header else "are missing"
    return InputError(f"The headings of {table.source} {found}. Head each column {_FORMS}.")


def _meanings(
    table: Table, column: int, heading: str, headings: Headings
) -> list[Target] | list[Quantity] | list[str]:
    if ":" not in heading or (fold(heading) == "unnamed0" and not headings.is_known(heading)):
        return _without_colon(table, column, heading, headings)
    try:
        found = headings.resolve(heading)
    except InputError as error:
        raise InputError(f"{table.source}, column {quoted(heading)}: {error}") from None
    return [found] if isinstance(found, Quantity) else found


def _without_colon(
    table: Table, column: int, heading: str, headings: Headings
) -> list[Quantity] | list[str]:
    """Passing over a mistyped heading would leave its rows out of the certificate."""
    if variable := headings.variables.find(heading):
        return [Quantity(variable[0])]
    if fold(heading) in _PROBABILITY:
        return ["probability"]
    if not headings.rows.find(heading) and (reason := _why_label(table, column, heading)):
        name = quoted(heading) if heading else column + 1
        notify(f"{table.source}: left out the column {name}, which {reason}.")
        return []
    row = int(np.argmax(table.kinds[:, column] == Kind.NUMBER))
    has = "a number" if table.kinds[row, column] == Kind.NUMBER else "no number"
    raise InputError(
        f"{table.place(row, column)} has {has}, but its heading is not ROW:COLUMN, ROW:rhs, a "
        f"variable or 'probability'. {_advice(heading, headings)}"
    )


def _why_label(table: Table, column: int, heading: str) -> str | None:
    # A spreadsheet may write a date as a number, and a count as 1.0.
    if fold(heading) in _DATES or table.share(column, Kind.DATE) > 0.5:
        return "holds dates"
    if table.share(column, Kind.NUMBER) < 0.5:
        return "is not numbers"
    is_label = _LABEL.fullmatch(fold(heading)) if heading else column == 0
    if is_label and (table.share(column, Kind.WORD) or not (table.numbers([column]) % 1 > 0).any()):
        return "labels the rows"
    return None


def _check_is_value(source: str, heading: str, values: np.ndarray, is_weighted: bool) -> None:
    """A variable may by chance have the name of a column of probabilities, or of labels."""
    # Weights may also have a mean of 1, but so has many a factor with a longer name.
    total = values.mean() if fold(heading) in ("w", "wt") and values.max() > 1 else values.sum()
    is_scaled = values.min() >= 0 and np.count_nonzero(values) > 1 and abs(total - 1) < _ROUNDING
    start = f"{source}: the heading {quoted(heading)} is also a variable's name."
    if WEIGHTS_HEADING.fullmatch(fold(heading)) or (is_scaled and not is_weighted):
        raise InputError(
            f"{start} Write {heading}:value for the variable, since the column looks like "
            "probabilities or weights. Those need the heading 'probability', and a sum of 1."
        )
    if _LABEL.fullmatch(fold(heading)) and not (values % 1).any():
        notify(f"{start} The column sets that variable; if it is a label, delete it.", Caution)


def _advice(heading: str, headings: Headings) -> str:
    if headings.rows.find(heading):
        return f"Did you mean {quoted(heading + ':rhs')}?"
    meant = _PROBABILITY[0] if WEIGHTS_HEADING.fullmatch(fold(heading)) else heading
    if nearest := headings.variables.nearest(meant, also=_PROBABILITY[:1]):
        return f"Did you mean {quoted(nearest)}?"
    return f"Rename or delete the column.{lost_names(headings.program)}"


def _probabilities(table: Table, column: int) -> np.ndarray:
    chances = table.numbers([column], complete=True)[:, 0]
    for row in np.flatnonzero(chances < 0).tolist():
        raise InputError(f"{table.place(row, column)}: a probability is negative. Correct it.")
    if abs((total := chances.sum()) - 1) > 1e-6:
        raise InputError(
            f"{table.source}: the probabilities sum to {total:.9g}, not to 1. Add the missing "
            "scenarios or digits, or divide by the sum if these are weights or percentages."
        )
    return chances


def _with_bounds_as_rows(scenarios: Scenarios, uncertain: dict[tuple[int, int], int]) -> Scenarios:
    """Turn each uncertain bound into a row of its own, which takes the place of the file's."""
    program, first = scenarios.program, len(scenarios.program.rows)
    bounds, limits = program.bounds.copy(), np.tile([-np.inf, np.inf], (len(uncertain), 1))
    is_binary = program.integer & (program.bounds == [0, 1]).all(axis=1)
    rows, targets = list(program.rows), dict(scenarios.targets)
    for index, ((variable, side), column) in enumerate(uncertain.items()):
        name, end = program.variables[variable], int(side == UPPER)
        label = f"{name}:{SIDE_NAMES[side]}"
        if variable in scenarios.factors:
            raise InputError(
                f"The table gives the value of {name}, so {label} bounds no decision. Keep one "
                "of the two columns."
            )
        limits[index, end] = np.nan_to_num(bounds[variable, end], posinf=0, neginf=0)
        if not is_binary[variable]:
            bounds[variable, end] = side * np.inf
        rows.append(Row(label, label, name))
        targets[Target(first + index, side, None)] = column
    units = sparse.eye_array(len(bounds), format="csr")[[variable for variable, _ in uncertain]]
    program = replace(
        program,
        bounds=bounds,
        rows=tuple(rows),
        matrix=sparse.vstack([program.matrix, units], format="csr"),
        row_lower=np.append(program.row_lower, limits[:, 0]),
        row_upper=np.append(program.row_upper, limits[:, 1]),
    )
    named = scenarios.named | set(range(first, len(rows)))
    return replace(scenarios, program=program, targets=targets, named=named)


def _report_lost_values(table: Table, names: list[str]) -> None:
    """With a single column, an empty or spoilt cell cannot be told from a line without data."""
    after = table.lines[:-1][np.diff(table.lines) > 1] + 1
    empty = np.setdiff1d(after, [line for line, _ in table.skipped])
    texts = [row[0] for row in table.header[table.header.index(names) + 1 :]]
    texts += [text for line, text in table.skipped if line < table.lines[-1]]
    spoilt = [quoted(text) for text in texts if re.search(r"(?i)\b\d|\binf", text)]
    for what, lost in (("empty lines", list(empty)), ("text", spoilt)):
        if lost:
            notify(
                f"{table.source}: skipped {what} ({listing(lost, 3)}). If values are missing "
                "there, the scenarios that remain may not be a fair sample.",
                Caution,
            )
