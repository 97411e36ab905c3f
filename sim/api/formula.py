"""What a closed form is, and the one that a user writes as a Python function."""

import inspect
import math
import sys
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

import numpy as np

from lotsim.errors import InfeasibleError, InputError, unknown_name
from lotsim.figures import PLAN_FIGURES
from lotsim.files import expanded
from lotsim.layout import layout_of
from lotsim.loading.case import Case
from lotsim.results.wording import settings_text
from lotsim.scenario import Scenario
from lotsim.text import read_text

_OPERATIONS = ("fill_rate", "cycle_service", "share_spoiled", "peak_cash_need")
_LARGEST_FILE = 10 * 2**20  # bytes
# A function's rounding error is read from its differences of high order, in which a smooth trend
# is under 1e-15, over points this share apart. The median passes over one jump or kink among them.
_NOISE_STEP, _NOISE_ORDER, _NOISE_POINTS = 3e-3, 6, 21
# Sixth differences of independent errors have a median size of 20 standard deviations, so this
# share of it is ten of them.
_NOISE_SHARE = 0.5


class UndefinedError(InfeasibleError):
    """A function's arithmetic fails at a point, as by 0/0. A scan or a search goes on."""


class ClosedForm(Protocol):
    """A paper's formulas for ledger lines and figures, from a file or from a function."""

    name: str
    file: Path | None
    names_read: set[str]
    """The parameters that it follows, and so may be varied."""

    def ledger(self, case: Case) -> dict[str, float]:
        """Each line that it states, with nan for one that has no value."""

    def piece(self, case: Case) -> Hashable:
        """Equal for cases that take the same branches, as far as those can be seen."""

    def rounding_error(self, case: Case, line: str, difference: float) -> float:
        """How far floating point may have moved a line. May be 0 if far below `difference`."""


def check_lines(lines: Iterable[str], case: Case, source: str) -> None:
    layout = layout_of(case.example_scenario())
    allowed = [*layout.ledger_lines, "cost", *layout.measures, *_OPERATIONS, *PLAN_FIGURES]
    for line in lines:
        if line not in allowed and line not in (own := case.figures()):
            raise unknown_name(f"ledger line or figure from {source}", str(line), [*allowed, *own])


def signs_in_profit(scenario: Scenario) -> dict[str, int]:
    layout = layout_of(scenario)
    return dict.fromkeys(layout.income_lines, 1) | dict.fromkeys(layout.cost_lines, -1)


def profit_by_form(
    stated: Mapping[str, float], simulated: Mapping[str, float], scenario: Scenario
) -> float:
    """A form's own total; or else the simulated one, with the form's lines put in."""
    if "profit" in stated or "cost" in stated:
        return stated["profit"] if "profit" in stated else -stated["cost"]
    signs = signs_in_profit(scenario)
    errors = (signs[line] * (x - simulated[line]) for line, x in stated.items() if line in signs)
    return simulated["profit"] + sum(errors)


class FormulaInputs(Mapping[str, Any]):
    """Parameters and decisions, as `v["P"]` or `v.P`. It remembers which were read."""

    def __init__(self, values: Mapping[str, Any], read: set[str]) -> None:
        self._values, self._read = values, read

    def __getitem__(self, name: str) -> Any:
        value = self._values[name]
        self._read.add(name)
        return value

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._values:
            raise AttributeError(f"no value is named {name!r}")
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


