"""The closed form that a scenario file states."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

from lotsim.api.formula import check_lines
from lotsim.errors import InputError
from lotsim.formulas import Formula
from lotsim.formulas.precise import PreciseValues
from lotsim.loading.case import Case
from lotsim.loading.derived import with_dependents


def symbols_in_fields(case: Case) -> set[str]:
    """The symbols that reach the system, and follow from no other."""
    builder = case.builder
    in_fields = {name for each in builder.template.formula_fields for name in each.formula.names}
    given = (name for name in case.model.symbols if name not in builder.derived)
    return {name for name in given if in_fields & with_dependents([name], builder.derived)}


class FileForm:
    """A `ClosedForm` from `[closed_form]`. It and its intermediate terms keep 100 digits."""

    name = "The closed form"
    file: Path | None = None

    def __init__(self, case: Case) -> None:
        self._formulas = case.model.closed_form
        check_lines(self._formulas, case, "[closed_form]")
        symbols, used = self._symbols(case), set[str]()
        waiting = {name for formula in self._formulas.values() for name in formula.names}
        while waiting:
            used.add(name := waiting.pop())
            if name not in symbols:
                raise InputError(
                    f"[closed_form] comes to depend on {name}, which changes as the system runs. "
                    "It can use only symbols that have one value."
                )
            if isinstance(symbols[name], Formula):
                waiting |= symbols[name].names - used
        # An intermediate term, or a constant of the form's own, must not be varied by itself.
        self.names_read = {name for name in used if "." in name} | (used & symbols_in_fields(case))

    def ledger(self, case: Case) -> dict[str, float]:
        values = PreciseValues(self._symbols(case))
        return {line: values.of(formula) for line, formula in self._formulas.items()}

    def piece(self, case: Case) -> Hashable:
        values = PreciseValues(self._symbols(case))
        for formula in self._formulas.values():
            values.of(formula)
        return tuple(values.branches)

    def rounding_error(self, case: Case, line: str, difference: float) -> float:
        return 0.0

    def _symbols(self, case: Case) -> dict[str, Any]:
        values = {name: x for name, x in case.values.items() if not isinstance(x, str)}
        symbols = {**self._formulas, **values, **case.builder.derived}
        if wrong := [x for f in self._formulas.values() for x in f.names if x not in symbols]:
            raise InputError(f"[closed_form] uses {wrong[0]}, which is set to no plain number.")
        if lists := [x for f in self._formulas.values() for x in f.names if _is_list(symbols[x])]:
            raise InputError(f"[closed_form] cannot use {lists[0]}: it is a list, not a number.")
        return symbols


def _is_list(value: object) -> bool:
    return isinstance(value, tuple | list | dict)
