"""What every view has."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, PlainSerializer, WithJsonSchema

from ryokin.errors import Unusable, detail_of
from ryokin.files.tables import cells
from ryokin.values import to_supply_point, to_text
from ryokin_console.sign_in import Person
from ryokin_messages.message import Message


def in_english(value: Any) -> Any:
    """The JSON stays English. A page puts the same messages into its reader's language."""
    if isinstance(value, dict):
        return {name: in_english(item) for name, item in value.items()}
    return value.text("en", "console") if isinstance(value, Message) else value


Said = Annotated[Any, PlainSerializer(in_english), WithJsonSchema({"type": "string"})]
Record = Annotated[dict[str, Any], PlainSerializer(in_english)]


class View(BaseModel):
    away: dict[str, Said] = Field(default_factory=dict, description="Each store that could not be used, and why.")


class NotFound(Unusable):
    """No such customer, supply point or bill."""


class BadField(Unusable):
    def __init__(self, field: str, error: ValueError) -> None:
        super().__init__(detail_of(error).at(field))
        self.problems = {field: detail_of(error)}


def point_in(text: str) -> str:
    """A supply point's number, as a person may type it."""
    try:
        return to_supply_point(cells.supply_point(text))
    except ValueError as error:
        raise BadField("supply_point_id", error) from None


def text_in(field: str, given: str) -> str:
    try:
        return to_text(given)
    except ValueError as error:
        raise BadField(field, error) from None


def signer_of(person: Person, claimed: str | None) -> str:
    """Whoever has signed in by name cannot sign with another."""
    return person.name if person.is_known else text_in("by", claimed or person.name or "console")
