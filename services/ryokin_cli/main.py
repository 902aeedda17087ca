"""Loads the one command that is asked for, and turns an expected failure into one line and exit status 2."""

import gc
import io
import os
import sys
import warnings

from ryokin_cli import output
from ryokin_cli.tree import command_tree
from ryokin_messages.message import Explained


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    warnings.showwarning = lambda warning, *_: output.warn(_explanation_of(warning) or str(warning))
    gc.set_threshold(10_000)  # imports and batches make many objects and few cycles
    try:
        language, arguments = _without_language(sys.argv[1:])
        output.speak(language or os.environ.get("RYOKIN_LANG") or "en")
        command_tree(only=arguments[:1])(arguments, prog_name="ryokin")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        if (explanation := _explanation_of(error)) is None:
            raise
        print(f"ryokin: {explanation}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # or Python spends a seventh of a second looking for cycles as it ends


def _without_language(arguments: list[str]) -> tuple[str | None, list[str]]:
    """`--lang` may stand anywhere, and must be known before any help is put together."""
    for index, argument in enumerate(arguments):
        if argument.startswith("--lang="):
            return argument.partition("=")[2], arguments[:index] + arguments[index + 1 :]
        if argument == "--lang" and index + 1 < len(arguments):
            return arguments[index + 1], arguments[:index] + arguments[index + 2 :]
    return None, arguments


def _explanation_of(error: object) -> str | None:
    """None for a bug."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'the system'}: {error.strerror}"
    return output.words(error.detail) if isinstance(error, Explained) else None
