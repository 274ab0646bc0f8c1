"""The decorators that compile kernels, which Python calls, and the routines that they call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler

from shapefit.kernels.caching import cache_root, source_digest
from shapefit.kernels.linking import RoutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities stand for "no bound", so only fused multiply-adds are allowed beyond IEEE arithmetic.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_ROUTINE_OPTIONS = {
    "pipeline_class": RoutineCompiler,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile and cache a serial function that Python calls, and that is safe in any thread."""
    return _cached(function)


def parallel_kernel(function: Function) -> Function:
    """Compile a kernel whose `prange` loops, and nothing else, run on numba's threads."""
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
    """Compile what a thread does for one chunk: a routine that may allocate its workspace."""
    return _compile_routine(function, _nrt=True)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call.

    It cannot allocate, and so spends no time counting references.
    """
    return _compile_routine(function)


def inlined(function: Function) -> Function:
    """Compile a routine to be inlined, where a call would cost more than its work.

    That is so if it is very small, or is given many arrays.
    """
    return _compile_routine(function, forceinline=True)


def summing_routine(function: Function) -> Function:
    """Compile a routine of long loops, whose sums LLVM may reassociate to vectorise them."""
    return _compile_routine(function, fastmath={"contract", "reassoc"}, pipeline_class=Compiler)


def _compile_routine(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**_OPTIONS | _ROUTINE_OPTIONS | options)(function))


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
