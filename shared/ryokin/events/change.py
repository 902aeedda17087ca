"""The change-logged event: who changed what, when and why."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

import msgspec
from pydantic import BaseModel, ConfigDict, Field

from ryokin.events.fields import SupplyPoint
from ryokin.values import epoch_ms
from ryokin_messages.message import Message, stored_message, texts_in

_encode = msgspec.json.Encoder().encode


class Change(BaseModel):
    """Something that a person or another system did, which bears on bills."""

    model_config = ConfigDict(frozen=True)

    type: Literal["change-logged"]
    schema_version: Literal[1]
    kind: str = Field(description="Such as contract, catalog, release or rebill. Later releases may add others.")
    at: str = Field(description="By Redis's clock, in Japan time.")
    by: str = Field(description="As claimed, unless they were signed in to the console by name.")
    reason: str | None
    supply_point_id: SupplyPoint | None
    summary: str
    code: str | None = Field(None, description="Names the summary. Earlier releases gave none.")
    params: dict[str, Any] = Field({}, description="The summary's values.")
    details: dict[str, Any]

    @property
    def detail(self) -> Message:
        return stored_message(self.code, self.params, self.summary)

    @property
    def at_ms(self) -> int:
        return epoch_ms(datetime.fromisoformat(self.at))


def kinds_of_change() -> list[str]:
    """Each has a name in the texts, and that is all that a new one needs."""
    return [code.removeprefix("change.") for _, code in texts_in("en") if code.startswith("change.")]


class Actor(NamedTuple):
    by: str
    reason: str | None
    at: datetime

    @property
    def when(self) -> str:
        return self.at.isoformat(timespec="milliseconds")

    def after(self, *earlier_ms: int) -> int:
        """The time in milliseconds. It orders rulings, so it passes these even if the clock has been put back."""
        return max([epoch_ms(self.at), *(ms + 1 for ms in earlier_ms)])

    def logs(self, kind: str, supply_point_id: str | None, summary: Message, /, **details: object) -> bytes:
        """The JSON of a `Change`."""
        heading = {"type": "change-logged", "schema_version": 1, "kind": kind, "at": self.when, "by": self.by}
        about = {"reason": self.reason, "supply_point_id": supply_point_id, "summary": str(summary)}
        return _encode(heading | about | summary.record() | {"details": details})
