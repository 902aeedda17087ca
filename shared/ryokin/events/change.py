"""The change-logged event: who changed what, when and why."""

from datetime import datetime
from typing import Any, Literal, NamedTuple

import msgspec
from pydantic import BaseModel, ConfigDict, Field

from ryokin.events.fields import SupplyPoint
from ryokin.values import epoch_ms

KINDS = (
    "contract",
    "catalog",
    "release",
    "withdrawal",
    "mend",
    "rebill",
    "adjustment",
    "acceptance",
    "restore",
    "snapshot",
)
_encode = msgspec.json.Encoder().encode


class Change(BaseModel):
    """Something that a person or another system did, which bears on bills."""

    model_config = ConfigDict(frozen=True)

    type: Literal["change-logged"]
    schema_version: Literal[1]
    kind: str = Field(description=f"One of {', '.join(KINDS)}. Later releases may add others.")
    at: str = Field(description="By Redis's clock, in Japan time.")
    by: str = Field(description="As claimed; ryokin has no logins.")
    reason: str | None
    supply_point_id: SupplyPoint | None
    summary: str
    details: dict[str, Any]

    @property
    def at_ms(self) -> int:
        return epoch_ms(datetime.fromisoformat(self.at))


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

    def logs(self, kind: str, supply_point_id: str | None, summary: str, /, **details: object) -> bytes:
        """The JSON of a `Change`."""
        heading = {"type": "change-logged", "schema_version": 1, "kind": kind, "at": self.when, "by": self.by}
        about = {"reason": self.reason, "supply_point_id": supply_point_id, "summary": summary, "details": details}
        return _encode(heading | about)
