"""The grid operator's 確定使用量 (W5) messages, as XML or in a zip archive."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, TypeVar

from ryokin.errors import Unusable, quoted
from ryokin.files.text import MAX_FILE_BYTES, open_zip
from ryokin_messages.message import Message

Found = TypeVar("Found")
_PROVISIONAL = re.compile(r"W4[01][12][0-9]0", re.IGNORECASE).match


def is_message(path: Path, file: IO[bytes]) -> bool:
    """By its content: XML, or a zip archive that is no workbook."""
    head = file.read(256)
    file.seek(0)
    if not head.startswith(b"PK"):
        start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        return path.suffix.lower() == ".xml" or start.startswith((b"<?xml", b"<SBD"))
    try:
        return path.suffix.lower() != ".xlsx" and "[Content_Types].xml" not in zipfile.ZipFile(file).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return path.suffix.lower() == ".zip"
    finally:
        file.seek(0)


def from_messages(path: Path, file: IO[bytes], parse: Callable[[str, IO[bytes]], Iterator[Found]]) -> Iterator[Found]:
    """What `parse` finds in each message of the file. It is given the message's name and its bytes."""
    _refuse_provisional(str(path), path.name)
    if not is_zip(file):
        yield from parse(str(path), file)
        return
    try:
        package = open_zip(path, file)
        for member in _messages_in(path, package):
            with package.open(member) as message:
                yield from parse(f"{path}, {member.filename}", message)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError):
        raise Unusable(Message("grid.damaged", path=path)) from None


def is_zip(file: IO[bytes]) -> bool:
    file.seek(0)
    magic = file.read(2)
    file.seek(0)
    return magic == b"PK"


def _messages_in(path: Path, package: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = [m for m in package.infolist() if not m.is_dir() and not Path(m.filename).name.startswith(".")]
    if not members or any(not member.filename.lower().endswith(".xml") for member in members):
        found = ", ".join(quoted(member.filename) for member in members[:5]) or Message("value.nothing")
        raise Unusable(Message("grid.not_only_xml", path=path, found=found))
    # zipfile stops at the size that the archive states.
    if sum(member.file_size for member in members) > MAX_FILE_BYTES:
        raise Unusable(Message("grid.too_large", path=path, gib=MAX_FILE_BYTES // 1024**3))
    for member in members:
        _refuse_provisional(str(path), Path(member.filename).name)
    return sorted(members, key=lambda member: member.filename)


def _refuse_provisional(place: str, name: str) -> None:
    if _PROVISIONAL(name):
        raise Unusable(Message("grid.provisional", place=place))
