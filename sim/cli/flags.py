"""The flags that follow from `lotsim.options`, and how their text becomes a call's keywords."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, get_args

from cyclopts import Parameter, Token

from lotsim.errors import InputError
from lotsim.options import (
    CaseOptions,
    FitOptions,
    HistoryOptions,
    OptimizeOptions,
    Option,
    PopulationOptions,
    RunOptions,
    SearchOptions,
    flag_of,
    options_in,
)

Command = Callable[..., int]

_HEADINGS: dict[type, str] = {
    CaseOptions: "The case",
    RunOptions: "The run",
    PopulationOptions: "The search",
    SearchOptions: "The search",
    HistoryOptions: "The data",
    FitOptions: "The data",
}


def _number_or_text(_: object, tokens: Sequence[Token]) -> float | str:
    """1e6 is as good as 1000000. The call says what range it allows."""
    text = tokens[0].value
    with suppress(ValueError):
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    return text


def _whole_number(hint: object, tokens: Sequence[Token]) -> float:
    if isinstance(number := _number_or_text(hint, tokens), str):
        raise ValueError(f"{number!r} is not a whole number.")
    return number


WholeNumber = Annotated[int | None, Parameter(converter=_whole_number)]
Repeated = Annotated[list[str] | None, Parameter(json_list=False)]
ModelName = Annotated[str, Parameter(help="A name from list, a .toml file or a .json result.")]


@Parameter(name="*", group="Output")
@dataclass(frozen=True)
class OutputFlags:
    json: bool = False
    """Print one JSON object and nothing else."""
    out: str | None = None
    """A folder for all files, or one .json, .csv, .parquet, .xlsx, .tex, .png, .svg or .pdf."""
    columns: str | None = None
    """The columns of a saved table, in order, as T,profit."""
    plot: str | None = None
    """Which plot a .png, .svg or .pdf file gets."""
    width: str | None = None
    """Lay plots out for print, at this width: column, page, or as 85mm or 3.3in."""
    plot_format: str | None = None
    """The format of a folder's plots: png (the default), svg or pdf."""


def takes(*tables: type) -> Callable[[Command], Command]:
    """Give a command a flag for each option of the tables. It gets those given as `**flags`."""

    def add_flags(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        flags = [flag for table in tables for flag in _flags_of(table)]
        command.__signature__ = signature.replace(parameters=[*own, *flags])  # type: ignore[attr-defined]
        command.__annotations__ |= {flag.name: flag.annotation for flag in flags}
        return command

    return add_flags


@cache
def _flags_of(table: type) -> list[inspect.Parameter]:
    flags = []
    for name, option in options_in(table).items():
        if option.flag:
            text = f"{option.pair}: " * bool(option.pair) + option.description
            settings = Parameter(
                name=flag_of(name if option.flag is True else option.flag),
                help=text + " Repeatable." * bool(option.pair or option.is_list),
                group=_HEADINGS[table],
            )
            hint: Any = Annotated[_flag_type(option), settings]
            keyword = inspect.Parameter.KEYWORD_ONLY
            flags.append(inspect.Parameter(name, keyword, default=None, annotation=hint))
    return flags


def _whole_number_or_text(hint: object, tokens: Sequence[Token]) -> int | str:
    """Anything but a whole number stays text, so that the call says what it allows."""
    number = _number_or_text(hint, tokens)
    is_whole = isinstance(number, int) or (isinstance(number, float) and number.is_integer())
    return int(number) if is_whole else tokens[0].value


def _flag_type(option: Option) -> Any:
    """What a command line can give of the option's type. Anything else is passed on as text."""
    types = set(get_args(option.hint)) - {type(None)}
    if option.pair or option.is_list:
        return Repeated
    if option.default is True:
        return Annotated[option.hint, Parameter(negative_bool="no-")]
    if option.choices or types in ({bool}, {float}):
        return option.hint
    if types == {int, str}:
        return Annotated[option.hint, Parameter(converter=_whole_number_or_text)]
    return WholeNumber if types == {int} else str | None


def read_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for a call: those that were given, with `NAME=VALUE` texts as mappings."""
    keywords = {name: value for name, value in flags.items() if value is not None}
    for name, option in options_in(OptimizeOptions).items():
        if option.pair and name in keywords:
            keywords[name] = dict(pairs(flag_of(name), keywords[name], option.pair))
    return keywords


def pairs(flag: str, texts: Iterable[str], form: str = "NAME=VALUE") -> Iterator[tuple[str, str]]:
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"Cannot read {flag} {text!r}: write {flag} {form}.")
        yield name, value


def read_precision(text: str) -> dict[str, Any]:
    """`[FIGURE=]AMOUNT`, or `[FIGURE=]SHARE%`."""
    name, _, target = (part.strip() for part in text.rpartition("="))
    try:
        amount = float(target.removesuffix("%"))
    except ValueError:
        raise InputError(
            f"--precision {text!r}: write an amount or a share, as 0.5, 1% or fill_rate=0.001."
        ) from None
    found = {"relative_precision": amount / 100} if target.endswith("%") else {"precision": amount}
    return found | {"precision_of": name or "profit"}


def read_changes(text: str) -> dict[str, str]:
    """Settings in one argument. Each runs up to the next `NAME=`, so it may be a formula."""
    gap = r"[\s;]+" if ":" in text else r"[\s;,]+"  # A distribution has commas of its own.
    return dict(pairs("--against", re.split(rf"{gap}(?=[^\s;,=<>!():]+=(?!=))", text.strip())))
