"""What a route is given: the parts of the console, and its checked parameters."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import Depends, Query, Request

from ryokin.errors import parsed
from ryokin.files.tables import cells
from ryokin.names import searchable
from ryokin_app.customers.directory import Directory
from ryokin_app.month.overview import latest_month
from ryokin_app.reads.held import HeldFilter
from ryokin_app.site import Site
from ryokin_console.guards import Guards
from ryokin_console.month_runs import MonthRuns
from ryokin_console.once import Once
from ryokin_console.rendering import language_of
from ryokin_console.survey import SurveyCache
from ryokin_messages.message import Language


@dataclass(frozen=True)
class Parts:
    site: Site
    guards: Guards
    directory: Directory
    surveys: SurveyCache
    runs: MonthRuns
    once: Once


def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Console = Annotated[Parts, Depends(_parts)]


def month_in(text: str) -> str:
    return parsed("month", cells.month, text)


async def _month(
    parts: Console, month: Annotated[str | None, Query(description="Default: the last with a bill.")] = None
) -> str:
    return month_in(month) if month else await latest_month(parts.site)


def held_filter(cause: str = "", month: str = "", point: str = "") -> HeldFilter:
    return HeldFilter(cause or None, month_in(month) if month else None, searchable(point) or None)


Spoken = Annotated[Language, Depends(language_of)]
ChosenMonth = Annotated[str, Depends(_month)]
ChosenHeld = Annotated[HeldFilter, Depends(held_filter)]
Skip = Annotated[int, Query(ge=0, le=10**9, description="Supply points to pass over.")]
Action = Literal["release", "mend", "withdraw"]
