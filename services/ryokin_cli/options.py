"""The way to declare a command and its options, and the options that several commands share."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from ryokin.errors import BadValue, Unusable, detail_of, suggestion
from ryokin.files.tables import cells
from ryokin.selection import Selection
from ryokin.values import to_supply_point
from ryokin_cli.output import print_as_json
from ryokin_cli.tree import COMMANDS
from ryokin_messages.message import Phrase, all_of

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_WORKERS = 256
Parse = Callable[[str], object]


def command(name: str, *settings: Parameter, has_json: bool = True) -> Callable[[Function], Function]:
    """Makes a function a command, with --json and the flags of the `settings`. See also `site_command`."""

    def register(function: Function) -> Function:
        @wraps(function)
        def run(as_json: bool = False, **given: Any) -> None:
            print_as_json(as_json)
            function(**given)

        own = [parameter for parameter in inspect.signature(function).parameters.values() if parameter.name != "site"]
        parameters = [*own, _AS_JSON, *settings] if has_json else [*own, *settings]
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        COMMANDS[name] = run
        return function

    return register


def option(flag: str, metavar: str | None, about: str, parse: Parse | None = None) -> object:
    return typer.Option(flag, metavar=metavar, help=about, show_default=False, **_parsing(flag, parse))


def argument(metavar: str, about: str, parse: Parse | None = None) -> object:
    return typer.Argument(metavar=metavar, help=about, **_parsing(metavar, parse))


def setting(name: str, kind: Any, flag: str, metavar: str | None, about: str) -> Parameter:
    """A flag that outranks the variable RYOKIN_NAME. The command finds its value in the site's settings."""
    declared: Any = Annotated[
        kind if kind is bool else kind | None, option(flag, metavar, f"{about} [RYOKIN_{name.upper()}]")
    ]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=False if kind is bool else None, annotation=declared)


def _parsing(name: str, parse: Parse | None) -> dict[str, Any]:
    """An optional value that is empty counts as not given."""

    def convert(param: typer.CallbackParam, value: str | None) -> object:
        return parsed(name, parse, value) if parse and value is not None and (value or param.required) else None

    return {"parser": str, "callback": convert} if parse else {}


def parsed(name: str, parse: Callable[[str], Value], text: str) -> Value:
    try:
        return parse(text)
    except ValueError as error:
        raise Unusable(detail_of(error).at(name)) from None


def supply_point(text: str) -> str:
    return to_supply_point(cells.supply_point(text))


def _workers(text: str) -> int:
    if not (text := str(text)).isdecimal() or not 1 <= int(text) <= _MOST_WORKERS:
        raise BadValue(Phrase("give 1 to {most}", most=_MOST_WORKERS))
    return int(text)


def one_of(names: Collection[str], text: str, problem: Phrase) -> str:
    if text not in names:
        raise BadValue(all_of([problem, suggestion(text, names)]))
    return text


def selection_from(
    month: str | None, first: str | None, last: str | None, point: str | None = None, plan: str | None = None
) -> Selection:
    if month and (first or last):
        raise Unusable(Phrase("--month stands for both --from and --to; give it or them"))
    if first and last and last < first:
        raise Unusable(Phrase("--to {last} is before --from {first}; swap them", first=first, last=last))
    return Selection(month or first, month or last, point, plan)


_Json = Annotated[bool, option("--json", None, "Print JSON Lines, and nothing else on standard output.")]
_AS_JSON = Parameter("as_json", Parameter.KEYWORD_ONLY, default=False, annotation=_Json)
REDIS_URL = setting("redis_url", str, "--redis", "URL", "The Redis server. Default: an embedded one.")
DATA_DIR = setting(
    "data_dir", Path, "--data-dir", "DIR", "Holds the embedded server and SQLite files. Default: ~/.local/share/ryokin."
)
PARTITIONS = setting("partitions", int, "--partitions", "N", "Default: as recorded, or else 1.")
ARCHIVE_URL = setting("archive_url", str, "--archive", "URL", "An SQLAlchemy URL. Default: SQLite in the data folder.")
INVOICING_URL = setting(
    "invoicing_url", str, "--invoicing", "URL", "An SQLAlchemy URL. Default: SQLite in the data folder."
)
ALLOW_PLACEHOLDERS = setting(
    "allow_placeholders", bool, "--allow-placeholders", None, "Bill with placeholder figures instead of holding."
)
HTTP_HOST = setting("http_host", str, "--http-host", "HOST", "Where to listen. Default: 127.0.0.1.")
HTTP_PORT = setting("http_port", int, "--http-port", "PORT", "Serve /metrics, /healthz and /readyz.")

Layer = Annotated[Path | None, option("--catalog", "DIR", "A layer over the built-in catalog.")]

Once = Annotated[bool, option("--once", None, "Take what the streams hold now, then exit.")]
By = Annotated[str | None, option("--by", "NAME", "Who does this, for the archive. Default: the system user.")]
Why = Annotated[str, option("--reason", "TEXT", "Why; auditors will see it.")]
OptionalWhy = Annotated[str | None, option("--reason", "TEXT", "Why; auditors will see it.")]
Yes = Annotated[bool, option("--yes", None, "Go on without asking.")]
Workers = Annotated[int, option("--workers", "N", "The number of processes. Default: 1.", _workers)]
DryRun = Annotated[bool, option("--dry-run", None, "Say what would happen, and change nothing.")]
Month = Annotated[str, option("--month", "YYYY-MM", "The billing month.", cells.month)]
OnlyMonth = Annotated[str | None, option("--month", "YYYY-MM", "Only this billing month.", cells.month)]
FirstMonth = Annotated[str | None, option("--from", "YYYY-MM", "Only from this billing month.", cells.month)]
LastMonth = Annotated[str | None, option("--to", "YYYY-MM", "Only through this billing month.", cells.month)]
OnlyPlan = Annotated[str | None, option("--plan", "ID", "Only this plan.")]
Point = Annotated[str, argument("POINT", "The supply point number.", supply_point)]
OnlyPoint = Annotated[str | None, option("--supply-point", "NUMBER", "Only this supply point.", supply_point)]
FilesPoint = Annotated[
    str | None, option("--supply-point", "NUMBER", "For a file that names no supply point.", supply_point)
]
BillId = Annotated[str, argument("BILL_ID", "Such as 0400000000000000000001-20260109.", cells.narrow)]
READ_FILES = Phrase(
    "Reads as CSV, .xlsx or JSON Lines; 確定使用量 as .xml, .zip or a folder of them; - is standard input."
).code
