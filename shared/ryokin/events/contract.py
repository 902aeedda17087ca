"""One version of a supply contract (需給契約), as imported or sent in a contract-changed event."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from ryokin.errors import Invalid, shortened, suggestion
from ryokin.events.fields import Count, Day, Flag, Month, Positive, Quantity, SupplyPoint, Text
from ryokin.events.validation import decode_object, validate
from ryokin.model import contract as model
from ryokin.regions import JAPANESE_NAMES, default_region, is_gas
from ryokin.values import to_text
from ryokin_messages.message import Message


class Contract(BaseModel):
    """A version holds until the next begins, or through `valid_to`. Unknown fields are dropped."""

    model_config = ConfigDict(frozen=True)
    # Producers were free to send names close to these before they were fields.
    later_fields: ClassVar[frozenset[str]] = frozenset(
        {"supply_starts", "options", "levy_relief_percent", "customer_name_kana"}
    )

    supply_point_id: SupplyPoint = Field(description="供給地点特定番号: 22 digits, or 17 for gas.")
    customer_id: Text = Field(description="お客さま番号.")
    plan: Text = Field(description="契約種別: a plan's id in the catalog.")
    valid_from: Day = Field(description="The first day. With the supply point, it identifies the version.")
    valid_to: Day | None = Field(None, description="The last day.")
    amperes: Count | None = Field(None, description="契約電流.")
    kva: Positive | None = Field(None, description="契約容量.")
    kw: Positive | None = Field(None, description="契約電力. For high voltage, the agreed demand.")
    meters: Count = Field(1, description="The number of gas meters.")
    region: Text | None = Field(None, description="Defaults to the supply point's grid area; gas to chubu.")
    district: Text | None = Field(None, description="検針区域.")
    customer_name: Text | None = Field(None, description="The recipient on a statement.")
    direct_debit: Flag = Field(False, description="口座振替.")
    large_volume: Flag = Field(False, description="大口 gas, which gets no special measure.")
    demand_history: dict[Month, Quantity] | None = Field(None, description="kW by earlier billing month.")
    supply_starts: Flag = Field(False, description="Supply starts on valid_from: a move-in, not an old customer.")
    options: tuple[Text, ...] = Field((), description="Those of the plan's discounts and fees that apply.")
    levy_relief_percent: Annotated[Quantity, Field(le=100)] | None = Field(None, description="賦課金減免.")
    customer_name_kana: Text | None = Field(None, description="フリガナ: how the name is read, for searching.")

    def plain(self) -> model.Contract:
        return model.Contract(**vars(self))

    @property
    def supply_region(self) -> str:
        return self.plain().supply_region

    def to_json(self) -> bytes:
        return self.plain().to_json()

    @field_validator("options", mode="before")
    @classmethod
    def _from_text_too(cls, given: object) -> object:
        """A cell or a flat field lists them in one text. A mapping under this name is a producer's own."""
        if isinstance(given, str):
            given = re.findall(r"""[^\s,;|、"'\[\]]+""", given)
        if isinstance(given, list | tuple):
            return tuple(dict.fromkeys(map(to_text, given)))
        return () if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.valid_to and self.valid_to < self.valid_from:
            raise Invalid({"valid_to": Message("contract.dates_order", valid_to=self.valid_to)})
        if self.levy_relief_percent and is_gas(self.supply_point_id):
            raise Invalid({"levy_relief_percent": Message("contract.gas_levy")})
        if self.levy_relief_percent and self.levy_relief_percent < 1:
            problem = Message("contract.relief_fraction", levy_relief_percent=self.levy_relief_percent)
            raise Invalid({"levy_relief_percent": problem})
        if self.region is None:
            return self
        if self.region not in JAPANESE_NAMES:
            mend = suggestion(self.region, JAPANESE_NAMES)
            raise Invalid({"region": Message("plan.unknown_region", region=shortened(self.region), mend=mend)})
        area = default_region(self.supply_point_id)
        if self.region != area and not is_gas(self.supply_point_id):
            raise Invalid({"region": Message("contract.other_region", region=self.region, area=area)})
        return self


def parse_contract(event: bytes | Mapping[str, Any]) -> Contract:
    """A contract version from JSON bytes or from its fields. Raises `Rejected`."""
    return validate(Contract, decode_object(event) if isinstance(event, bytes) else event)


def checked_contract(fields: Mapping[str, Any]) -> model.Contract:
    return validate(Contract, fields).plain()
