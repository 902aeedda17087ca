"""The tree of commands. Importing them all takes a second, so only the branch that is asked for is loaded."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Collection
from importlib.metadata import version
from typing import Annotated, Any

import typer

from ryokin_cli.output import translate
from ryokin_messages.message import Phrase

# Each single word is also a module or a package in `ryokin_cli.commands`.
SUMMARIES = {
    "demo": Phrase("Run the whole flow on sample customers."),
    "bill": Phrase("Rate a file of reads, without Redis."),
    "serve": Phrase("Run the billing worker, until SIGTERM or Ctrl-C."),
    "console": Phrase("Serve the operator's web console."),
    "users": Phrase("Keep the file of the console's users."),
    "status": Phrase("Show where every read has gone."),
    "rebill": Phrase("Revise bills after a price or contract is corrected."),
    "adjust": Phrase("Add a labelled amount to a bill, as its next revision."),
    "reconcile": Phrase("Compare the ledger, the archive and the invoicing store."),
    "compare": Phrase("Set another system's bills for a month against ours."),
    "simulate": Phrase("Rate stored usage again under other prices or plans."),
    "contracts": Phrase("Load, show and export contracts (需給契約)."),
    "reads": Phrase("Publish meter reads (検針), review held ones, and find those that have no bill."),
    "history": Phrase("Load the periods that an earlier system billed (過去実績)."),
    "catalog": Phrase("Check, show and publish prices and index values (料金表)."),
    "audit": Phrase("Archive bills, verify the archive, and replay it."),
    "invoicing": Phrase("Post bills, close a month, issue invoices, and write the books."),
    "invoicing addresses": Phrase("Keep the addresses that statements go to."),
    "invoicing items": Phrase("Keep amounts that belong to a customer, such as late interest."),
    "backup": Phrase("Back up a site on the embedded server, and put it back."),
}
_LANGUAGE_HINT = Phrase("日本語で表示するには --lang ja を付けてください。")
# By their words, such as "reads publish". A module's commands arrive here when it is imported.
COMMANDS: dict[str, Callable[..., None]] = {}


def command_tree(only: Collection[str] = SUMMARIES) -> Any:
    """In the language that is being spoken. A branch that is not in `only` is there by name alone."""
    for name in SUMMARIES:
        if name in only and " " not in name:
            _import_branch(name)
    commands = {path: function for path, function in COMMANDS.items() if path.split()[0] in only}
    groups = {"": _group(_ryokin.__doc__)}
    groups[""].callback()(_ryokin)
    for path, summary in SUMMARIES.items():
        parent, _, name = path.rpartition(" ")
        if path in commands:
            groups[parent].command(name)(commands[path])
        else:
            groups[path] = _group(summary.code)
            groups[parent].add_typer(groups[path], name=name)
    for path, function in commands.items():
        parent, _, name = path.rpartition(" ")
        if parent:
            groups[parent].command(name)(function)
    return _translated(typer.main.get_command(groups[""]))


def _import_branch(name: str) -> None:
    branch = importlib.import_module(f"ryokin_cli.commands.{name}")
    for module in pkgutil.iter_modules(getattr(branch, "__path__", []), f"{branch.__name__}."):
        importlib.import_module(module.name)


def _group(about: str | None) -> typer.Typer:
    # Plain help starts faster than rich help, and a pretty traceback could show a password.
    return typer.Typer(
        help=about, no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
    )


def paragraphs_of(text: str | None) -> list[str]:
    """Help is translated a paragraph at a time."""
    return [" ".join(paragraph.split()) for paragraph in inspect.cleandoc(text or "").split("\n\n")]


def _translated(command: Any) -> Any:
    paragraphs = [translate(paragraph) for paragraph in paragraphs_of(command.help)]
    command.help = "\n\n".join(paragraphs)
    command.short_help = paragraphs[0]
    command.epilog = translate(_LANGUAGE_HINT.code)
    for parameter in command.params:
        about, bracket, setting = (parameter.help or "").partition(" [RYOKIN_")
        parameter.help = translate(about) + bracket + setting
    for child in getattr(command, "commands", {}).values():
        _translated(child)
    return command


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ryokin {version('ryokin')}")
        raise typer.Exit


def _ryokin(
    show_version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_print_version)] = False,
    language: Annotated[
        str | None, typer.Option("--lang", metavar="en|ja", help="The language of every command. [RYOKIN_LANG]")
    ] = None,
) -> None:
    """Billing for Japanese electricity and city gas. New here? Run `ryokin demo`.

    Exit status: 0 is success, 1 is rejections or differences, 2 is a call or file that cannot be used.
    """
