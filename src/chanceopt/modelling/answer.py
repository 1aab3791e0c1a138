"""A certified solution in the user's own variables."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chanceopt.certify.result import CertifiedSolution
from chanceopt.errors import InputError
from chanceopt.modelling.forms import Forms
from chanceopt.modelling.row_labels import RowOrder
from chanceopt.modelling.samples import ParameterSamples, pairs


class Policy:
    """The variables as affine functions of the factors.

    ``by_variable`` turns values of shape (columns,) or (N, columns) into the front end's mapping.
    """

    def __init__(
        self,
        variables: Forms,
        x: np.ndarray,
        samples: ParameterSamples,
        by_variable: Callable[[np.ndarray], Any],
    ) -> None:
        rows, columns, factors, values = variables.entries
        solved = Forms.of(len(variables), rows, factors, -1, values * x[columns])
        self._slopes, self._constants = solved.at(np.zeros(0), len(samples.names))
        self._is_seen = np.isin(np.arange(len(samples.names)), factors)
        self._samples, self._by_variable = samples, by_variable

    def __call__(self, outcome: Any) -> Any:
        given = self._samples.by_parameter(pairs(outcome, "An outcome", "{parameter: value}"))
        frames = {each.name: value for each, value in given.items() if each.has_rows(value)}
        paired = RowOrder(frames).paired(frames)
        given = {each: paired.get(each.name, value) for each, value in given.items()}
        tables = {parameter: parameter.outcomes(value) for parameter, value in given.items()}
        lengths = {len(table) for table, is_one in tables.values() if not is_one}
        if len(lengths) > 1:
            raise InputError("Give every parameter one value, or the same number of values.")
        factors, start = np.zeros((max(lengths, default=1), len(self._is_seen))), 0
        for parameter in self._samples.parameters:
            own = slice(start, start := start + len(parameter.names))
            if parameter in tables:
                factors[:, own] = tables[parameter][0]
            elif self._is_seen[own].any():
                raise InputError(
                    f"A variable reacts to {parameter.name}, so give its value. Write NaN for "
                    "what is not known yet."
                )
        values = self.values(factors)
        return self._by_variable(values if lengths else values[0])

    def values(self, outcomes: np.ndarray) -> np.ndarray:
        """Return the variables, (N, columns), in outcomes of shape (N, factors)."""
        return (self._slopes @ outcomes.T).T + self._constants


@dataclass(frozen=True, eq=False)
class ModelSolution(CertifiedSolution):
    """A certified solution of a CVXPY or Pyomo model.

    ``x`` holds the variables' values one after another, and ``objective`` the model's own
    objective. Where these depend on the outcome, they are those of the mean outcome.
    """

    policy: Policy = field(kw_only=True, repr=False)

    def at(self, outcome: Any) -> Any:
        """Return ``{variable: value}`` under the decision rule, for ``{parameter: value}``.

        Values of shape (N, *the parameter's shape) are N outcomes at once. A NaN stands for what
        is not known yet, and gives NaN only in the variables that react to it.
        """
        return self.policy(outcome)
