"""A meter's register (計器指針) over one period."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ryokin.errors import BadValue, Invalid, shortened
from ryokin.events.fields import Count, Positive, Quantity
from ryokin.events.validation import validate
from ryokin.model import register as model
from ryokin.rounding import ONE
from ryokin.values import to_text
from ryokin_messages.message import Message

MAX_REGISTERS = 100


def _meter_id(value: object) -> str | None:
    """It decides no amount, so a value that is not text is passed over, as an unknown field is."""
    try:
        return to_text(value)
    except ValueError:
        return None


Digits = Annotated[Count, Field(le=12)]
MeterId = Annotated[str | None, BeforeValidator(_meter_id)]


class Register(BaseModel):
    """One meter's two readings. In an exchange (計器取替) the old meter comes first."""

    model_config = ConfigDict(frozen=True)

    previous_reading: Quantity = Field(description="前回指針, or a new meter's 取付指針.")
    reading: Quantity = Field(description="今回指針, or a removed meter's 取外指針.")
    multiplier: Positive = Field(ONE, description="乗率.")
    register_digits: Digits | None = Field(None, description="Allows a rollover.")
    meter_id: MeterId = Field(None, description="計器番号.")

    def plain(self) -> model.Register:
        return model.Register(**self.model_dump(exclude_defaults=True))

    def usage(self, *, gas: bool) -> Decimal:
        return self.plain().usage(gas=gas)


def parse_registers(given: object) -> list[Register]:
    if not isinstance(given, list | tuple) or not 0 < len(given) <= MAX_REGISTERS:
        raise BadValue(Message("read.registers_not_a_list", given=shortened(given), most=MAX_REGISTERS))
    registers = []
    for index, item in enumerate(given):
        if not isinstance(item, Mapping | Register):
            raise BadValue(Message("read.not_a_meter", item=shortened(item)))
        try:
            registers.append(item if isinstance(item, Register) else validate(Register, item))
        except Invalid as error:
            raise Invalid({f"registers.{index}.{field}": text for field, text in error.problems.items()}) from None
    ids = [register.meter_id for register in registers if register.meter_id]
    if len(set(ids)) < len(ids):
        raise BadValue(Message("read.meter_twice"))
    return registers
