"""The user's samples of the parameters, as one table with a column for each factor."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from chanceopt.errors import InputError
from chanceopt.modelling.row_labels import RowOrder, is_labelled, is_unlabelled
from chanceopt.problem.inputs import LARGEST

_PROBE = 128
_PROBABILITIES = "the probabilities"


@dataclass(frozen=True, eq=False)
class Parameter:
    """An uncertain parameter, whose elements, row by row, are factors.

    ``labels`` are the indices of a Pyomo parameter, and ``is_ordered`` says whether the user can
    know their order. ``least`` and ``most`` are what it was declared to stay within.
    """

    handle: Any
    name: str
    shape: tuple[int, ...]
    names: Sequence[str]
    labels: Sequence[Any] | None = None
    least: float = -np.inf
    most: float = np.inf
    is_ordered: bool = True

    def table(self, given: Any) -> np.ndarray:
        """Return samples of shape (N, *shape) as (N, size)."""
        size = len(self.names)
        array = self._numbers(self._aligned(given))
        long_sides = [side for side in self.shape if side != 1]
        # A flat row is unambiguous only where the elements have an order that the user knows.
        is_flat = self.labels is not None and array.shape[1:] == (size,)
        fits = is_flat or [side for side in array.shape[1:] if side != 1] == long_sides
        if not array.ndim or not len(array) or not fits:
            wanted = ", ".join(map(str, ("N", *self.shape))) + ("" if self.shape else ",")
            raise InputError(
                f"The samples of {self.name} must have shape ({wanted}), one scenario a row, but "
                f"have shape {array.shape}."
            )
        return array.reshape(len(array), size)

    def has_rows(self, given: Any) -> bool:
        """Say whether an outcome is many values with row labels, not one with labelled elements."""
        return isinstance(given, pd.DataFrame) or (isinstance(given, pd.Series) and not self.shape)

    def framed(self, given: Any) -> Any:
        """Return ``{index: Series}`` as one table, and anything else as it is."""
        if not isinstance(given, Mapping) or not any(map(is_labelled, given.values())):
            return given
        columns = {f"{self.name}[{_text(label)}]": column for label, column in given.items()}
        order = RowOrder(columns)
        table = self.table(dict(zip(given, order.paired(columns).values(), strict=True)))
        return pd.DataFrame(table, order.index, [_text(label) for label in self.labels or ()])

    def outcomes(self, given: Any) -> tuple[np.ndarray, bool]:
        """Return one value or many as a table, and whether it was one."""
        given = self.framed(given)
        if isinstance(given, Mapping):
            is_one = not any(np.ndim(value) for value in given.values())
            return self.table({key: np.ravel(value) for key, value in given.items()}), is_one
        if isinstance(given, pd.Series) and self.shape:
            return self.table(given.to_frame().T), True
        if isinstance(given, pd.DataFrame) and self.labels is not None:
            return self.table(given), False
        array = self._numbers(given)
        is_flat = self.labels is not None and array.shape == (len(self.names),)
        is_one = is_flat or array.ndim <= len(self.shape)
        if is_one and not is_flat and array.shape != self.shape:
            raise InputError(
                f"A value of {self.name} must have shape {self.shape}, not {array.shape}."
            )
        return self.table(array[None] if is_one else array), is_one

    def check(self, table: np.ndarray) -> None:
        least, most = table.min(), table.max()
        if max(self.least, -LARGEST) <= least and most <= min(self.most, LARGEST):
            return
        wrong = ~(np.abs(table) <= LARGEST)
        advice = "Replace or drop every NaN and infinity."
        if not wrong.any():
            wrong = (table < self.least) | (table > self.most)
            advice = (
                f"It was declared to lie between {self.least:g} and {self.most:g}: correct the "
                "samples or the declaration."
            )
        row, column = np.argwhere(wrong)[0]
        raise InputError(f"Sample {row} of {self.names[column]} is {table[row, column]}. {advice}")

    def _aligned(self, given: Any) -> Any:
        if self.labels is None:
            return given
        if not isinstance(given, pd.DataFrame | Mapping):
            return self._by_position(given)
        found = list(given.keys())
        # A CSV file's headings are text, so labels are compared as text.
        places = {_text(label): place for place, label in enumerate(found)}
        wanted = [_text(label) for label in self.labels]
        if len(found) == len(wanted) == len(places) and places.keys() == set(wanted):
            order = [places[label] for label in wanted]
            if isinstance(given, pd.DataFrame):
                return given.iloc[:, order]
            return self._numbers([given[found[place]] for place in order]).T
        if isinstance(given, pd.DataFrame) and is_unlabelled(given.columns):
            return self._by_position(given)
        missing = [label for label in wanted if label not in places]
        unknown = sorted(places.keys() - set(wanted))
        fault = f"has {unknown[0]!r}, which is no index" if unknown else "repeats a label"
        raise InputError(
            f"The table for {self.name} {f'has no column {missing[0]!r}' if missing else fault}. "
            f"Give it one column for each index ({', '.join(wanted[:5])}"
            f"{', ...' * (len(wanted) > 5)}){', or pass an array in that order' * self.is_ordered}."
        )

    def _by_position(self, given: Any) -> Any:
        if not self.is_ordered:
            raise InputError(
                f"The index of {self.name} has no order, as when it comes from a dict or a set, so "
                "an array cannot be matched to it. Pass a DataFrame with a column for each index, "
                "or index the parameter by a list."
            )
        return given

    def _numbers(self, given: Any) -> np.ndarray:
        try:
            is_masked = np.ma.isMaskedArray(given)
            array = np.asarray(given.astype(float).filled(np.nan) if is_masked else given)
            if array.dtype.kind in "mM":
                raise TypeError(array.dtype)
            if array.dtype.kind != "c":
                return np.asarray(array, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"The values of {self.name} must be a rectangular array of real numbers. Drop "
                "any column of dates or text."
            ) from None
        raise InputError(
            f"The values of {self.name} are complex. Make their real and imaginary parts two "
            "parameters."
        )


class ParameterSamples:
    """The argument ``uncertain``: a ``table`` of scenarios, or a function to ``draw`` them.

    ``find`` returns the model's object for a key, and ``describe`` makes a Parameter of that.
    """

    def __init__(
        self, uncertain: Any, find: Callable[[Any], Any], describe: Callable[[Any], Parameter]
    ) -> None:
        self._find = find
        self.function = uncertain if callable(uncertain) else None
        first = uncertain(np.random.default_rng(0), _PROBE) if self.function else uncertain
        first = pairs(first, "uncertain", "{parameter: samples}, or a function that returns that")
        if not first:
            raise InputError("uncertain is empty. Name a parameter, and give its samples.")
        self.parameters = [describe(find(key)) for key, _ in first]
        self.names = [name for parameter in self.parameters for name in parameter.names]
        self._given = self._by_name(first)
        self._order = RowOrder(self._given)
        self.table = self._joined(self._order.paired(self._given))
        if not self.function:
            self._order.warn_of_guess(self._given)

    def in_order(self, probabilities: Any) -> Any:
        """Return labelled probabilities in the order of the samples that bear their labels."""
        if probabilities is None:
            return None
        # An array goes by position, which means nothing if the samples come in several orders.
        others = {} if is_labelled(probabilities) else self._given
        return self._order.paired({**others, _PROBABILITIES: probabilities})[_PROBABILITIES]

    def draw(self, rng: np.random.Generator, n: int) -> np.ndarray:
        assert self.function is not None
        drawn = self._by_name(pairs(self.function(rng, n), "A draw", "{parameter: samples}"))
        table = self._joined(RowOrder(drawn).paired(drawn))
        if len(table) != n:
            raise InputError(
                f"The function was asked for {n} samples, and returned {len(table)}. Make its "
                "second argument the number of samples."
            )
        return table

    def by_parameter(self, given: Iterable[tuple[Any, Any]]) -> dict[Parameter, Any]:
        known = {id(parameter.handle): parameter for parameter in self.parameters}
        found = {}
        for key, value in given:
            parameter = known.get(id(self._find(key)))
            if parameter is None:
                names = ", ".join(each.name for each in self.parameters[:8])
                raise InputError(f"{key} is not among the uncertain parameters ({names}).")
            if parameter in found:
                raise InputError(f"{parameter.name} is given twice. Keep one.")
            found[parameter] = value
        return found

    def _by_name(self, given: list[tuple[Any, Any]]) -> dict[str, Any]:
        """Return the samples in the order of the parameters, under names that differ."""
        values = self.by_parameter(given)
        named = {}
        for place, parameter in enumerate(self.parameters):
            if parameter not in values:
                raise InputError(
                    f"A draw lacks {parameter.name}. Return every parameter each time."
                )
            name = f"{parameter.name} ({place})" if parameter.name in named else parameter.name
            named[name] = parameter.framed(values[parameter])
        return named

    def _joined(self, values: dict[str, Any]) -> np.ndarray:
        tables = list(map(Parameter.table, self.parameters, values.values()))
        for parameter, table in zip(self.parameters, tables, strict=True):
            parameter.check(table)
            if len(table) != len(tables[0]):
                raise InputError(
                    f"{self.parameters[0].name} has {len(tables[0])} samples and {parameter.name} "
                    f"has {len(table)}. Give each one row for every scenario."
                )
        return tables[0] if len(tables) == 1 else np.hstack(tables)


def pairs(given: Any, name: str, form: str) -> list[tuple[Any, Any]]:
    """Return the items of a mapping. Pairs will do too, since not every key can be hashed."""
    if isinstance(given, Mapping):
        return list(given.items())
    if isinstance(given, list | tuple) and all(
        isinstance(item, list | tuple) and len(item) == 2 for item in given
    ):
        return [(key, value) for key, value in given]
    raise InputError(f"{name} must be {form}, not {type(given).__name__}.")


def _text(label: Any) -> str:
    return ",".join(map(str, label)) if isinstance(label, tuple) else str(label)
