"""The two ways in which input fails: one read is turned away, or a whole call or file is."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from types import MappingProxyType
from typing import Any, Literal, TypeVar

from ryokin_messages.message import Explained, Message, Words, all_of, verbatim, within

Reason = Literal[
    "unknown_contract",
    "unknown_plan",
    "missing_rate",
    "missing_index",
    "placeholder_rate",
    "overlap",
    "internal_error",
    "invalid_read",
    "conflict",
    "period_closed",
]
FINAL_REASONS = frozenset({"invalid_read", "conflict", "period_closed"})
_QUOTED_CHARS = 60
Value = TypeVar("Value")


class Rejected(Explained):
    """A read cannot be billed. This is an ordinary outcome, not a bug."""

    # For a read that is held for review: the check that doubts it, and the figures that it compared.
    check: str | None = None
    figures: Mapping[str, str] = MappingProxyType({})

    def __init__(self, reason: Reason, message: Words) -> None:
        super().__init__(message)
        self.reason: Reason = reason

    @property
    def retryable(self) -> bool:
        """Whether the read is held, to be billed once the cause is mended."""
        return self.reason not in FINAL_REASONS or self.check is not None


class Invalid(Rejected):
    """Fields of a record are wrong. `problems` gives each field's cause and mend."""

    def __init__(self, problems: Mapping[Any, Message]) -> None:
        super().__init__("invalid_read", all_of(problem.at(field) for field, problem in problems.items()))
        self.problems = dict(problems)

    def in_row(self, row: Words) -> "Invalid":
        """The same problems, each under its row and column."""
        return Invalid({within(row, Message("place.column", column=f)): why for f, why in self.problems.items()})


class Doubted(Rejected):
    """A read that may be wrong. It is held until a person mends, releases or withdraws it."""

    def __init__(self, check: str, message: Message, figures: Mapping[str, str]) -> None:
        super().__init__("invalid_read", message)
        self.check, self.figures = check, figures


class Unusable(Explained):
    """A call, file or store cannot be used. The message is written for the operator."""


class StoreAway(Unusable):
    """`store` names the one that cannot be used."""

    def __init__(self, store: str, message: Message) -> None:
        super().__init__(message)
        self.store = store


class NoStore(StoreAway):
    """None has been made there. A site need not have an archive or an invoicing store."""


class BadValue(Explained, ValueError):
    """One value is wrong. Whoever catches this knows which field it was given for."""


class PassedOver(Explained, UserWarning):
    """Part of a file was not used."""


def detail_of(error: BaseException) -> Message:
    return error.detail if isinstance(error, Explained) else verbatim(str(error))


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """A value that turns out to be wrong is that field's."""
    try:
        yield
    except ValueError as error:
        raise Invalid({field: detail_of(error)}) from None


def require_a_known_name(field: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise Invalid({field: Message("field.unknown_name", name=shortened(name), mend=suggestion(name, known))})


def is_absence(problem: Message) -> bool:
    """Whether it says that a field is missing."""
    return problem.code.endswith(".missing")


def shortened(value: object) -> str:
    """A user's value, for a message. Its text writes it with `!r`, which makes it printable."""
    text = str(value)
    return text if len(text) <= _QUOTED_CHARS else text[:_QUOTED_CHARS] + "…"


def quoted(value: object) -> str:
    return repr(shortened(value))


def suggestion(name: str, known: Iterable[str]) -> Message:
    """The mend for an unknown name: the nearest known one, or else all of them."""
    names = sorted(known)
    nearest = get_close_matches(name[:_QUOTED_CHARS], names, n=1)
    return Message("name.nearest", name=nearest[0]) if nearest else Message("name.choices", names=names)


def parsed(name: str, parse: Callable[[str], Value], text: str) -> Value:
    """What a person has typed for the option or field with that name."""
    try:
        return parse(text)
    except ValueError as error:
        raise Unusable(detail_of(error).at(name)) from None
