"""What every component shares: strict validation and errors in the user's terms."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from lotsim.sim.errors import InputError, unknown_name


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_a_switch)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_not_a_switch)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_a_switch)]


class Component(BaseModel):
    """An immutable part of a scenario. A field's docstring is its description."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Self:
        """Validate nested dictionaries; every fault is named in one `InputError`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise explain(error) from None


def explain(error: ValidationError) -> InputError:
    """Reword pydantic's report: the dotted field, its value and what is allowed."""
    return InputError("\n".join(_explain_one(fault) for fault in error.errors()))


def _explain_one(fault: Mapping[str, Any]) -> str:
    path = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return str(unknown_name("field", path, []))
    message = fault["msg"].removeprefix("Value error, ")
    return f"{path}: {message}" if path else str(message)
