import io
import sys

import pytest

from chanceopt import ScenarioProblem, discard
from chanceopt.removal.pivot import engine as pivot


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_is_told_of_the_wait_for_the_compiler(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(pivot, "is_compiled", lambda: False)
    discard(ScenarioProblem([1], [[-1]], [-1, -2]), 1)
    assert ("Compiling" in stream.getvalue()) == is_terminal
