"""The lists, as pages and as CSV files."""

from collections.abc import AsyncIterator

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from ryokin.files.writing import csv_text, spreadsheet_text
from ryokin_console.guards import Refused
from ryokin_console.names import naming
from ryokin_console.rendering import language_of, page
from ryokin_console.routing import ChosenMonth, Console
from ryokin_console.views.lists import ChosenRows, list_view, open_list
from ryokin_messages.message import Message, Phrase, in_words

router = APIRouter(include_in_schema=False)
_FILE_PAGE_ROWS = 500
_HEADINGS = {
    "supply_point_id": Phrase("Supply point"),
    "customer_id": Phrase("Customer id"),
    "customer_name": Phrase("Customer"),
    "cause": Phrase("Cause"),
    "text": Phrase("What"),
    "bill_id": Phrase("Bill number"),
    "invoice_number": Phrase("Invoice number"),
    "due_date": Phrase("Due date"),
    "yen": Phrase("Total"),
}
_COLUMNS = {
    "billed": ("supply_point_id", "customer_id", "customer_name", "cause", "bill_id", "yen"),
    "invoices": ("invoice_number", "customer_id", "due_date", "yen"),
}
_OF_AN_OBSTACLE = ("supply_point_id", "customer_id", "customer_name", "cause", "text")


def _columns_of(kind: str) -> dict[str, Phrase]:
    headings = _HEADINGS | ({"cause": Phrase("Plan")} if kind == "billed" else {})
    return {name: headings[name] for name in _COLUMNS.get(kind, _OF_AN_OBSTACLE)}


@router.get("/lists/{kind}.csv")
async def list_file(request: Request, parts: Console, kind: str, month: ChosenMonth, chosen: ChosenRows) -> Response:
    """A file cannot say that it is out of date, so its name has the time of the count."""
    view, pages = await open_list(parts, kind, month, chosen)
    if view.needs_a_close or view.away or not (view.is_current or view.counted_at):
        raise Refused(409, Phrase("This list has not been counted in full yet."))
    language = language_of(request)
    columns = _columns_of(kind)
    named = naming(parts.site.catalog_last_seen, language)

    def cell(name: str, value: object) -> object:
        if isinstance(value, str | Message):
            text = in_words(value, language, "console")
            return spreadsheet_text(named(text) if name in ("cause", "text") else text)
        return value

    async def lines() -> AsyncIterator[str]:
        yield "\ufeff" + csv_text([[heading.text(language) for heading in columns.values()]], "\r\n")
        after = ""
        while rows := await pages(after, _FILE_PAGE_ROWS):
            yield csv_text([[cell(name, getattr(row, name)) for name in columns] for row in rows], "\r\n")
            after = rows[-1].place

    name = f"{kind}-{month}{f'-{view.counted_at:%Y%m%d-%H%M}' if view.counted_at else ''}.csv"
    headers = {"Content-Disposition": f"attachment; filename={name}"}
    return StreamingResponse(lines(), media_type="text/csv", headers=headers)


@router.get("/lists/{kind}")
async def list_page(request: Request, parts: Console, kind: str, month: ChosenMonth, chosen: ChosenRows) -> Response:
    view = await list_view(parts, kind, month, chosen)
    return page(request, "list.html", view=view, chosen=chosen, columns=_columns_of(kind))
