"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

if TYPE_CHECKING:
    from ryokin.selection import Selection

Value = TypeVar("Value")


def group(about: str) -> typer.Typer:
    # Plain help starts faster than rich help, and a pretty traceback could show a password.
    return typer.Typer(
        help=about, no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
    )


def option(flag: str, metavar: str | None, about: str, setting: str = "") -> object:
    return typer.Option(
        flag, metavar=metavar, help=f"{about} [RYOKIN_{setting}]" if setting else about, show_default=False
    )


Redis = Annotated[str | None, option("--redis", "URL", "The Redis server. Default: an embedded one.", "REDIS_URL")]
DataDir = Annotated[
    Path | None,
    option(
        "--data-dir", "DIR", "Holds the embedded server and SQLite files. Default: ~/.local/share/ryokin.", "DATA_DIR"
    ),
]
Partitions = Annotated[
    int | None, option("--partitions", "N", "Default: as recorded in Redis, or else 1.", "PARTITIONS")
]
Archive = Annotated[
    str | None, option("--archive", "URL", "An SQLAlchemy URL. Default: SQLite in the data folder.", "ARCHIVE_URL")
]
Invoicing = Annotated[
    str | None, option("--invoicing", "URL", "An SQLAlchemy URL. Default: SQLite in the data folder.", "INVOICING_URL")
]
Layer = Annotated[Path | None, option("--catalog", "DIR", "A layer over the built-in catalog.")]
Json = Annotated[bool, option("--json", None, "Print JSON Lines, and nothing else on standard output.")]
Once = Annotated[bool, option("--once", None, "Take what the streams hold now, then exit.")]
AllowPlaceholders = Annotated[
    bool,
    option("--allow-placeholders", None, "Bill with placeholder figures instead of holding.", "ALLOW_PLACEHOLDERS"),
]
HttpHost = Annotated[str | None, option("--http-host", "HOST", "Where to listen. Default: 127.0.0.1.", "HTTP_HOST")]
HttpPort = Annotated[int | None, option("--http-port", "PORT", "Serve /metrics, /healthz and /readyz.", "HTTP_PORT")]
By = Annotated[str | None, option("--by", "NAME", "Who does this, for the archive. Default: the system user.")]
Why = Annotated[str, option("--reason", "TEXT", "Why; auditors will see it.")]
OptionalWhy = Annotated[str | None, option("--reason", "TEXT", "Why; auditors will see it.")]
Yes = Annotated[bool, option("--yes", None, "Go on without asking.")]
DryRun = Annotated[bool, option("--dry-run", None, "Say what would happen, and change nothing.")]
Month = Annotated[str, option("--month", "YYYY-MM", "The billing month.")]
OnlyMonth = Annotated[str | None, option("--month", "YYYY-MM", "Only this billing month.")]
FirstMonth = Annotated[str | None, option("--from", "YYYY-MM", "Only from this billing month.")]
LastMonth = Annotated[str | None, option("--to", "YYYY-MM", "Only through this billing month.")]
OnlyPoint = Annotated[str | None, option("--supply-point", "NUMBER", "Only this supply point.")]
FilesPoint = Annotated[str | None, option("--supply-point", "NUMBER", "For a file that names no supply point.")]
READ_FILES = "Reads as CSV, .xlsx or JSON Lines; 確定使用量 as .xml, .zip or a folder of them; - is standard input."
OnlyPlan = Annotated[str | None, option("--plan", "ID", "Only this plan.")]


def parsed(flag: str, parse: Callable[[str], Value], text: str) -> Value:
    from ryokin import Unusable

    try:
        return parse(text)
    except ValueError as error:
        raise Unusable(f"{flag}: {error}") from None


def month_from(text: str, flag: str = "--month") -> str:
    from ryokin.files.tables import cells

    return parsed(flag, cells.month, text)


def day_from(text: str, flag: str) -> date:
    from ryokin.files.tables import cells

    return parsed(flag, cells.parsed_day, text)


def supply_point_from(text: str, flag: str) -> str:
    from ryokin.files.tables import cells
    from ryokin.values import to_supply_point

    return parsed(flag, lambda cell: to_supply_point(cells.supply_point(cell)), text)


def selection_from(
    month: str | None, first: str | None, last: str | None, supply_point: str | None, plan: str | None
) -> Selection:
    from ryokin import Unusable
    from ryokin.selection import Selection

    if month and (first or last):
        raise Unusable("--month stands for both --from and --to; give it or them")
    if month:
        first = last = month_from(month)
    first, last = first and month_from(first, "--from"), last and month_from(last, "--to")
    if first and last and last < first:
        raise Unusable(f"--to {last} is before --from {first}; swap them")
    return Selection(first, last, supply_point and supply_point_from(supply_point, "--supply-point"), plan)
