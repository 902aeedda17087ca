"""What a route is given: the parts of the console, and its checked parameters."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import Depends, Query, Request

from ryokin.errors import Unusable, detail_of
from ryokin.files.tables import cells
from ryokin_app.month.overview import latest_month
from ryokin_app.site import Site
from ryokin_console.guards import Guards
from ryokin_console.settings import ConsoleSettings
from ryokin_console.survey_cache import SurveyCache


@dataclass(frozen=True)
class Parts:
    site: Site
    settings: ConsoleSettings
    surveys: SurveyCache
    guards: Guards


def _parts(request: Request) -> Parts:
    parts: Parts = request.app.state.parts
    return parts


Console = Annotated[Parts, Depends(_parts)]


async def _month(
    parts: Console, month: Annotated[str | None, Query(description="Default: the last with a bill.")] = None
) -> str:
    try:
        return cells.month(month) if month else await latest_month(parts.site)
    except ValueError as error:
        raise Unusable(detail_of(error).at("month")) from None


ChosenMonth = Annotated[str, Depends(_month)]
SearchWords = Annotated[str, Query(max_length=200)]
Skip = Annotated[int, Query(ge=0, le=10**9, description="Supply points to pass over.")]
Action = Literal["release", "mend", "withdraw"]
