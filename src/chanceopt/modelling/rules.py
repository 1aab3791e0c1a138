"""Decision rules: a variable that adapts is a constant plus a multiple of each thing it sees."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chanceopt.errors import InputError
from chanceopt.modelling.forms import ONE, Forms
from chanceopt.modelling.model import Model, Origin, Rows


class Rules:
    """Slope k lets the variable ``columns[k]`` react to the function ``signals[k]`` of ξ."""

    def __init__(self, model: Model, factor_names: Sequence[str]) -> None:
        self._model, self._factor_names = model, factor_names
        columns, signals = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
        for variables, seen in model.rules:
            chosen, seen = _variables(model, variables), _signals(model, seen)
            columns.append(np.repeat(chosen, len(seen)))
            signals.append(np.tile(seen, len(chosen)))
        self.columns = np.concatenate(columns)
        self.signals = model.forms[np.concatenate(signals)]
        self.adapts = np.bincount(self.columns, minlength=model.n_columns) > 0
        for column in (column for column in self.columns if model.is_integer[column]):
            raise model.variables[column].refusal(
                "is an integer, which a linear rule cannot keep whole. Take it out of adapt, and "
                "let a continuous variable react in its place."
            )

    def names(self) -> list[str]:
        """Return what messages call the slopes."""
        is_random = self.signals.factors != ONE
        seen = dict(zip(self.signals.rows[is_random], self.signals.factors[is_random], strict=True))
        return [
            f"the slope of {self._model.variables[column].name} in {self._factor_names[seen[k]]}"
            for k, column in enumerate(self.columns)
        ]

    def meanings(self, kept: np.ndarray) -> Forms:
        """Return each column of the model in the problem's: the ``kept`` ones, then the slopes."""
        n, (slopes, _, factors, values) = self._model.n_columns, self.signals.entries
        constants = Forms.of(n, kept, np.arange(len(kept)), ONE, 1)
        return constants + Forms.of(n, self.columns[slopes], len(kept) + slopes, factors, values)

    def bounds(self, chosen: np.ndarray) -> Rows:
        """Return the bounds of some columns as rows. For a variable that adapts, they must be."""
        model, parts = self._model, []
        for sign, limits, side in ((-1, model.lower, "lower"), (1, model.upper, "upper")):
            columns = np.flatnonzero(chosen[: len(limits)] & np.isfinite(limits))
            n, rows = len(columns), np.arange(len(columns))
            constants = Forms.of(n, rows, ONE, ONE, -sign * np.array(limits)[columns])
            forms = Forms.of(n, rows, columns, ONE, sign) + constants
            parts.append(Rows(forms, [model.variables[column] for column in columns], [side] * n))
        return Rows.stacked(parts)

    def applied(self, rows: Rows, meanings: Forms) -> Rows:
        """Return the rows in the problem's columns."""
        rows.refuse(
            rows.forms.on(self.adapts) & (rows.forms.factors != ONE),
            "multiplies a variable that adapts by an uncertain parameter, which is quadratic in "
            "the parameters. Take that variable out of adapt, or make the product the variable.",
        )
        return replace(rows, forms=rows.forms.substituted(meanings))


def for_every_outcome(equalities: Rows, factor_names: Sequence[str]) -> Rows:
    """Return certain equalities: that each one's constant and each factor's coefficient vanish."""
    rows, columns, factors, values = equalities.forms.entries
    keys, parts = np.unique(rows * (len(factor_names) + 1) + factors + 1, return_inverse=True)
    whole, factor = np.divmod(keys, len(factor_names) + 1)
    forms = Forms.of(len(keys), parts, columns, ONE, values)
    origins: list[Origin] = [equalities.origins[row] for row in whole]
    sides = [f"its part in {factor_names[f - 1]}" if f else "" for f in factor]
    unanswered = (factor > 0) & ~forms.having(forms.columns != ONE)
    # What is left of parameters that cancel, such as flows that sum to an injection.
    largest = np.zeros(len(equalities.forms))
    np.maximum.at(largest, rows, np.abs(values) * (factors != ONE))
    is_rounding = np.bincount(parts, np.abs(values), len(keys)) <= 1e-12 * largest[whole]
    for part in np.flatnonzero(unanswered & ~is_rounding):
        name = factor_names[factor[part] - 1]
        raise origins[part].refusal(
            f"is an equality in which nothing can answer a change of {name}. Let one of its "
            "variables react, with adapt={variable: [parameter]}, or write an inequality."
        )
    return Rows(forms, origins, sides)[~unanswered]


def _variables(model: Model, listed: np.ndarray) -> np.ndarray:
    forms = model.forms[listed]
    is_variable = (forms.columns != ONE) & (forms.columns < len(model.variables))
    is_plain = is_variable & (forms.factors == ONE) & (forms.values == 1)
    if not is_plain.all() or not np.array_equal(forms.rows, np.arange(len(forms))):
        raise InputError(
            "The keys of adapt must be variables or parts of them, not expressions. Give the "
            "expression a variable of its own, tied to it by an equality."
        )
    return forms.columns


def _signals(model: Model, listed: np.ndarray) -> np.ndarray:
    forms = model.forms[listed]
    if (forms.columns != ONE).any() or not forms.having(forms.factors != ONE).all():
        raise InputError(
            "adapt may list only parameters that are in uncertain, parts of them, or their "
            "weighted sums. Pass samples for the parameter, or take it out of adapt."
        )
    return listed
