"""Optimises a kernel and all that it calls once, as a whole, which shortens compiling.

Left to itself, numba optimises each function and makes its machine code, then does both again inside every
caller, up to the entry point. This reaches into numba's code libraries, hence its upper bound in
pyproject.toml.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Left to the pass over the whole kernel."""
        module.data_layout = self._codegen._data_layout


class _Part(_Library):
    """A function that is only ever linked into a kernel, and so is neither optimised nor loaded."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """numba asks for it only to write into the loaded code, of which there is none."""
        return SimpleNamespace(set_env=lambda *_: None)


class _Kernel(_Library):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN7cpython"):  # unpacks the arguments: long, and run once a call
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _Compiler(Compiler):
    library: type[_Library]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartCompiler(_Compiler):
    library = _Part


class KernelCompiler(_Compiler):
    library = _Kernel
