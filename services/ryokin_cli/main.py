"""Gathers the commands, and turns an expected failure into one line and exit status 2."""

import gc
import io
import os
import sys
import warnings
from typing import Annotated

import typer

from ryokin_cli import (
    adjust,
    audit,
    backup,
    bill,
    catalog,
    console,
    contracts,
    demo,
    invoicing,
    reads,
    rebill,
    reconcile,
    serve,
    status,
)
from ryokin_cli.options import group
from ryokin_cli.output import warn

app = group(
    "Billing for Japanese electricity and city gas. New here? Run `ryokin demo`.\n\n"
    "Exit status: 0 is success, 1 is rejections or differences, 2 is a call or file that cannot be used."
)
for command in (
    demo.demo,
    bill.bill,
    serve.serve,
    console.console,
    status.status,
    rebill.rebill,
    adjust.adjust,
    reconcile.reconcile,
):
    app.command()(command)
for module in (contracts, reads, catalog, audit, invoicing, backup):
    app.add_typer(module.app, name=module.__name__.rpartition(".")[2])


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"ryokin {version('ryokin')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_print_version)] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    warnings.showwarning = lambda message, *_: warn(str(message))
    gc.set_threshold(10_000)  # imports and batches make many objects and few cycles
    try:
        app(prog_name="ryokin")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        from ryokin import Rejected, Unusable

        if isinstance(error, OSError) and error.strerror:
            message = f"{error.filename or 'the system'}: {error.strerror}"
        elif isinstance(error, Rejected | Unusable):
            message = str(error)
        else:
            raise
        print(f"ryokin: {message}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # or Python spends a seventh of a second looking for cycles as it ends
