"""Run the integer program, under a time limit, on one market, floor and risk."""

from pathlib import Path

from chanceopt.removal.discard import discard, warm_up
from chanceopt.removal.exact.solve import solve_exact
from chanceopt.study.comparison.case import Answer, Case
from chanceopt.study.markets.stored import load_market
from chanceopt.study.storage import save


def main(
    model: Path,
    market: str,
    floor: float,
    risk: float,
    beta: float,
    n_scenarios: int,
    time_limit: float,
    n_draws: int,
    runs: Path,
) -> None:
    """Write its row, with the greedy answer that the search starts from."""
    case = Case(load_market(model), market, floor, risk, beta, seed=0)
    warm_up()

    def search() -> Answer:
        problem, n_removed = case.sample_and_budget(n_scenarios)
        found = solve_exact(problem, n_removed, time_limit)
        return found.x, {
            "certificate": "apriori",
            "n_scenarios": n_scenarios,
            "n_removed": n_removed,
            "greedy_return": discard(problem, n_removed).objective,
            "finished": found.optimal,
        }

    save(case.judge({"exact": search}, n_draws), runs)
