"""How kernels are compiled, and where the machine code is kept between starts."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler

from shapefit.linking import PartCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities stand for "no bound", so only fused multiply-adds are allowed beyond IEEE arithmetic.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_PART_OPTIONS = {
    "pipeline_class": PartCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """A serial kernel that Python calls. It is safe in any thread."""
    return _cached(function)


def parallel_kernel(function: Function) -> Function:
    """A kernel whose `prange` loops, and nothing else, run on numba's threads."""
    passes = (
        "comprehension",
        "reduction",
        "inplace_binop",
        "setitem",
        "numpy",
        "stencil",
        "fusion",
    )
    only_prange = numba.core.cpu.ParallelOptions(dict.fromkeys(passes, False))
    return _cached(function, parallel=only_prange)


def chunk_work(function: Function) -> Function:
    """What a thread does for one chunk: a routine that may allocate its working room."""
    return _part(function, _nrt=True)


def routine(function: Function) -> Function:
    """A part of a kernel. It cannot allocate, and so spends no time counting references."""
    return _part(function)


def inlined(function: Function) -> Function:
    """A routine so small, or given so many arrays, that a call would cost more than its work."""
    return _part(function, forceinline=True)


def summing_routine(function: Function) -> Function:
    """A routine of long loops, whose sums may be regrouped so that LLVM vectorises them."""
    return _part(function, fastmath={"contract", "reassoc"}, pipeline_class=Compiler)


def _part(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**_OPTIONS | _PART_OPTIONS | options)(function))


def _cached(function: Function, **options: Any) -> Function:
    """Cache under a digest of all the source that the kernel can reach.

    numba watches only a kernel's own file, and would keep stale code when a routine changes.
    """
    root, previous = _cache_root(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _source_digest(function.__module__)) if root else previous
    try:
        compile_ = numba.njit(cache=bool(root), no_cfunc_wrapper=True, **_OPTIONS, **options)
        return cast(Function, compile_(function))
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _cache_root() -> Path | None:
    """The first folder that can be written. With none, every start compiles."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for base in (
        os.environ.get("NUMBA_CACHE_DIR"),
        user_cache,
        Path(__file__).parent / "__pycache__",
    ):
        if base and Path(base).is_absolute():
            root = Path(base) / "shapefit-kernels"
            try:
                root.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=root).close()
            except OSError:
                continue
            return root
    return None


@cache
def _source_digest(module_name: str) -> str:
    reached, waiting = set(), [module_name]
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting.extend(_own_imports(sys.modules[name]))
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in sorted(reached))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


def _own_imports(module: ModuleType) -> Iterator[str]:
    """The package's modules from which this one took a module, a function or a class."""
    for value in vars(module).values():
        name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if isinstance(name, str) and name.startswith("shapefit."):
            yield name
