"""Pairing the rows of several tables, each of which holds a part of every scenario."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from chanceopt.errors import Caution, InputError


class RowOrder:
    """The order of the scenarios: that of a table with sorted labels, or else of the first.

    Tables with the same labels are paired by label. An array has none, and is paired by position.
    So is a table with pandas' default labels, beside tables that don't share these.
    """

    def __init__(self, tables: Mapping[str, Any]) -> None:
        indexes = {name: table.index for name, table in tables.items() if is_labelled(table)}
        own = {name: index for name, index in indexes.items() if not is_unlabelled(index)}
        self._name = next(iter(own or indexes), "")
        self.index: pd.Index | None = indexes.get(self._name)
        for name, index in indexes.items():
            # A series must stay in order of time.
            if index.is_monotonic_increasing and _same_labels(index, indexes[self._name]):
                self._name = name
                self.index = index
                break

    def paired(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        """Return the tables with their rows in this order."""
        found = {name: self._in_order(name, table) for name, table in tables.items()}
        moved = [name for name in tables if found[name] is not tables[name]]
        by_position = [name for name, table in found.items() if not self._is_in_order(table)]
        if moved and by_position:
            raise InputError(
                f"The rows of {self._name} and of {moved[0]} come in different orders, and "
                f"{by_position[0]} has none of their labels to go by. Give it those labels, or "
                "put all rows in one order."
            )
        return found

    def warn_of_guess(self, tables: Mapping[str, Any]) -> None:
        """Warn if default labels meet other row numbers, as when one table was filtered."""
        if self.index is None or not pd.api.types.is_integer_dtype(self.index):
            return
        for name, table in self.paired(tables).items():
            if is_labelled(table) and not self._is_in_order(table):
                warnings.warn(
                    f"The rows of {name} and of {self._name} are numbered differently, and are "
                    "paired by position. Align them, or pass arrays to say that this is meant.",
                    Caution,
                    stacklevel=2,
                )

    def _is_in_order(self, table: Any) -> bool:
        return is_labelled(table) and table.index.equals(self.index)

    def _in_order(self, name: str, table: Any) -> Any:
        if self.index is None or not is_labelled(table) or self._is_in_order(table):
            return table
        if _same_labels(table.index, self.index):
            return table.reindex(self.index)
        if is_unlabelled(table.index) or is_unlabelled(self.index):
            return table
        raise InputError(
            f"The rows of {self._name} and of {name} have different row labels, or repeat some in "
            "different orders. Align them, or pass arrays to pair them by position."
        )


def is_labelled(table: Any) -> bool:
    return isinstance(table, pd.DataFrame | pd.Series)


def is_unlabelled(index: pd.Index) -> bool:
    """Say whether an index is the one that pandas gives by default."""
    return isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index)))


def _same_labels(one: pd.Index, other: pd.Index) -> bool:
    if one.equals(other):
        return True
    if len(one) != len(other) or one.nlevels != other.nlevels:
        return False
    return one.is_unique and other.is_unique and bool(one.isin(other).all())
