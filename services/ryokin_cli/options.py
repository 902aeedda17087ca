"""The way to declare a command and its options, and the options that several commands share."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from inspect import Parameter
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import typer

from ryokin.errors import BadValue, Unusable, parsed, suggestion
from ryokin.files.tables import cells
from ryokin.selection import Selection
from ryokin.values import to_supply_point
from ryokin_cli.output import print_as_json
from ryokin_cli.tree import COMMANDS
from ryokin_messages.message import Phrase, all_of

Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_WORKERS = 256
Parse = Callable[[str], object]


class Together(NamedTuple):
    """As a parameter's default: several options of text, from which `build` makes the parameter's one value."""

    build: Callable[..., object]
    options: dict[str, Any]


def together(build: Callable[..., object], **options: Any) -> Any:
    return Together(build, options)


def command(name: str, *settings: Parameter, has_json: bool = True) -> Callable[[Function], Function]:
    """Makes a function a command, with --json and the flags of the `settings`. See also `site_command`."""

    def register(function: Function) -> Function:
        own = [parameter for parameter in inspect.signature(function).parameters.values() if parameter.name != "site"]

        @wraps(function)
        def run(as_json: bool = False, **given: Any) -> None:
            print_as_json(as_json)
            for parameter in own:
                if isinstance(group := parameter.default, Together):
                    given[parameter.name] = group.build(**{part: given.pop(part) for part in group.options})
            function(**given)

        parameters = [*chain.from_iterable(map(_parts_of, own)), *([_AS_JSON] if has_json else []), *settings]
        run.__dict__["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        COMMANDS[name] = run
        return function

    return register


def _parts_of(parameter: Parameter) -> list[Parameter]:
    if not isinstance(group := parameter.default, Together):
        return [parameter]
    return [parameter.replace(name=name, default=own, annotation=str | None) for name, own in group.options.items()]


def option(flag: str, metavar: str, about: str, parse: Parse | None = None, *, default: object = None) -> Any:
    """This and the next three are given as a parameter's default."""
    return typer.Option(default, flag, metavar=metavar, help=about, show_default=False, **_parsing(flag, parse))


def required(flag: str, metavar: str, about: str, parse: Parse | None = None) -> Any:
    return option(flag, metavar, about, parse, default=...)


def switch(flag: str, about: str) -> Any:
    return typer.Option(False, flag, help=about, show_default=False)


def argument(metavar: str, about: str, parse: Parse | None = None, *, default: object = ...) -> Any:
    return typer.Argument(default, metavar=metavar, help=about, **_parsing(metavar, parse))


def _parsing(name: str, parse: Parse | None) -> dict[str, Any]:
    """An optional value that is empty counts as not given."""

    def convert(param: typer.CallbackParam, value: str | None) -> object:
        return parsed(name, parse, value) if parse and value is not None and (value or param.required) else None

    return {"parser": str, "callback": convert} if parse else {}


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


def _selection(
    month: str | None, first: str | None, last: str | None, point: str | None = None, plan: str | None = None
) -> Selection:
    if month and (first or last):
        raise Unusable(Phrase("--month stands for both --from and --to; give it or them"))
    if first and last and last < first:
        raise Unusable(Phrase("--to {last} is before --from {first}; swap them", first=first, last=last))
    return Selection(month or first, month or last, point, plan)


_JSON = switch("--json", "Print JSON Lines, and nothing else on standard output.")
_AS_JSON = Parameter("as_json", Parameter.KEYWORD_ONLY, default=_JSON, annotation=bool)

LAYER = option("--catalog", "DIR", "A layer over the built-in catalog.")

ONCE = switch("--once", "Take what the streams hold now, then exit.")

YES = switch("--yes", "Go on without asking.")
WORKERS = option("--workers", "N", "The number of processes. Default: 1.", _workers, default=1)
DRY_RUN = switch("--dry-run", "Say what would happen, and change nothing.")
MONTH = required("--month", "YYYY-MM", "The billing month.", cells.month)
ONLY_MONTH = option("--month", "YYYY-MM", "Only this billing month.", cells.month)

POINT = argument("POINT", "The supply point number.", supply_point)
ONLY_POINT = option("--supply-point", "NUMBER", "Only this supply point.", supply_point)
_FIRST_MONTH = option("--from", "YYYY-MM", "Only from this billing month.", cells.month)
_LAST_MONTH = option("--to", "YYYY-MM", "Only through this billing month.", cells.month)
MONTHS = together(_selection, month=ONLY_MONTH, first=_FIRST_MONTH, last=_LAST_MONTH)
MONTHS_AND_POINT = together(_selection, **MONTHS.options, point=ONLY_POINT)
MONTHS_POINT_AND_PLAN = together(_selection, **MONTHS_AND_POINT.options, plan=option("--plan", "ID", "Only this plan."))
FILES_POINT = option("--supply-point", "NUMBER", "For a file that names no supply point.", supply_point)
BILL_ID = argument("BILL_ID", "Such as 0400000000000000000001-20260109.", cells.narrow)
READ_FILES = Phrase(
    "Reads as CSV, .xlsx or JSON Lines; 確定使用量 as .xml, .zip or a folder of them; - is standard input."
).code
