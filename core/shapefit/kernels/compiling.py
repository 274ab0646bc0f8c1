"""How kernels are compiled, and where the machine code is kept between starts."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler

from shapefit.kernels.caching import cache_root, source_digest
from shapefit.kernels.linking import PartCompiler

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
    root, previous = cache_root(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / source_digest(function.__module__)) if root else previous
    try:
        compile_ = numba.njit(cache=bool(root), no_cfunc_wrapper=True, **_OPTIONS, **options)
        return cast(Function, compile_(function))
    finally:
        numba.config.CACHE_DIR = previous
