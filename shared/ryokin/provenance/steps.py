"""A step of an explanation, put into words."""

from dataclasses import dataclass, field
from typing import Any

from ryokin.provenance.workings import Note
from ryokin_messages.message import in_words, verbatim
from ryokin_messages.texts import Language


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
