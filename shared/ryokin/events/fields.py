"""The field types of the events and of the catalog."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator, Field

from ryokin.values import (
    to_day,
    to_flag,
    to_month,
    to_number,
    to_percent,
    to_quantity,
    to_supply_point,
    to_text,
    to_whole,
)

Day = Annotated[date, BeforeValidator(to_day)]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Month = Annotated[str, BeforeValidator(to_month), Field(json_schema_extra={"pattern": r"^\d{4}-\d{2}$"})]
Number = Annotated[Decimal, BeforeValidator(to_number)]
Percent = Annotated[int, BeforeValidator(to_percent)]
Quantity = Annotated[Decimal, BeforeValidator(to_quantity)]
Positive = Annotated[Decimal, Field(gt=0), BeforeValidator(to_quantity)]
Count = Annotated[int, Field(ge=1, le=10**15), BeforeValidator(to_whole)]
Text = Annotated[str, BeforeValidator(to_text)]
SupplyPoint = Annotated[
    str, BeforeValidator(to_supply_point), Field(json_schema_extra={"pattern": r"^(\d{17}|\d{22})$"})
]
