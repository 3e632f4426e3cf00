"""Settings of a command's own process. They change no result."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec

# From glibc's malloc.h.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_MEGABYTE = 2**20


@cache
def tune() -> None:
    # Nearly all objects are the libraries' own and last, so searching them finds little.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # Arrow's own allocator would keep a second store of freed memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # glibc would hand each array's pages back to the system, which must clear them again.
    _ask_glibc("mallopt", _M_MMAP_THRESHOLD, 32 * _MEGABYTE)
    _ask_glibc("mallopt", _M_TRIM_THRESHOLD, 128 * _MEGABYTE)
    # SciPy copies each of NumPy's names, which would load these.
    for name in ("numpy.f2py", "numpy.testing"):
        _load_when_used(name)


@cache
def imports_are_done() -> None:
    """The collector then passes over all that exists."""
    gc.freeze()
    gc.set_threshold(200_000)


def load_without_colours() -> None:
    """Dagster needs these two, which would load rich and Pygments only to colour tracebacks."""
    hidden = [name for name in ("rich", "pygments") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        for name in ("structlog", "mako.exceptions"):
            with suppress(ImportError):
                import_module(name)
    finally:
        for name in hidden:
            del sys.modules[name]


def give_back_memory() -> None:
    """Before DuckDB works, which has an allocator of its own and so cannot reuse it."""
    gc.collect()
    _ask_glibc("malloc_trim", 0)


def _load_when_used(name: str) -> None:
    if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
        package, _, own = name.rpartition(".")
        setattr(sys.modules[package], own, module)


def _ask_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            getattr(ctypes.CDLL(None), function)(*arguments)
