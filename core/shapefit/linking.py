"""A numba pipeline for functions that are only ever called from kernels.

numba optimises every function, with all that it calls, and makes machine code of it. A helper
eight calls deep would go through that eight times. Here it stays LLVM code until a kernel links it
in, which more than halves the first start. This leans on numba's internals, so numba is pinned.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class LinkOnlyCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        """Once finished, numba asks for it only to attach an environment to the machine code."""
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code to attach it to."""

    def add_ir_module(self, module: Any) -> None:
        import os

        if os.environ.get("PLAIN", "1") == "1" and not self.name.startswith(
            ("_add_parts", "_advance")
        ):
            _keep_loops_plain(module)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """The kernel that links this in optimises the whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _keep_loops_plain(module: Any) -> None:
    from llvmlite import ir

    hints = [
        module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.runtime.disable")]),
        module.add_metadata(
            [ir.MetaDataString(module, "llvm.loop.vectorize.width"), ir.IntType(32)(1)]
        ),
        module.add_metadata(
            [ir.MetaDataString(module, "llvm.loop.interleave.count"), ir.IntType(32)(1)]
        ),
    ]
    for function in module.functions:
        place = {block: k for k, block in enumerate(function.blocks)}
        for block in function.blocks:
            jump = block.terminator
            if jump and any(
                place.get(to, len(place)) <= place[block]
                for to in jump.operands
                if isinstance(to, ir.Block)
            ):
                loop = ir.MDValue(module, [], name=str(len(module.metadata)))
                loop.operands = (loop, *hints)
                jump.metadata["llvm.loop"] = loop
