"""Spelling out a call's `**options`, for `help()` and for a notebook's completion."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, ForwardRef, TypeVar, get_args

from lotsim.options import Option, options_in

Call = TypeVar("Call", bound=Callable[..., Any])

_HELP_WIDTH = 96  # help() indents by four, and the source's lines hold 100


class _ReadableSignature(inspect.Signature):
    """Printed with a parameter on each line, and with types by their short names."""

    def __str__(self) -> str:
        lines, is_past_star = [], False
        for each in self.parameters.values():
            if each.kind is each.KEYWORD_ONLY and not is_past_star:
                lines.append("*")
            is_past_star = each.kind >= each.VAR_POSITIONAL
            name = str(each.replace(annotation=each.empty, default=each.empty))
            default = "" if each.default is each.empty else f" = {each.default!r}"
            lines.append(f"{name}: {_type_text(each.annotation)}{default}")
        listed = "".join(f"    {line},\n" for line in lines)
        return f"(\n{listed}) -> {_type_text(self.return_annotation)}"

    def format(self, **_: Any) -> str:
        """What `help()` calls from Python 3.13 on."""
        return str(self)


def _type_text(hint: Any) -> str:
    if isinstance(hint, ForwardRef | str):
        return hint if isinstance(hint, str) else hint.__forward_arg__
    text = inspect.formatannotation(hint)
    if text.startswith(("Union[", "Optional[")):
        return " | ".join(map(_type_text, get_args(hint)))
    return re.sub(r"\b[a-z_][\w.]*\.(?=\w)", "", text).replace("NoneType", "None")


def names_its_options(call: Call, *, keep_rest: bool = False) -> Call:
    """Put each key of `**options: Unpack[...]` into the call's signature and its docstring.

    They take the place of `**options` there, unless `keep_rest` is set.
    """
    signature = inspect.signature(call)
    *named, rest = signature.parameters.values()
    declared = options_in(get_args(rest.annotation)[0])
    options = {name: each for name, each in declared.items() if name not in signature.parameters}
    spelt = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=None, annotation=each.hint)
        for name, each in options.items()
    ]
    call.__signature__ = _ReadableSignature(  # type: ignore[attr-defined]
        [*named, *spelt, *[rest.replace(annotation=Any)] * keep_rest],
        return_annotation=signature.return_annotation,
    )
    entries = "\n".join(_entry(name, each) for name, each in options.items())
    call.__doc__ = f"{inspect.getdoc(call)}\n\nOptions\n-------\n{entries}"
    return call


def _entry(name: str, option: Option) -> str:
    text = f"{option.description} As {option.example}." if option.example else option.description
    head = f"{name:<17}"
    indents: dict[str, Any] = {"initial_indent": head, "subsequent_indent": " " * len(head)}
    return textwrap.fill(text, _HELP_WIDTH, break_on_hyphens=False, **indents)
