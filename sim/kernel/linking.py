"""Compile many small functions and optimise them once, together.

Left alone, numba optimises and emits every function with a fresh copy of all that it calls, and
again for each literal argument. For this kernel that takes minutes instead of seconds.
This module uses numba's internals, which is why pyproject.toml caps numba's version.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global


class _Part(JITCodeLibrary):  # type: ignore[misc]
    """One function, tidied but never made into machine code of its own."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """An entry with its parts. Hiding them lets LLVM drop the checks for exceptions."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


class WholeCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def register_part(function: Callable[..., Any], inline: bool) -> None:
    """Let compiled code call this function, with positional arguments."""

    @cache
    def signature_for(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        # Parts allocate nothing, so they need no reference counts.
        flags.error_model, flags.nrt, flags.forceinline = "numpy", False, inline
        flags.no_rewrites = True
        context = cpu_target.target_context
        part = _Part(context.codegen(), function.__name__)
        result = compiler.compile_extra(
            cpu_target.typing_context, context, function, arguments, None, flags, {}, part
        )
        context.insert_user_function(function, result.fndesc, [part])
        return result.signature

    class Call(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(function)

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return None if keywords else signature_for(tuple(map(_general, arguments)))

    infer_global(function, types.Function(Call))


def _general(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.IntEnumMember) else types.unliteral(kind)
