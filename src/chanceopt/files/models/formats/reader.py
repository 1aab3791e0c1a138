"""Reading a model file: which format it has, and whether it holds what it says."""

import os
import re
import unicodedata
from pathlib import Path

import numpy as np

from chanceopt.errors import InputError
from chanceopt.files.models.formats.lp import read_lp
from chanceopt.files.models.formats.mps import read_mps
from chanceopt.files.models.formats.writers import as_modelled
from chanceopt.files.models.program import FileModel
from chanceopt.files.notices import Caution, notify
from chanceopt.files.tables.cells import read_bytes
from chanceopt.files.tables.text import to_utf8

# What editors and web pages make of plain characters.
_PLAIN = str.maketrans(
    {"\t": " ", "−": "-", "≤": "<=", "≥": ">="}
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\x1a", "")
)
_SENSE = r"(?im)^ *(min|max)(imi[sz]e|imum)?\b"
_OTHER_FORMATS = [
    (
        r"(?im)^(STOCH|TIME)\b.*\n(\*.*\n)*(INDEP|BLOCKS|SCENARIOS|PERIODS)\b",
        "SMPS format",
        "Give the core file as the model, and the random numbers as a table of scenarios",
    ),
    (r"\A[gb]\d+ \d+ \d+ \d+", "AMPL's NL format", "Write the model as MPS or LP"),
    (r"(?m)^ *var +\w+[^;]*;", "AMPL or MathProg", "Write the model as MPS or LP"),
    (
        r"(?im)^ *(/\*.*\*/ *)?(max|min)(imi[sz]e)? *:[^;:\\]*;",
        "lp_solve's own LP format",
        "Have lp_solve write it as MPS, with its option -wfmps",
    ),
]
# The sizes that GLPK, lp_solve and SCIP put in a comment.
_DECLARED = {
    "rows": r"(?:\* Rows: +|\*<meta rows=)(\d+)",
    "variables": r"(?:\* Columns: +|\*<meta columns=|\\   Variables        : (?=\d+ \())(\d+)",
    "non-zeros": r"\* Non-zeros: +(\d+)",
}


def read_program(path: str | os.PathLike[str], encoding: str | None = None) -> FileModel:
    """Read a model. The content, not the name, tells MPS from LP."""
    source = str(path)
    text = unicodedata.normalize("NFC", _decoded(read_bytes(Path(path)), source, encoding))
    text = text.replace("\r\n", "\n").replace("\r", "\n").translate(_PLAIN)
    try:
        program = _parse(text, source)
    except InputError:
        for pattern, name, fix in _OTHER_FORMATS:
            if re.search(pattern, text[:100_000]):
                raise InputError(f"{source} is in {name}, which is not read. {fix}.") from None
        raise
    _check_declared_sizes(text[:2000], program)
    if constant := re.search(r"\\\* constant term = (\S+) \*\\", text):
        notify(f"{source}: GLPK left the constant {constant[1]} out of the objective.")
    return as_modelled(program)


def _decoded(data: bytes, source: str, encoding: str | None) -> str:
    """The encoding may be meant for the table, so it serves only a model in a code page."""
    is_unicode = b"\0" in data[:100] or data.decode(errors="ignore").encode() == data
    if is_unicode or (encoding or "").lower().startswith("utf"):
        encoding = None
    return to_utf8(data, source, encoding).decode()


def _parse(text: str, source: str) -> FileModel:
    # The first word decides, since a later line may hold nothing but a variable called ROWS.
    first = re.search(r"(?m)^ *[^\s*\\].*", text)
    if re.search(r"(?im)^ *ROWS *$", text) and first and not re.match(_SENSE, first[0]):
        _check_ends(text, r"(?im)^ *ENDATA\b", "ENDATA", source)
        return read_mps(text, source)
    if re.search(_SENSE, text):
        _check_ends(text, r"(?im)^ *end *(\\.*)?$", "End", source)
        return read_lp(text, source)
    raise InputError(
        f"{source} is not a model in MPS or LP format. Write one from your modelling tool, "
        "and give the scenario table with --scenarios."
    )


def _check_ends(text: str, pattern: str, word: str, source: str) -> None:
    if not re.search(pattern, text):
        raise InputError(
            f"{source} has no {word} line, so it may be cut short. Write the model again, or add "
            "the line."
        )


def _check_declared_sizes(head: str, program: FileModel) -> None:
    """A file that was edited is no error, but one that lost lines looks the same."""
    # Each size, and what the objective adds to it if the writer counts that as a row.
    sizes = {
        "rows": (len(program.rows), 1),
        "variables": (len(program.variables), 0),
        "non-zeros": (program.matrix.nnz, np.count_nonzero(program.c)),
    }
    for what, (size, extra) in sizes.items():
        declared = re.search(rf"(?m)^{_DECLARED[what]}", head)
        if declared and int(declared[1]) not in (size, size + extra):
            notify(
                f"{program.source} says that it has {declared[1]} {what}, but has {size}. Unless "
                "it was edited, write it again.",
                Caution,
            )
