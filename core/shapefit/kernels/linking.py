"""A numba pipeline for functions that are only ever called from kernels.

numba optimises every function, with all that it calls, and makes machine code of it. A helper
eight calls deep would go through that eight times. Here it stays LLVM code until a kernel links it
in, which halves the first start. This leans on numba's internals, so numba is pinned.
"""

from typing import Any

from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

LOOP_HINTS = {"unroll.runtime.disable": (), "vectorize.width": (1,), "interleave.count": (1,)}


class RoutineCompiler(Compiler):  # type: ignore[misc]
    """numba's compiler, with a library that leaves a routine as LLVM code."""

    def compile_extra(self, function: Any) -> Any:
        """Swap in the library, then compile as usual."""
        self.state.library = _RoutineLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _RoutineLibrary(JITCodeLibrary):  # type: ignore[misc]
    """A code library that is neither optimised nor turned into machine code."""

    @property
    def codegen(self) -> Any:
        """The code generator, or the library itself once it is finalised.

        By then numba asks for it only to attach an environment to the machine code.
        """
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: Any) -> None:
        """Do nothing, since there is no machine code to attach the environment to."""

    def add_ir_module(self, module: Any) -> None:
        """Add the module, with hints on each of its loops."""
        for function in module.functions:
            _disable_loop_unrolling(function)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Do nothing, since the kernel that links this in optimises the whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _disable_loop_unrolling(function: Any) -> None:
    """Tell LLVM not to unroll, vectorise or interleave the function's loops.

    They make a few turns over explicit vectors, so unrolled copies only add code.
    """
    module, passed = function.module, set()
    hints = [
        module.add_metadata(
            [ir.MetaDataString(module, f"llvm.loop.{hint}"), *map(ir.IntType(32), values)]
        )
        for hint, values in LOOP_HINTS.items()
    ]
    for block in function.blocks:
        passed.add(block.name)
        jump = block.terminator
        if any(isinstance(to, ir.Block) and to.name in passed for to in jump.operands):
            loop = ir.MDValue(module, [], name=str(len(module.metadata)))
            loop.operands = (loop, *hints)  # A loop's node must name itself first.
            jump.metadata["llvm.loop"] = loop
