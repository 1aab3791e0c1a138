"""How the kernel is compiled, and where it is cached."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {
    # The kernel allocates nothing, and counting references would cost more than a pivot does.
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "nnan"},
    "no_cfunc_wrapper": True,
}
_INNER_OPTIONS: dict[str, Any] = {**OPTIONS, "no_cpython_wrapper": True}


@cache
def cache_folders() -> list[Path]:
    """Return the folders to try, each for this source and this processor alone.

    numba notices neither an edit to a callee in another file, nor two machines that write one
    cache on a shared disk at the same time.
    """
    package = Path(__file__).parents[2]
    shared = [package / "removal/ledger.py", package / "removal/standard_form.py"]
    sources = [*shared, *package.glob("removal/pivot/*.py")]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sorted(sources)))
    processor = os.environ.get("NUMBA_CPU_NAME") or llvmlite.binding.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    digest.update(f"{numba.__version__} {processor} {features}".encode())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache / "chanceopt")
    # A user without a home is left with a literal tilde.
    roots = [] if root.parts[:1] == ("~",) else [root.absolute()]
    return [
        root / f"kernel-{digest.hexdigest()[:16]}" for root in (*roots, package / "__pycache__")
    ]


def compiled(function: Function) -> Function:
    """Compile a function that only the kernel calls."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile and cache a function that Python calls, with all that it calls."""
    return cached(function, **OPTIONS)


def cached(function: Function, **options: Any) -> Function:
    """Compile a function on first use, and keep it in the first cache folder that is writable."""
    settings: Any = numba.config
    usual = settings.CACHE_DIR
    try:
        for folder in cache_folders():
            settings.CACHE_DIR = str(folder)
            with suppress(RuntimeError):
                kernel: Any = numba.njit(cache=True, **options)(function)
                # Where it cannot write, numba silently turns to a folder that has no such key.
                if settings.DISABLE_JIT or Path(kernel.stats.cache_path).is_relative_to(folder):
                    return cast(Function, kernel)
    finally:
        settings.CACHE_DIR = usual
    # No folder is writable, so each process compiles for itself.
    return cast(Function, numba.njit(**options)(function))
