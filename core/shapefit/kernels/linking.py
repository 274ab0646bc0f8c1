"""A numba pipeline for functions that are only ever called from kernels.

numba optimises every function, with all that it calls, and makes machine code of it. A helper
eight calls deep would go through that eight times. Here it stays LLVM code until a kernel links it
in, which halves the first start. This leans on numba's internals, so numba is pinned.
"""

from typing import Any

from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

PLAIN_LOOP = {"unroll.runtime.disable": (), "vectorize.width": (1,), "interleave.count": (1,)}


class PartCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        """Once finished, numba asks for it only to attach an environment to the machine code."""
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code to attach it to."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            _keep_loops_plain(function)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """The kernel that links this in optimises the whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _keep_loops_plain(function: Any) -> None:
    """These loops make a few turns over explicit vectors. LLVM's unrolled copies only add code."""
    module, passed = function.module, set()
    hints = [
        module.add_metadata(
            [ir.MetaDataString(module, f"llvm.loop.{hint}"), *map(ir.IntType(32), values)]
        )
        for hint, values in PLAIN_LOOP.items()
    ]
    for block in function.blocks:
        passed.add(block.name)
        jump = block.terminator
        if any(isinstance(to, ir.Block) and to.name in passed for to in jump.operands):
            loop = ir.MDValue(module, [], name=str(len(module.metadata)))
            loop.operands = (loop, *hints)  # A loop's node must name itself first.
            jump.metadata["llvm.loop"] = loop
