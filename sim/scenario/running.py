"""The names of quantities that change as the system runs, and the error for one out of place."""

from collections.abc import Collection
from contextlib import suppress

from lotsim.errors import InputError
from lotsim.formulas import Formula, UnknownNameError, parse

STOCKS = ("stock", "owned_stock", "rented_stock")
PLAN_NAMES = ("peak_stock", "peak_backlog", "run_time")
"""The figures of a cycle's plan, besides its lot."""
RUNNING_NAMES = (
    *("t", "age", "cycle"),
    *("stock", "backlog", "wait", "demand", "lot", "price", "unit_cost"),
    *STOCKS[1:],
    *PLAN_NAMES,
)
"""Each field allows some of these. A parameter may use any, and is checked where it is used."""


def cannot_use(name: str, allowed: Collection[str] = (), symbols: Collection[str] = ()) -> str:
    """Why a field that may use only the `allowed` running names cannot use this one."""
    if changing := [each for each in allowed if each in RUNNING_NAMES]:
        text = f"This field cannot use {name}. It may change only with: {', '.join(changing)}."
    else:
        text = f"This field is fixed, so it cannot use {name}, which changes as the system runs."
    alike = [each for each in symbols if each != name and each.casefold() == name]
    return f"{text} Did you mean {alike[0]!r}?" if alike else text


def parse_field(text: str, known: Collection[str], allowed: Collection[str] = ()) -> Formula:
    """A field's formula. `allowed` are the running names among those `known`."""
    try:
        return parse(text, known)
    except UnknownNameError as error:
        if error.name not in RUNNING_NAMES:
            raise
        own = f"For a number of your own, define the parameter {error.name}."
        raise InputError(f"{error.place}: {cannot_use(error.name, allowed, known)} {own}") from None


def running_name_in(value: object) -> str | None:
    """A running name that the value uses, if it is a formula or the text of one."""
    with suppress(InputError):
        formula = parse(value) if isinstance(value, str) else value
        if isinstance(formula, Formula):
            return min(formula.names.intersection(RUNNING_NAMES), default=None)
    return None
