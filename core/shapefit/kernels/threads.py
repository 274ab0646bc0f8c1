"""The package's one parallel loop, which any kernel can hand its chunks to.

numba's `prange` takes no nested records, and compiles its body several times over. Here the body
is compiled once, and the loop sees only its address and the address of its arguments.
"""

from typing import Any

from llvmlite import ir
from numba import get_num_threads, prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from shapefit.kernels.compiling import parallel_kernel

# This starts numba's threads. A kernel that is loaded from the cache would call them unstarted.
get_num_threads()

_WORD = ir.IntType(64)
# Takes the arguments' address and a chunk, and returns 1 if the work raised.
_ENTRY = ir.FunctionType(_WORD, [_WORD, _WORD])


@intrinsic  # type: ignore[untyped-decorator]
def _enter(_: Any, entry: Any, arguments: Any, chunk: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _ENTRY.as_pointer()), values[1:])

    return types.int64(types.int64, types.int64, types.int64), emit


@parallel_kernel
def _run(entry: int, arguments: int, chunks: int) -> None:
    failures = 0
    if chunks == 1:
        failures = _enter(entry, arguments, 0)
    else:
        for chunk in prange(chunks):
            failures += _enter(entry, arguments, chunk)
    if failures:
        raise MemoryError("a thread could not allocate its workspace")


@intrinsic  # type: ignore[untyped-decorator]
def for_each_chunk(typing: Any, work: Any, chunks: Any, arguments: Any) -> Any:
    """Call work(chunk, *arguments) for each chunk, on numba's threads if there are several."""
    work_types = (types.int64, *(types.unliteral(argument) for argument in arguments))
    compiled = work.dispatcher.get_compile_result(
        typing.resolve_function_type(work, work_types, {})
    )
    run = types.Dispatcher(_run)
    run_signature = typing.resolve_function_type(run, (types.int64,) * 3, {})

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        context.add_linking_libs([compiled.library])
        entry = _write_entry(context, builder.module, compiled, values[2].type)
        frame = cgutils.alloca_once_value(builder, values[2])
        addresses = builder.ptrtoint(entry, _WORD), builder.ptrtoint(frame, _WORD)
        context.get_function(run, run_signature)(builder, (*addresses, values[1]))

    return types.void(work, types.int64, arguments), emit


def _write_entry(context: Any, module: Any, compiled: Any, frame_type: Any) -> Any:
    entry = ir.Function(module, _ENTRY, module.get_unique_name("chunk_entry"))
    entry.linkage = "internal"
    builder = ir.IRBuilder(entry.append_basic_block())
    frame = builder.load(builder.inttoptr(entry.args[0], frame_type.as_pointer()))
    arguments = [entry.args[1], *cgutils.unpack_tuple(builder, frame)]
    status, _ = context.call_internal_no_propagate(
        builder, compiled.fndesc, compiled.signature, arguments
    )
    builder.ret(builder.zext(status.is_error, _WORD))
    return entry
