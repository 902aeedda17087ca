"""The steps behind a figure. Rating records them as it calculates, so they cannot drift from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from ryokin.provenance.figures import Figure, IndexRow, Sourced
from ryokin.rounding import Rounding
from ryokin_messages.message import Language, Message, Words, in_words, verbatim


class Basis(NamedTuple):
    """The standing and source of what has no entry in the catalog."""

    standing: str
    source: Words


# For a rule that is ryokin's own choice.
ASSUMED = Basis("assumed", Message("source.usual_practice"))


class Note(NamedTuple):
    """One step, before it is put into words. `Step` describes the fields."""

    what: Words
    value: Words
    working: Words
    rounding: Words
    standing: str
    source: Words
    placeholder: str
    about: str


@dataclass(slots=True)
class Workings:
    """Each new note is `about` the lines with that code."""

    notes: list[Note] = field(default_factory=list)
    about: str = ""

    @property
    def placeholders(self) -> tuple[str, ...]:
        return tuple(sorted({note.placeholder for note in self.notes if note.placeholder}))

    def cite(self, what: Words, figure: Figure, within: Sourced, name: str) -> Decimal:
        """A catalog figure, with its own standing or else that of the entry around it."""
        basis = Basis(figure.standing or within.standing, figure.source or within.source)
        self.state(what, str(figure.value), basis, name)
        return figure.value

    def state(self, what: Words, value: Words, basis: Sourced | Basis, name: str) -> None:
        """A catalog entry that is not a number."""
        placeholder = name if basis.standing == "placeholder" else ""
        self.notes.append(Note(what, value, "", "", basis.standing, basis.source, placeholder, self.about))

    def index(self, row: IndexRow, rounding: Rounding | None = None) -> Decimal:
        name = f"{row.series} {row.period}"
        value = rounding(row.value) if rounding else row.value
        working, rule = (str(row.value), rounding.rule) if rounding and value != row.value else ("", "")
        placeholder = name if row.standing == "placeholder" else ""
        what = Message("step.index", series=row.series, period=row.period)
        self.notes.append(Note(what, str(value), working, rule, row.standing, row.source, placeholder, self.about))
        return value

    def note(
        self, what: Words, value: object, working: Words, basis: Sourced | Basis, rounding: Rounding | None = None
    ) -> None:
        if isinstance(value, Fraction):
            value = plain(value)
        shown = value if isinstance(value, Message) else str(value)
        rule = rounding.rule if rounding else ""
        self.notes.append(Note(what, shown, working, rule, basis.standing, basis.source, "", self.about))

    def rounded(
        self, what: Words, exact: Fraction | Decimal, working: Words, basis: Sourced, rounding: Rounding
    ) -> Decimal:
        value = rounding.ratio(Fraction(exact))
        comes_to = Message("working.comes_to", working=working, exact=plain(Fraction(exact)))
        self.note(what, value, comes_to, basis, rounding)
        return value

    def extend(self, other: "Workings") -> None:
        self.notes += [note._replace(about=note.about or self.about) for note in other.notes]

    @contextmanager
    def on(self, code: str) -> Iterator[None]:
        outer, self.about = self.about, code
        try:
            yield
        finally:
            self.about = outer


def plain(value: Fraction) -> str:
    """A quotient for reading: up to six decimals, and an ellipsis if more follow."""
    millionths, rest = divmod(abs(value.numerator) * 10**6, value.denominator)
    digits = f"{millionths // 10**6}.{millionths % 10**6:06}"
    return ("-" if value < 0 else "") + (f"{digits}…" if rest else digits.rstrip("0").rstrip("."))


@dataclass(frozen=True, slots=True)
class Step:
    """`working` is the arithmetic. `placeholder` is the name under which a bill lists a stand-in.

    `about` is the code of the lines that it explains, or empty if it bears on the whole bill.
    `code` and `params` say `what` in a way that does not depend on the language.
    """

    what: str
    value: str
    working: str
    rounding: str
    standing: str
    source: str
    placeholder: str = ""
    about: str = ""
    code: str = ""
    params: dict[str, Any] = field(default_factory=dict, hash=False)


def step_of(note: Note, language: Language = "en") -> Step:
    return Step(
        what=in_words(note.what, language),
        value=in_words(note.value, language),
        working=in_words(note.working, language),
        rounding=in_words(note.rounding, language),
        standing=note.standing,
        source=in_words(note.source, language),
        placeholder=note.placeholder,
        about=note.about,
        **(verbatim(note.what) if isinstance(note.what, str) else note.what).record(),
    )
