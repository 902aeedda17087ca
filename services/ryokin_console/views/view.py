"""What every view has."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, PlainSerializer, WithJsonSchema

from ryokin.errors import Unusable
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
    """No such supply point or bill."""
