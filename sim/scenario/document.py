"""What a scenario file holds: a scenario, its name and its decisions."""

import math
from typing import Annotated, Literal, Self

from pydantic import PlainValidator, model_validator

from lotsim.sim.errors import InputError, unknown_name
from lotsim.sim.scenario.base import Component
from lotsim.sim.scenario.fields import describe_field, numbers_in
from lotsim.sim.scenario.system import Scenario

FORMAT = 1


def _number_or_name(bound: object) -> object:
    if isinstance(bound, str):
        return bound
    if isinstance(bound, int | float) and not isinstance(bound, bool) and abs(bound) < 1e300:
        return bound
    raise ValueError("must be a finite number, or the name of an earlier decision in quotes")


class DecisionRange(Component):
    """A field that a search may change. The field's own value is the default policy."""

    field: str
    """The dotted field that it sets, such as policy.length or economics.price."""
    low: Annotated[float | str, PlainValidator(_number_or_name)]
    """The least value searched, or the name of an earlier decision."""
    high: Annotated[float | str, PlainValidator(_number_or_name)]
    """The greatest value searched, or the name of an earlier decision."""
    integer: bool = False
    """Whether only whole numbers are allowed."""


class ScenarioFile(Scenario):
    """The top level of a scenario file."""

    format: Literal[1] = 1
    """The version of the file format."""
    name: str = ""
    """What results call this scenario; the file's name if left out."""
    description: str = ""
    """A line about it, for reports."""
    time_unit: str | None = None
    """The unit of every time and rate, such as day. It is a label: nothing is converted."""
    include: tuple[str, ...] = ()
    """Other .toml files whose fields are added to this one, relative to it."""
    decisions: dict[str, DecisionRange] = {}  # noqa: RUF012
    """What a search may change, by name."""

    @property
    def scenario(self) -> Scenario:
        return Scenario.from_data({name: getattr(self, name) for name in Scenario.model_fields})

    @model_validator(mode="after")
    def _draws_set_known_fields(self) -> Self:
        for draw in self.uncertain:
            for path in draw.fields:
                describe_field(path)
        return self

    @model_validator(mode="after")
    def _decisions_set_numbers(self) -> Self:
        numbers = dict(numbers_in(self)) if self.decisions else {}
        earlier: dict[str, DecisionRange] = {}
        for name, decision in self.decisions.items():
            try:
                _check_name(name, decision)
                _check_field(decision, numbers, earlier)
                _check_bounds(decision, earlier)
            except InputError as error:
                raise InputError(f"decisions.{name}: {error}") from None
            earlier[name] = decision
        return self


def _check_name(name: str, decision: DecisionRange) -> None:
    is_taken = name in Scenario.model_fields and name != decision.field
    if is_taken or not name or name != name.strip() or "." in name or "=" in name:
        raise InputError(
            f"{name!r} cannot name a decision. Choose a name that is not a top-level field "
            "and has no '.' or '='."
        )


def _check_field(
    decision: DecisionRange, numbers: dict[str, float], earlier: dict[str, DecisionRange]
) -> None:
    path = decision.field
    describe_field(path)
    if path.startswith(("horizon", "uncertain")):
        raise InputError(f"{path} is left to chance, so it cannot be decided.")
    if path not in numbers:
        raise InputError(f"{path} must hold a number in this file, to serve as the default policy.")
    if decision.integer and numbers[path] != math.floor(numbers[path]):
        raise InputError(f"{path} = {numbers[path]:g}: must be a whole number, as integer is true.")
    for name, other in earlier.items():
        if other.field == path:
            raise InputError(f"{path} is already set by the decision {name}.")


def _check_bounds(decision: DecisionRange, earlier: dict[str, DecisionRange]) -> None:
    low, high = decision.low, decision.high
    for bound in (low, high):
        if isinstance(bound, str) and bound not in earlier:
            raise unknown_name("earlier decision", bound, earlier)
    if not isinstance(low, str) and not isinstance(high, str) and low > high:
        raise InputError(f"low = {low:g}: must be at most high = {high:g}.")
