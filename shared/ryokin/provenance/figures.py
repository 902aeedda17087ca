"""What every part of the catalog is made of: a value beside its dates, its standing and its source."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from ryokin.errors import BadValue, Rejected, suggestion
from ryokin.events.fields import Month, Number, Quantity
from ryokin.regions import JAPANESE_NAMES
from ryokin_messages.message import Message, Words

Standing = Literal["official", "reported", "assumed", "placeholder"]
Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_.-]{0,59}$")]
MAX_PROSE_CHARS = 1000
Prose = Annotated[str, Field(min_length=1, max_length=MAX_PROSE_CHARS)]
END_OF_TIME = "9999-12"


def _check_day_of_year(text: str) -> str:
    try:
        date.fromisoformat(f"2000-{text}" if re.fullmatch(r"\d\d-\d\d", text) else "")
    except ValueError:
        raise BadValue(Message("plan.bad_day_of_year", text=text)) from None
    return text


def _check_days_of_year(text: str) -> str:
    first, _, last = text.partition("/")
    if not last:
        raise BadValue(Message("plan.bad_days_of_year", text=text))
    return f"{_check_day_of_year(first)}/{_check_day_of_year(last)}"


def _check_regions(regions: list[str]) -> list[str]:
    for region in regions:
        if region not in JAPANESE_NAMES:
            raise BadValue(Message("plan.unknown_region", region=region, mend=suggestion(region, JAPANESE_NAMES)))
    return regions


Regions = Annotated[list[str], Field(min_length=1), AfterValidator(_check_regions)]
DayOfYear = Annotated[str, AfterValidator(_check_day_of_year)]
DaysOfYear = Annotated[str, AfterValidator(_check_days_of_year)]


def falls_in(day: date, days: str) -> bool:
    """Whether a day is in a range such as `07-01/09-30`, which may run over New Year."""
    first, last = days.split("/")
    text = f"{day:%m-%d}"
    return first <= text <= last if first <= last else text >= first or text <= last


class Data(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True, defer_build=True)


class Sourced(Data):
    standing: Standing
    source: Prose


class Months(Data):
    first: Month = Field(alias="from")
    last: Month = Field(alias="to")


class PartlyOfficial(Sourced):
    """Terms that were published for some months only are official in those, and have `standing` in the rest."""

    official_in: list[Months] = Field(default_factory=list)

    def for_months(self, *months: str) -> Self:
        covered = all(any(span.first <= month <= span.last for span in self.official_in) for month in months)
        return self.model_copy(update={"standing": "official"}) if covered and self.standing != "placeholder" else self


class Figure(Data):
    """A number. Written bare, it has the standing and source of the entry around it."""

    value: Quantity
    standing: Standing | None = None
    source: Prose | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_number(cls, given: object) -> object:
        return given if isinstance(given, dict | Figure) else {"value": given}


class Dated(Sourced):
    """Holds from one month to another, both included. `month: M` is short for from M to M."""

    first: Month = Field(alias="from")
    last: Month | None = Field(None, alias="to")

    @model_validator(mode="before")
    @classmethod
    def _from_one_month(cls, given: Any) -> Any:
        if isinstance(given, dict) and "month" in given and not {"from", "to"} & given.keys():
            rest = {key: value for key, value in given.items() if key != "month"}
            return {"from": given["month"], "to": given["month"], **rest}
        return given

    @model_validator(mode="after")
    def _months_are_in_order(self) -> Self:
        if self.last and self.last < self.first:
            raise BadValue(Message("plan.months_order", last=self.last, first=self.first))
        return self

    @property
    def span(self) -> str:
        if self.first == self.last:
            return self.first
        return f"{self.first} to {self.last}" if self.last else f"from {self.first}"

    @property
    def months(self) -> Words:
        """The `span`, for a reader. A bill lists a placeholder under the `span` itself."""
        if self.last is None:
            return Message("months.from", first=self.first)
        return self.first if self.first == self.last else Message("range", first=self.first, last=self.last)

    def covers(self, month: str) -> bool:
        return self.first <= month <= (self.last or END_OF_TIME)

    def overlaps(self, other: Self) -> bool:
        return self.covers(other.first) or other.covers(self.first)


class IndexRow(Sourced):
    series: Name
    period: str
    value: Number
    layer: int


AnyDated = TypeVar("AnyDated", bound=Dated)


def entry_for(month: str, entries: Sequence[AnyDated], section: str) -> AnyDated:
    for entry in entries:
        if entry.covers(month):
            return entry
    raise missing_rate(month, entries, section)


def missing_rate(month: str, entries: Sequence[Dated], section: str) -> Rejected:
    earlier = max((entry.last for entry in entries if entry.last and entry.last < month), default=None)
    known = Message("rates.last_entry", month=earlier) if earlier else ""
    return Rejected("missing_rate", Message("catalog.no_entry", section=section, month=month, known=known))
