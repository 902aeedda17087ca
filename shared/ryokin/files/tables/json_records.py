"""Cuts a JSON file into the text of its records, without loading it whole."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ryokin.errors import Unusable
from ryokin.files.tables.sheets import MAX_ROW_CHARS, lines_of
from ryokin_messages.message import Message

# A string, which may be cut off by the end of the block, or a brace.
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+(?:"|\\?\Z)|[{}]', re.DOTALL)
_BLOCK_CHARS = 65536


def json_records(path: Path, text: IO[str], start: str) -> Iterator[tuple[Message, str]]:
    """Each record's place and text. In JSON Lines a damaged line spoils only itself."""
    if re.match(r"\[\s*[{\]]|\{[ \t]*[\r\n]+\s*\"", start):
        for number, record in enumerate(_objects(path, text), start=1):
            yield Message("place.record", number=number), record
    else:
        lines = enumerate(lines_of(path, text), start=1)
        yield from ((Message("place.row", number=number), line.strip()) for number, line in lines if line.strip())


def _objects(path: Path, text: IO[str]) -> Iterator[str]:
    """The outermost objects of an array, or of objects printed one after another."""
    rest = ""
    while block := text.read(_BLOCK_CHARS):
        rest += block
        depth = start = done = 0
        for token in _TOKEN.finditer(rest):
            if token[0] == "{":
                start = start if depth else token.start()
                depth += 1
            elif token[0] == "}" and depth:
                depth -= 1
                if not depth:
                    yield from _stray(rest[done:start])
                    yield rest[start : token.end()]
                    done = token.end()
        rest = rest[done:]
        if len(rest) > MAX_ROW_CHARS:
            raise Unusable(Message("file.record_too_long", path=path, most=MAX_ROW_CHARS))
    yield from _stray(rest)


def _stray(between: str) -> Iterator[str]:
    """Whatever stands between records is passed on, to be reported as a bad one."""
    if stray := between.strip("[], \t\r\n\ufeff"):
        yield stray
