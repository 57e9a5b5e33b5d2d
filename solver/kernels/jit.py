"""Compiling kernels with Numba, and caching them outside the installation.

Kernels never allocate, so reference counting is off; with it, passing a tuple of arrays would cost
more than most kernels do.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from solver.kernels import subroutines

CACHE_VARIABLE = "NIGHTCHARGE_CACHE_DIR"

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba
_PLAIN: dict[str, Any] = {"error_model": "numpy", "fastmath": subroutines.FAST_MATH}
_UNCOUNTED = _PLAIN | {"_nrt": False, "no_cfunc_wrapper": True}
# The ways to compile, the best first. The last uses nothing but Numba's public interface.
WAYS = {"subroutines": _UNCOUNTED, "njit": _UNCOUNTED, "public njit": _PLAIN}


def kernel(function: Function) -> Function:
    """Callable from compiled code."""
    return _callable(function, way(), force_inline=False)


def inlined(function: Function) -> Function:
    """A small kernel of an inner loop."""
    return _callable(function, way(), force_inline=True)


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the interpreter, so threads run side by side."""
    folder = cache_dir()
    before = _numba.config.CACHE_DIR
    _numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = _numba.njit(nogil=True, cache=bool(folder), **WAYS[way()])(function)
    finally:
        _numba.config.CACHE_DIR = before
    if folder and way() == "subroutines":
        with suppress(AttributeError, ImportError):
            subroutines.load_directly(dispatcher)
    return cast(Function, dispatcher)


@cache
def way() -> str:
    """The first of WAYS that works with this Numba. It is tried once, and kept with the cache."""
    folder = cache_dir()
    with suppress(OSError):
        if folder and (known := (folder / "way").read_text()) in WAYS:
            return known
    found = next((name for name in WAYS if _works(name)), "public njit")
    with suppress(OSError):
        if folder:
            (folder / "way").write_text(found)
    return found


def _callable(function: Function, name: str, *, force_inline: bool) -> Function:
    if name == "subroutines":
        return subroutines.register(function, force_inline=force_inline)
    return cast(Function, _numba.njit(forceinline=force_inline, **WAYS[name])(function))


def _works(name: str) -> bool:
    try:
        doubled: Any = _callable(lambda number: 2 * number, name, force_inline=True)
        return bool(_numba.njit(**WAYS[name])(lambda number: doubled(number) + 1)(3) == 7)
    except Exception:  # Changed internals can fail in any way.
        return False


@cache
def cache_dir() -> Path | None:
    """Named for all kernels' source, since Numba misses changes in the files that one calls."""
    digest = hashlib.sha256(numba.__version__.encode())
    digest.update(Path(subroutines.__file__).read_bytes())
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        if b"solver.kernels.jit import" in (source := path.read_bytes()):
            digest.update(source)
    digest.update(str(package).encode())
    for root in _cache_roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is code, so nobody else may have planted it.
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            folder = root / f"kernels-{digest.hexdigest()[:16]}"
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if given := os.environ.get(CACHE_VARIABLE):
        yield Path(given)
    yield user_cache_path("nightcharge")
    user = os.getuid() if hasattr(os, "getuid") else "cache"
    yield Path(tempfile.gettempdir()) / f"nightcharge-{user}"
