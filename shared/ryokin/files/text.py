"""Opens a user's file, or a zip archive, and finds the encoding of its text."""

import codecs
import io
import re
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ryokin.errors import Unusable, quoted
from ryokin_messages.message import Message

MAX_FILE_BYTES = 8 * 1024**3
_BLOCK_BYTES = 1024 * 1024
_ENOUGH_LINES = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def open_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> Iterator[IO[bytes]]:
    """The file, able to seek. `-` is standard input; a pipe is copied to a temporary file first."""
    with _open(path) as file:
        if not file.seekable():
            with tempfile.TemporaryFile() as copy:
                while block := file.read(_BLOCK_BYTES):
                    copy.write(block)
                    _check_size(path, copy.tell(), max_bytes)
                copy.seek(0)
                yield copy
        else:
            _check_size(path, file.seek(0, io.SEEK_END), max_bytes)
            file.seek(0)
            yield file


def _open(path: Path) -> IO[bytes]:
    try:
        return sys.stdin.buffer if str(path) == "-" else path.open("rb")
    except OSError as error:
        raise Unusable(Message("file.unreadable", path=path, cause=error.strerror)) from None


def _check_size(path: Path, size_bytes: int, max_bytes: int) -> None:
    if size_bytes > max_bytes:
        raise Unusable(Message("file.too_large", path=path, mib=max_bytes // 1024**2))


def encoding_of(file: IO[bytes]) -> str:
    """By its mark, by the zero bytes of UTF-16, or by whether most Japanese lines are valid UTF-8."""
    head = file.read(4096)
    file.seek(0)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) * 10 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    lines: list[bytes] = []
    while len(lines) < _ENOUGH_LINES and (block := file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES)):
        if not block.isascii():
            lines += [line for line in block.splitlines() if not line.isascii()]
    file.seek(0)
    valid = sum("\ufffd" not in line.decode(errors="replace") for line in lines)
    if 2 * valid >= len(lines):
        return "utf-8"
    return "euc_jp" if _is_euc_jp(b"\n".join(lines)) else "cp932"


def _is_euc_jp(sample: bytes) -> bool:
    """EUC-JP would pass for garbled CP932. Half-width katakana alone, valid in both, is left to CP932."""
    valid = "\ufffd" not in sample.decode("euc_jp", errors="replace")
    return valid and bool(re.search(rb"[\xe0-\xfe]|([\xa4\xa5][\xa1-\xf6]){2}", sample))


def as_text(file: IO[bytes]) -> io.TextIOWrapper:
    """Bytes that the encoding lacks become lone surrogates, so that they spoil only their own row."""
    encoding = encoding_of(file)
    errors = "replace" if encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
    return io.TextIOWrapper(file, encoding, errors, newline="")


def read_text(path: Path, max_bytes: int) -> str:
    with open_bytes(path, max_bytes) as file:
        return as_text(file).read()


def open_zip(path: Path, file: IO[bytes]) -> zipfile.ZipFile:
    """Only these two methods unpack a little at a time. With bzip2, a few bytes can take a gigabyte at once."""
    package = zipfile.ZipFile(file)
    for member in package.infolist():
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unusable(Message("file.zip_method", path=path, name=quoted(member.filename)))
    return package
