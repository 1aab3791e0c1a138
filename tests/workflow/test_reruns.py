"""What runs again after a change, and what does not."""

import shutil

import pytest
from support.workflow import MARKET, ROOT, Project, random_prices

from chanceopt.study.storage import load

REPORT = {"record_run": 1, "build_paper": 1}
SUMMARIES = dict.fromkeys(
    ["tabulate_main_market", "tabulate_markets", "judge_claims", "plot_replication"], 1
)


@pytest.fixture
def editable(finished, tmp_path):
    """A finished run whose checkout may be edited."""
    checkout = tmp_path / "checkout"
    for name in ("src", "workflow", "config", "paper", "profiles"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy2(ROOT / "Snakefile", checkout)
    # Snakemake's records name the other checkout's files.
    shutil.rmtree(finished.folder / ".snakemake")
    return Project(finished.folder, checkout)


def edit(project, name):
    with (project.checkout / name).open("a") as source:
        source.write("\n")


def test_an_edit_to_the_code_reruns_just_what_imports_it(editable):
    edit(editable, "paper/sections/method.typ")
    assert editable.planned() == REPORT

    edit(editable, "src/chanceopt/study/style.py")
    assert editable.planned() == {"plot_replication": 1, **REPORT}

    edit(editable, "src/chanceopt/removal/pivot/simplex.py")
    solves = {"solve_seed": 2, "estimate_violation": 2, "bound_optimum": 1, "solve_exactly": 1}
    assert editable.planned() == {"compile_kernel": 1, **solves, **SUMMARIES, **REPORT}


def test_a_parameter_reruns_just_what_reads_it(finished):
    finished.configure(replication={"violation_error": 0.004})
    assert finished.planned() == {"estimate_violation": 2, **SUMMARIES, **REPORT}


def test_more_seeds_and_markets_leave_the_solved_ones_alone(finished):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in finished.results.rglob("*.parquet")}

    before = stamps()
    other = finished.folder / "other.csv"
    random_prices(seed=1, tickers=["A", "B"]).to_csv(other)
    market = {"Moody's": {"source": "file", "path": "other.csv"}}
    finished.configure(markets=market, replication={"seeds": 3})
    finished.run("--cores", 2, "--", "results/solves/Moody's/seed0.parquet", "judge_claims")

    assert before.items() < stamps().items()
    table = load(finished.results / "tables/market_results.csv")
    assert set(zip(table["market"], table["n_runs"], strict=True)) == {(MARKET, 3), ("Moody's", 3)}

    random_prices(seed=2, tickers=["A", "B"]).to_csv(other)
    its_own = {"fetch_prices": 1, "fit_market": 1, "solve_seed": 3, "estimate_violation": 3}
    assert finished.planned("judge_claims") == {**its_own, "tabulate_markets": 1, "judge_claims": 1}