class FunctionForm:
    """A `ClosedForm` from a function of named values, or of one `FormulaInputs`."""

    def __init__(self, source: Callable[..., Any] | str) -> None:
        self._function = source if callable(source) else _load(str(source))
        self.name: str = getattr(source, "__name__", str(source))
        self.file = (
            None if callable(source) else expanded(str(source).rpartition(":")[0]).absolute()
        )
        self.names_read: set[str] = set()
        self._lines: tuple[str, ...] = ()

    def ledger(self, case: Case) -> dict[str, float]:
        return self._called(case, 1.0)

    def piece(self, case: Case) -> Hashable:
        return None

    def rounding_error(self, case: Case, line: str, difference: float) -> float:
        values: list[float] = []
        for step in range(_NOISE_POINTS):
            try:
                values.append(self._called(case, 1 - step * _NOISE_STEP)[line])
            except (InputError, KeyError):
                return 0.0
            sizes = np.abs(np.diff(values, _NOISE_ORDER))
            if len(sizes) == 2 and not sizes.max() > abs(difference):
                return 0.0
        return float(np.nan_to_num(_NOISE_SHARE * np.median(sizes)))

    def _called(self, case: Case, scale: float) -> dict[str, float]:
        """With every real value times `scale`."""
        known = {"horizon": case.horizon} | case.parameters | case.values
        known |= {name: x * scale for name, x in known.items() if isinstance(x, float)}
        arguments = self._arguments(FormulaInputs(known, self.names_read))
        place = f"{self.name} at {settings_text(case.policy)}"
        try:
            answer = self._function(*arguments.args, **arguments.kwargs)
        except (Exception, SystemExit) as error:
            names = f" Its values are named: {', '.join(known)}."
            hint = names if isinstance(error, KeyError | AttributeError) else ""
            kind = UndefinedError if isinstance(error, ArithmeticError | ValueError) else InputError
            raise kind(f"{place} failed: {_explain(error)}{hint}") from error
        lines = answer if isinstance(answer, Mapping) else {"profit": answer}
        if not lines:
            raise InputError(f"{place} returned no ledger line, so there is nothing to check.")
        check_lines((line for line in lines if line not in self._lines), case, self.name)
        self._lines = self._lines or tuple(lines)
        for line, value in lines.items():
            if not isinstance(value, Real) and getattr(value, "shape", None) != ():
                raise InputError(f"{place} returned {value!r} for {line}. It must be a number.")
        return {line: float(x) if math.isfinite(x) else math.nan for line, x in lines.items()}

    def _arguments(self, values: FormulaInputs) -> inspect.BoundArguments:
        signature = inspect.signature(self._function)
        slots = list(signature.parameters.values())
        named = [s for s in slots if s.kind not in (s.VAR_KEYWORD, s.VAR_POSITIONAL)]
        given: dict[str, Any] = {}
        for slot in named:
            if slot.name in list(values):
                given[slot.name] = values[slot.name]
            elif (
                slot is named[0]
                and slot.default is slot.empty
                and not _others_take_names(named, values)
            ):
                given[slot.name] = values
            elif slot.default is slot.empty:
                raise unknown_name(f"argument of {self.name}", slot.name, values)
        for slot in slots:
            if slot.kind == slot.VAR_KEYWORD:
                given[slot.name] = {name: values[name] for name in values if name not in given}
        return inspect.BoundArguments(signature, given)


def _others_take_names(slots: list[inspect.Parameter], values: FormulaInputs) -> bool:
    """If they do, an unknown first argument is a misspelt name, and not meant for all values."""
    return any(slot.name in list(values) and slot.name != "horizon" for slot in slots[1:])


def _load(spec: str) -> Callable[..., Any]:
    path, _, name = spec.rpartition(":")
    if not path.endswith(".py") or not name.isidentifier():
        raise InputError(f"formula = {spec!r}: write FILE.py:FUNCTION, as in mine.py:profit.")
    source = read_text(path, limit_bytes=_LARGEST_FILE)
    module = sys.modules["lotsim_formula"] = ModuleType("lotsim_formula")
    module.__file__ = path
    # As when Python runs a script, the file may import its neighbours.
    sys.path.insert(0, folder := str(expanded(path).absolute().parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed as it loaded: {_explain(error)}") from error
    finally:
        sys.path.remove(folder)
    functions: dict[str, Callable[..., Any]] = {
        k: v for k, v in vars(module).items() if callable(v)
    }
    if name not in functions:
        raise unknown_name(f"function of {path}", name, functions)
    return functions[name]


def _explain(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:2]
    where = "".join(f" (line {frame.lineno})" for frame in frames)
    return f"{type(error).__name__}: {error}{where}."
