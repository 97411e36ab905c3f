"""Fields that may be a formula of quantities that change as the system runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pydantic_core import CoreSchema, core_schema

from lotsim.errors import InputError, unknown_name
from lotsim.formulas import Formula
from lotsim.scenario.base import NonNegative, Number, Positive, Share
from lotsim.scenario.running import (
    PLAN_NAMES,
    RUNNING_NAMES,
    STOCKS,
    cannot_use,
    parse_field,
    running_name_in,
)

CLOCKS = ("t", "age", "cycle")
_FIXED = {"kind": "fixed", "value": 0}

if TYPE_CHECKING:
    Rate = float | Formula
    SignedRate = float | Formula
    PositiveRate = float | Formula
    ShareRate = float | Formula
else:  # `Varies` lets a formula past these checks on a number.
    Rate, SignedRate, PositiveRate, ShareRate = NonNegative, Number, Positive, Share


@dataclass(frozen=True)
class Varies:
    """Marks a field that may be a formula of `CLOCKS` and of the names in `also`."""

    also: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return CLOCKS + self.also

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        as_text = core_schema.plain_serializer_function_ser_schema(
            lambda value: str(value) if isinstance(value, Formula) else value
        )
        return core_schema.no_info_wrap_validator_function(
            self._read, handler(source), serialization=as_text
        )

    def _read(self, value: object, read_number: Any) -> object:
        if isinstance(value, str):
            value = parse_field(value, self.names, self.names).bind({})
        if not isinstance(value, Formula):
            return read_number(value)
        for name in sorted(value.names.difference(self.names)):
            if name in RUNNING_NAMES:
                raise InputError(cannot_use(name, self.names))
            raise unknown_name("name", name, self.names)
        return value


@dataclass(frozen=True)
class DrawnOrVaries(Varies):
    """Marks a distribution that may be such a formula instead."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        laws = handler(source)
        as_text = core_schema.wrap_serializer_function_ser_schema(
            lambda value, as_law: str(value) if isinstance(value, Formula) else as_law(value),
            schema=laws,
        )
        return core_schema.no_info_wrap_validator_function(self._read, laws, serialization=as_text)

    def _read(self, value: object, read_number: Any) -> object:
        # A file's formula comes as a fixed value, since it may turn out to be a number.
        is_fixed = isinstance(value, Mapping) and {**value, "value": 0} == _FIXED
        stated = value.get("value") if is_fixed and isinstance(value, Mapping) else value
        return super()._read(stated, read_number) if running_name_in(stated) else read_number(value)


def uses(rate: object, *names: str) -> bool:
    """Whether this is a formula with any of these names. `stock` stands for either store's too."""
    names += STOCKS if "stock" in names else ()
    return isinstance(rate, Formula) and not rate.names.isdisjoint(names)


DEMAND = Varies((*STOCKS, "price", "backlog"))
OUTPUT = Varies((*STOCKS, "demand"))
YIELD = DrawnOrVaries()
DECAY = Varies(STOCKS)
HOLDING = Varies((*STOCKS, "unit_cost", "lot"))
SHORTAGE = Varies(("wait", "backlog"))
PRICE = Varies((*STOCKS, "unit_cost"))
PER_ORDER = Varies(("lot",))
CYCLE = Varies()
LINE = Varies((*STOCKS, "lot", *PLAN_NAMES, "price", "unit_cost"))

_BY_FIELD = {
    "demand.rate": DEMAND,
    "supply.rate": OUTPUT,
    **dict.fromkeys(("supply.good_share", "supply.good_share.value"), YIELD),
    **dict.fromkeys(("owned.decay_rate", "rented.decay_rate"), DECAY),
    **dict.fromkeys(("owned.holding_cost", "rented.holding_cost"), HOLDING),
    **{
        f"shortage.{name}": SHORTAGE for name in ("waiting_share", "backlog_cost", "lost_sale_cost")
    },
    "economics.price": PRICE,
    **dict.fromkeys(("economics.unit_cost", "economics.setup_cost", "payments.period"), PER_ORDER),
    "policy.length": CYCLE,
}


def running_names(path: str) -> tuple[str, ...]:
    """The changing quantities that a dotted field may use; none for most fields."""
    if path.startswith("lines.") and path.rpartition(".")[2].startswith("per_"):
        return LINE.names
    return _BY_FIELD[path].names if path in _BY_FIELD else ()
