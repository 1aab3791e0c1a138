"""What users may rely on stays, and imports point one way."""

import inspect
import json
import re
from pathlib import Path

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
        found[name] = "" if is_error else " ".join(inspect.signature(item).parameters)
    for name, subcommand in command.commands.items():
        flags = [flag for each in subcommand.params for flag in each.opts + each.secondary_opts]
        found[f"chanceopt {name}"] = " ".join(flag for flag in flags if flag.startswith("-"))
    return found


def test_the_public_interface_is_the_promised_one():
    # A deliberate addition goes into interface.json. Nothing may leave it.
    assert interface() == PROMISED


def test_each_layer_imports_only_from_those_above_it():
    for depth, layer in enumerate(LAYERS):
        sources = list((Path(chanceopt.__file__).parent / layer).rglob("*.py"))
        text = "".join(source.read_text() for source in sources)
        imported = set(re.findall(r"^\s*(?:from|import) chanceopt\.(\w+)", text, re.MULTILINE))
        assert imported & set(LAYERS) <= {layer, *LAYERS[:depth]} - ({"cli"} - {layer}), layer
