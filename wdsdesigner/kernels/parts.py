"""Sparing LLVM the work that numba gives it for functions which only kernels call.

numba optimises each function with all that it calls and makes machine code of it, and does it all
again in each caller. Only a kernel's copy ever runs, so a part stays as LLVM's text until then.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code there is no place for an environment, which parts never use."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class PartCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
