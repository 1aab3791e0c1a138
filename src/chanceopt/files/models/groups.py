"""Separate chance constraints, chosen by the names of rows."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from chanceopt.errors import InputError
from chanceopt.files.models.names import respelt, unnumbered
from chanceopt.files.models.program import FileModel
from chanceopt.files.models.rows import Inequality
from chanceopt.files.notices import listing, quoted

Patterns = Mapping[str, str | Iterable[str]]


def find_groups(
    program: FileModel, joint: list[Inequality], patterns: Patterns, each: bool
) -> dict[str, list[int]] | None:
    """Return the joint rows of each named group, and with ``each`` of every other row alone."""
    spellings = [
        {
            program.label(row, side),
            *vars(program.rows[row]).values(),
            unnumbered(program.rows[row].stem),
        }
        for row, side in joint
    ]
    groups = {}
    for name, given in patterns.items():
        found = (_matches(pattern, spellings, name) for pattern in _as_list(name, given))
        groups[name] = sorted(set().union(*found))
    taken = set().union(*groups.values())
    for index, (row, _) in enumerate(joint if each else ()):
        # Both sides of a range are one requirement.
        stem = program.rows[row].stem
        if index not in taken:
            if stem in patterns:
                raise InputError(
                    f"{quoted(stem)} is a group and a row outside it. Rename the group."
                )
            groups.setdefault(stem, []).append(index)
    return groups or None


def _as_list(name: str, given: Any) -> list[str]:
    patterns = (
        list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    )
    if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError(f"The group {name!r} must list names or patterns of rows, not {given!r}.")
    return patterns


def _matches(pattern: str, spellings: list[set[str]], group: str) -> set[int]:
    """Only * and ? are special, since names have square brackets. Respelling is the last resort."""
    loose = re.sub(r"(?:[^\w*?]|_)+", "_", pattern.casefold()).strip("_")
    for text, spell in ((pattern, str), (loose, respelt)):
        matches = re.compile(re.escape(text).replace(r"\*", ".*").replace(r"\?", ".")).fullmatch
        if found := {
            i for i, names in enumerate(spellings) if any(map(matches, map(spell, names)))
        }:
            return found
    known = dict.fromkeys(min(names, key=len) for names in spellings)
    raise InputError(
        f"{quoted(pattern)} in the group {group!r} matches no uncertain row. These are "
        f"{listing(known, 6)}; * stands for any text."
    )
