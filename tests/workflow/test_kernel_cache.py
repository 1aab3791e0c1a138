"""Where compiled code is kept: on a disk that unlike nodes share, and without a home."""

import os
import shutil
import subprocess
import sys

from support.workflow import ROOT

PROGRAM = """
from chanceopt.removal.pivot.jit import entry_point

@entry_point
def double(x):
    return 2 * x

double(1.0)
print(sum(double.stats.cache_hits.values()))
"""


def test_compiled_code_is_reused_only_on_the_same_processor(tmp_path):
    def cache_hits(**processor):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), **processor}
        return int(subprocess.check_output([sys.executable, program], env=environment))

    program = tmp_path / "program.py"
    program.write_text(PROGRAM)
    assert [cache_hits(), cache_hits(NUMBA_CPU_NAME="generic"), cache_hits()] == [0, 0, 1]
    # Each has a folder of its own, so that two nodes never write the same index.
    assert len({path.parent for path in tmp_path.rglob("*.nbi")}) == 2


def test_without_a_home_an_edit_to_a_callee_is_still_noticed(tmp_path):
    def answer():
        return subprocess.check_output(
            [sys.executable, program], env=environment, text=True
        ).split()

    package = tmp_path / "chanceopt"
    shutil.copytree(ROOT / "src/chanceopt", package, ignore=shutil.ignore_patterns("__pycache__"))
    callee, program = package / "removal/pivot/callee.py", tmp_path / "program.py"
    callee.write_text("import numba\nfactor = numba.njit(lambda: 2)\n")
    uses_callee = PROGRAM.replace("2 * x", "factor() * x").replace(
        "double(1.0)", "print(double(1))"
    )
    program.write_text(f"from chanceopt.removal.pivot.callee import factor{uses_callee}")
    # Not even root can make a folder inside a file.
    environment = {"HOME": str(program), "PYTHONPATH": str(tmp_path)}
    assert [answer(), answer()] == [["2", "0"], ["2", "1"]]
    callee.write_text("import numba\nfactor = numba.njit(lambda: 30)\n")
    assert answer() == ["30", "0"]

    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()
    assert answer() == ["30", "0"]
    assert not list(tmp_path.rglob("*.nbi"))
