"""Compile the pivot kernel, once, before parallel jobs race for its cache."""

import time
from functools import cache
from pathlib import Path

from chanceopt.removal.discard import warm_up
from chanceopt.study.storage import save
from chanceopt.study.streams import compiled_fill


def main(marker: Path) -> None:
    """Fill the kernel's cache and leave a marker for the rules that solve."""
    start = time.process_time()
    load_kernel()
    print(f"Compiling or loading the kernel took {time.process_time() - start:.1f} CPU seconds.")
    save({"compiled": True}, marker)


@cache
def load_kernel() -> None:
    """Bring all compiled code into this process."""
    warm_up()
    compiled_fill()
