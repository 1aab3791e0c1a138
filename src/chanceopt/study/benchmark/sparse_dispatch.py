"""Time a large sparse dispatch with few uncertain rows against one deterministic solve."""

from functools import partial
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from chanceopt.certify.solve import solve
from chanceopt.engines.highs.linear_program import LinearProgram
from chanceopt.problem.scenario_problem import ScenarioProblem
from chanceopt.study.benchmark.clock import best_time
from chanceopt.study.pipeline.job import peak_mb
from chanceopt.study.storage import save
from chanceopt.study.streams import stream

# The forecast's standard error, as a share of the demand.
_ERROR = 0.03
_PERIODS_A_DAY = 24


class Dispatch:
    """Units with ramp limits meet each period's demand. The errors are independent and normal."""

    def __init__(self, n_units: int, n_periods: int) -> None:
        rng = stream("benchmark", "sparse dispatch")
        capacities = rng.uniform(50, 400, n_units)
        ramps = capacities * rng.uniform(0.05, 0.4, n_units)
        day = np.sin(2 * np.pi * np.arange(n_periods) / _PERIODS_A_DAY)
        self.forecast = capacities.sum() * (0.6 + 0.2 * day)
        # The variables run unit by unit, and within a unit period by period.
        self.cost = np.repeat(rng.uniform(10, 90, n_units), n_periods)
        self.upper = np.repeat(capacities, n_periods)
        self.supply = sparse.kron(np.ones((1, n_units)), sparse.eye_array(n_periods), format="csr")
        step = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n_periods - 1, n_periods))
        steps = sparse.kron(sparse.eye_array(n_units), step)
        self.ramping = sparse.vstack((steps, -steps), format="csr")
        self.ramps = np.tile(np.repeat(ramps, n_periods - 1), 2)

    def problem(self, n_scenarios: int) -> ScenarioProblem:
        errors = stream("benchmark", "demands").normal(0, _ERROR, (n_scenarios, len(self.forecast)))
        demands = self.forecast * (1 + errors)
        bounds = np.column_stack((np.zeros(len(self.upper)), self.upper))
        return ScenarioProblem(
            self.cost, -self.supply, -demands, A_ub=self.ramping, b_ub=self.ramps, bounds=bounds
        )

    def deterministic_cost(self) -> float:
        """Solve for the forecast, cold, by HiGHS at its own defaults."""
        program = LinearProgram(self.cost, np.zeros(len(self.upper)), self.upper)
        program.add_rows(self.ramping, self.ramps)
        program.add_rows(-self.supply, -self.forecast)
        program.highs.resetOptions()
        program.highs.silent()
        program.set_options(threads=1)
        if program.run() != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError("HiGHS did not solve the deterministic dispatch.")
        return program.cost()

    def violation(self, x: np.ndarray) -> float:
        return 1 - ndtr((self.supply @ x / self.forecast - 1) / _ERROR).prod()


def main(n_units: int, n_periods: int, n_scenarios: int, risk: float, table: Path) -> None:
    dispatch = Dispatch(n_units, n_periods)
    problem = dispatch.problem(n_scenarios)
    plain_seconds, plain_cost = best_time(dispatch.deterministic_cost, repeats=3)
    seconds, answer = best_time(partial(solve, problem, risk), repeats=1)
    row = {
        "n_variables": problem.n_variables,
        "n_uncertain_rows": n_periods,
        "deterministic_cost": plain_cost,
        "deterministic_seconds": plain_seconds,
        "cost": answer.objective,
        "violation": dispatch.violation(answer.x),
        "seconds": seconds,
        "ratio": seconds / plain_seconds,
        "peak_mb": peak_mb(),
    }
    save(pd.DataFrame([row]), table)
