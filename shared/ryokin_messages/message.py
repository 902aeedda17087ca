"""A message is a code with parameters. It is put into words only where it is shown.

A text is a Python format string, with these additions:

    {names:, }       a list, with what follows the colon between its items
    {count:# read}   "1 read" or "2,000 reads"
    {total:¥}        "¥1,200" or "-¥300"; with `+¥` it is always signed

A front end may have its own text for a code, to add its next step. There `{message}` is the plain text.
The texts are in the gettext catalogs beside this file, which `make texts` keeps in step with the source.
"""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self, get_args

Language = Literal["en", "ja"]
LANGUAGES: tuple[Language, ...] = get_args(Language)
FOLDER = Path(__file__).parent


@cache
def texts_in(language: Language) -> dict[tuple[str | None, str], str]:
    """By front end (the entry's msgctxt, if it has one) and code."""
    from babel.messages.pofile import read_po  # slow to import, and English help needs no catalog

    with (FOLDER / f"{language}.po").open("rb") as file:
        return {
            (entry.context, str(entry.id)): str(entry.string) for entry in read_po(file) if entry.id and entry.string
        }


FrontEnd = Literal["cli", "console"]


class Message:
    """A parameter is text, a number, a date, another message, or a list of those.

    The parameter `where` lists what the message is about, such as a field. Each item is written in front of it.
    """

    __slots__ = ("code", "params")

    def __init__(self, code: str, /, **params: Any) -> None:
        self.code, self.params = code, params

    def at(self, where: "Words") -> Self:
        return type(self)(self.code, **self.params | {"where": [where, *self.params.get("where", ())]})

    def text(self, language: Language = "en", front_end: FrontEnd | None = None) -> str:
        shown = {name: _Shown(value, language, front_end) for name, value in self.params.items()}
        text = self._template(language).format_map(shown)
        if front_end and (own := self._template_of(front_end, language)):
            text = own.format_map(shown | {"message": text})
        return f"{shown['where']:: }: {text}" if "where" in shown else text

    def record(self) -> dict[str, Any]:
        """As JSON holds it."""
        return {"code": self.code, "params": {name: _as_json(value) for name, value in self.params.items()}}

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Message":
        """From one that this same program made. `stored_message` takes those of any release."""
        return Message(record["code"], **{name: _from_json(item) for name, item in record["params"].items()})

    def _template(self, language: Language) -> str:
        return texts_in(language)[None, self.code]

    def _template_of(self, front_end: FrontEnd, language: Language) -> str | None:
        return texts_in(language).get((front_end, self.code))

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"Message({self.record()})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and self.record() == other.record()

    def __hash__(self) -> int:
        return hash(self.code)


class Phrase(Message):
    """What a front end says for itself. It is never stored, so its English serves as its code."""

    __slots__ = ()

    def _template(self, language: Language) -> str:
        return translated(self.code, language)

    def _template_of(self, front_end: FrontEnd, language: Language) -> None:
        return None


# Text is what reads the same in either language: a name, a label from the catalog, or arithmetic.
Words = Message | str


def translated(english: str, language: Language) -> str:
    return english if language == "en" else texts_in(language).get((None, english), english)


def in_words(words: Words, language: Language = "en", front_end: FrontEnd | None = None) -> str:
    return words if isinstance(words, str) else words.text(language, front_end)


def verbatim(text: str) -> Message:
    """Words that have no code: a library's, or those that another release stored."""
    return Message("verbatim", text=text)


def all_of(messages: Iterable[Words]) -> Message:
    """One after another, on one line."""
    items = list(messages)
    return items[0] if len(items) == 1 and isinstance(items[0], Message) else Message("several", messages=items)


def one_a_line(messages: Iterable[Words]) -> Message:
    return Message("lines", messages=list(messages))


def within(*places: Words) -> Message:
    """A place, from the widest to the narrowest: a file, its row and its column."""
    return Message("place", places=list(places))


def stored_message(code: str | None, params: Mapping[str, Any], english: str) -> Message:
    """From a record. Its English stands in if it has no code, or one that this release cannot put into words."""
    try:
        message = Message.from_record({"code": code, "params": params})
        message.text()
    except (AttributeError, ArithmeticError, LookupError, TypeError, ValueError):
        return verbatim(english)
    return message


def _as_json(value: object) -> Any:
    if isinstance(value, Message):
        return value.record()
    if isinstance(value, list):
        return list(map(_as_json, value))
    if value is None or (isinstance(value, int) and abs(value) < 2**53):
        return value
    return str(value).encode(errors="backslashreplace").decode()


def _from_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Message.from_record(value)
    return list(map(_from_json, value)) if isinstance(value, list) else value


class _Shown:
    """A parameter, as a format string meets it."""

    __slots__ = ("_front_end", "_language", "_value")

    def __init__(self, value: Any, language: Language, front_end: FrontEnd | None) -> None:
        self._value, self._language, self._front_end = value, language, front_end

    def __repr__(self) -> str:
        return repr(self._value)

    def __format__(self, spec: str) -> str:
        value = self._value
        if isinstance(value, Message):
            return value.text(self._language, self._front_end)
        if isinstance(value, list):
            return spec.join(format(_Shown(item, self._language, self._front_end)) for item in value)
        if not spec:
            return str(value)
        number = Decimal(value) if isinstance(value, str) else value
        if spec.startswith("# "):
            return f"{number:,} {spec[2:]}{'' if number == 1 else 's'}"
        if spec.endswith("¥"):
            return f"{'-' if number < 0 else spec[:-1]}¥{abs(number):,}"
        return format(number, spec)


class Explained(Exception):
    """`detail` says what is wrong, and `message` is that in English."""

    def __init__(self, message: Words) -> None:
        self.detail = verbatim(message) if isinstance(message, str) else message
        self.message = str(self.detail)
        super().__init__(self.message)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker process hands it back by its attributes, since each subclass takes other arguments."""
        return Exception.__new__, (type(self), self.message), vars(self)
