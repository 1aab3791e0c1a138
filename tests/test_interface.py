"""What users may rely on stays, and imports point one way."""

import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import chanceopt
from chanceopt.cli.main import chanceopt as command

LAYERS = (
    "theory",
    "problem",
    "engines",
    "removal",
    "search",
    "certify",
    "modelling",
    "files",
    "portfolio",
    "cli",
    "study",
)
PROMISED = json.loads((Path(__file__).parent / "interface.json").read_text())


def interface():
    """Return each public name's parameters in order, and each subcommand's flags."""
    found = {}
    for name in chanceopt.__all__:
        item = getattr(chanceopt, name)
        is_error = isinstance(item, type) and issubclass(item, Exception)
        parameters = [] if is_error else inspect.signature(item).parameters
        found[name] = " ".join(each for each in parameters if not each.startswith("_"))
    for name, subcommand in command.commands.items():
        flags = [flag for each in subcommand.params for flag in each.opts + each.secondary_opts]
        found[f"chanceopt {name}"] = " ".join(flag for flag in flags if flag.startswith("-"))
    return found


def test_the_public_interface_is_the_promised_one():
    # A deliberate addition goes into interface.json. Nothing may leave it.
    assert interface() == PROMISED


def test_importing_the_package_loads_no_numerical_library():
    code = "import sys, chanceopt; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_type_checker_sees_every_name_and_signature(tmp_path):
    pytest.importorskip("mypy")
    right = [
        "import chanceopt",
        *(f"chanceopt.{name}" for name in chanceopt.__all__),
        "problem = chanceopt.ScenarioProblem([1], [[1]], [1, 2])",
        "answer: chanceopt.CertifiedSolution = chanceopt.solve(problem, 0.1)",
        "beta: float = answer.certificate.beta",
    ]
    wrong = {
        "chanceopt.slove": "attr-defined",
        "chanceopt.solve(problem, 0.1, timelimit=5)": "call-arg",
        "chanceopt.discard(problem, k='3')": "arg-type",
        "answer.certificate.rsik": "attr-defined",
    }
    (tmp_path / "user.py").write_text("\n".join([*right, *wrong]))
    # Without other packages' types, this takes seconds and not a minute.
    flags = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    report = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, "user.py"],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": str(Path(chanceopt.__file__).parents[1])},
        capture_output=True,
        text=True,
        check=False,
    ).stdout
    errors = re.findall(r"^user.py:(\d+): error: .*\[(.*)\]$", report, re.MULTILINE)
    expected = list(enumerate(wrong.values(), len(right) + 1))
    assert [(int(line), code) for line, code in errors] == expected, report


def test_each_layer_imports_only_from_those_above_it():
    for depth, layer in enumerate(LAYERS):
        sources = list((Path(chanceopt.__file__).parent / layer).rglob("*.py"))
        text = "".join(source.read_text() for source in sources)
        imported = set(re.findall(r"^\s*(?:from|import) chanceopt\.(\w+)", text, re.MULTILINE))
        assert imported & set(LAYERS) <= {layer, *LAYERS[:depth]} - ({"cli"} - {layer}), layer
