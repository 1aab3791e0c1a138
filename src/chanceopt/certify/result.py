"""A certified solution, and where its risk lies."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from chanceopt.certify.certificate import Certificate
from chanceopt.problem.scenario_problem import Problem

if TYPE_CHECKING:
    import pandas as pd

    from chanceopt.certify.optimality import OptimalityBound


@dataclass(frozen=True, eq=False)
class CertifiedSolution:
    """A solution ``x`` with its ``objective``, ``certificate`` and, on request, ``bound``."""

    x: np.ndarray
    objective: float
    certificate: Certificate
    bound: "OptimalityBound | None" = None
    _rows: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def rows(self) -> "pd.DataFrame":
        """Each uncertain row's ``name``, ``group`` and ``violation``.

        That is its rate among the held-out scenarios, or among all if none were held out.
        """
        import pandas as pd

        return pd.DataFrame(self._rows)


def solution_at(
    problem: Problem, x: np.ndarray, certificate: Certificate, row_rates: np.ndarray
) -> CertifiedSolution:
    rows = {
        "name": [problem.names.joint_row(row) for row in range(len(row_rates))],
        "group": [problem.groups.names[group] for group in problem.groups.of_row],
        "violation": row_rates,
    }
    return CertifiedSolution(x, problem.objective_at(x), certificate, _rows=rows)
