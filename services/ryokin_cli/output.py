"""Printing. Results go to standard output, and everything said about them to standard error.

A command gives its results both as text and as records. With --json the records are printed, and else the text.
"""

import json
import sys
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal

import typer

from ryokin_messages.message import LANGUAGES, Explained, Language, Message, Phrase, Words, in_words, translated

_WARNINGS_REPEATED = 20
_warnings: list[Words] = []
_language: Language = "en"
_as_json = False


def speak(name: str) -> None:
    """Chooses the language of this process. JSON and logs stay English."""
    global _language
    if name not in LANGUAGES:
        raise Explained(Phrase("--lang or RYOKIN_LANG: {name!r} is not a language here; give en or ja", name=name[:20]))
    _language = name


def print_as_json(chosen: bool) -> None:
    global _as_json
    _as_json = chosen


def prints_json() -> bool:
    return _as_json


def language_of_results() -> Language:
    return "en" if _as_json else _language


def words(message: Words) -> str:
    return in_words(message, _language, "cli")


def say(english: str, /, **params: object) -> str:
    """What a command says for itself. `make texts` finds these calls."""
    return words(Phrase(english, **params))


def translate(english: str) -> str:
    return translated(english, _language)


def show(text: Words = "") -> None:
    if not _as_json:
        print(printable(words(text)))


def show_json(record: Mapping[str, object] | bytes) -> None:
    """An event's own bytes are printed as they are."""
    if _as_json and isinstance(record, bytes):
        print(record.decode())
    elif _as_json:
        print(json.dumps(record, ensure_ascii=False, default=_in_english))


def _in_english(value: object) -> str:
    return value.text("en", "cli") if isinstance(value, Message) else str(value)


def emit(record: Mapping[str, object], text: Words) -> None:
    show_json(record)
    show(text)


def sum_up(figures: Mapping[str, object], text: Words) -> None:
    emit({"type": "summary", **figures}, text)


def remark(text: Words) -> None:
    print(printable(words(text)), file=sys.stderr)


def tell(english: str, /, **params: object) -> None:
    """A remark in the command's own words."""
    remark(Phrase(english, **params))


def warn(text: Words, *, again: bool = True) -> None:
    """Unless it is not to be said `again`, `repeat_warnings` repeats it."""
    _warnings.extend([text] if again else [])
    tell("Warning: {text}", text=text)


def repeat_warnings() -> None:
    """Under a long run's output they would have scrolled away."""
    for text in _warnings[:_WARNINGS_REPEATED]:
        tell("Warning, again: {text}", text=text)


def finish(troubled: object) -> None:
    """Exit status 1 says that the command worked, and found rejections or differences."""
    if troubled:
        raise typer.Exit(1)


def show_table(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    """The first row is the header. Numbers align right; nothing is cut to fit."""
    cells = [[_cell(value) for value in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(value, int | Decimal) for value in column) for column in zip(*rows, strict=True)]
    for row in cells:
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [pad + cell if right else cell + pad for cell, pad, right in zip(row, pads, numeric, strict=True)]
        show((indent + "  ".join(padded)).rstrip())


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:,}" if isinstance(value, int | Decimal) else str(value)


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


def printable(text: str) -> str:
    """Users' text must not drive the terminal."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") and c != "\n" else c for c in text)


def yen_or(otherwise: str, yen: int | None) -> str:
    return otherwise if yen is None else f"¥{yen:,}"
