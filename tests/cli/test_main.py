import subprocess
import sys

import pytest
from support.command import refusal, run

import chanceopt

COMMANDS = ["plan", "prices", "portfolio", "backtest", "solve"]


def test_help_and_version_load_no_numerical_library():
    calls = [["--version"], ["--help"], *([name, "--help"] for name in COMMANDS)]
    script = f"""
import sys
from chanceopt.cli.main import main
for call in {calls}:
    try:
        main(call)
    except SystemExit as ended:
        assert ended.code == 0
heavy = {{"numpy", "scipy", "pandas", "pyarrow", "numba", "highspy", "matplotlib"}}
print(sorted(heavy & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[0].endswith(chanceopt.__version__)
    assert all(f"Usage: chanceopt {name}" in done.stdout for name in COMMANDS)
    assert done.stdout.splitlines()[-1] == "[]"


def test_a_mistyped_command_or_option_gets_one_line():
    assert "No such command 'price'" in refusal("price")
    assert "--column" in refusal("prices", "a.csv", "--colum", "Close")


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt, 130, "Interrupted."), (MemoryError, 1, "Error: Out of memory.")],
)
def test_an_interruption_leaves_no_traceback(monkeypatch, error, status, message):
    def interrupted(*_, **__):
        raise error

    monkeypatch.setattr("chanceopt.files.prices.reader.read_prices", interrupted)
    outcome = run("prices", "a.csv")
    assert outcome.status == status and outcome.err.startswith(message)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ("plan -d 2 --dim 3", "--dim is given as '2' and as '3'"),
        ("prices a.csv --assets A --assets=B", "--assets is given as 'A' and as 'B'"),
        ("portfolio --risk 1% a.csv --risk 0.05", "--risk is given as '1%' and as '0.05'"),
        ("backtest a.csv --cash --no-cash", "either --cash or --no-cash"),
        ("solve a.lp --scenarios a.csv --scenarios b.csv", "--scenarios is given as 'a.csv'"),
    ],
)
def test_an_option_takes_one_value(call, cause):
    assert cause in refusal(*call.split())


def test_an_option_may_repeat_its_value():
    once = ["plan", "-d", "2", "-N", "900", "-k", "3", "--risk", "0.05", "--json"]
    assert run(*once, "--risk", "5%", "--json") == run(*once) and run(*once).status == 0
