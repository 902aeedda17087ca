"""The gettext catalogs beside this file. `make texts` keeps them in step with the source."""

from functools import cache
from pathlib import Path
from typing import Literal, get_args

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
