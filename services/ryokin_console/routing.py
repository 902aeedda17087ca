"""What a route is given."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import Depends, Query, Request

from ryokin.errors import Unusable
from ryokin.files.tables import cells
from ryokin_console.desk import Desk
from ryokin_console.guards import Guards
from ryokin_console.surveyor import Surveyor
from ryokin_console.views.month import latest_month


@dataclass(frozen=True)
class Parts:
    desk: Desk
    surveyor: Surveyor
    guards: Guards


def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Given = Annotated[Parts, Depends(_parts)]


async def _month(
    parts: Given, month: Annotated[str | None, Query(description="Default: the last with a bill.")] = None
) -> str:
    try:
        return cells.month(month) if month else await latest_month(parts.desk)
    except ValueError as error:
        raise Unusable(f"month: {error}") from None


ChosenMonth = Annotated[str, Depends(_month)]
Words = Annotated[str, Query(max_length=200)]
Skip = Annotated[int, Query(ge=0, le=10**9, description="Supply points to pass over.")]
Action = Literal["release", "mend", "withdraw"]
