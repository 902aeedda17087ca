"""The grid operator's 確定使用量 (W5) messages, as XML or in a zip archive."""

import codecs
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from ryokin.errors import Unusable, quoted, shortened
from ryokin.files.text import MAX_FILE_BYTES
from ryokin.files.zips import open_zip
from ryokin_messages.message import Message, within

RECORD = "JPMR00010"
MAX_RECORD_BYTES = 8 * 1024**2
_BLOCK_BYTES = 256 * 1024
_PROVISIONAL = re.compile(r"W4[01][12][0-9]0", re.IGNORECASE).match
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([-\w]+)""").match
_ENTITY = "<!ENTITY"
# Japanese systems that declare Shift_JIS write Microsoft's wider form of it.
_CP932_NAMES = ("shift_jis", "shift-jis", "sjis", "x-sjis", "windows-31j", "ms932")


def is_message(path: Path, file: IO[bytes]) -> bool:
    """By its content: XML, or a zip archive that is no workbook."""
    head = file.read(256)
    file.seek(0)
    if not head.startswith(b"PK"):
        return path.suffix.lower() == ".xml" or head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").startswith(
            (b"<?xml", b"<SBD")
        )
    try:
        return path.suffix.lower() != ".xlsx" and "[Content_Types].xml" not in zipfile.ZipFile(file).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return path.suffix.lower() == ".zip"
    finally:
        file.seek(0)


def records_in(path: Path, file: IO[bytes]) -> Iterator[tuple[Message, Element]]:
    """Each supply point's element, with its place. Only one is in memory at a time."""
    _refuse_provisional(str(path), path.name)
    is_zip = file.read(2) == b"PK"
    file.seek(0)
    if not is_zip:
        yield from _records(str(path), file)
        return
    try:
        package = open_zip(path, file)
        for member in _messages_in(path, package):
            with package.open(member) as message:
                yield from _records(f"{path}, {Path(member.filename).name}", message)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError):
        raise Unusable(Message("grid.damaged", path=path)) from None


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


def _records(place: str, file: IO[bytes]) -> Iterator[tuple[Message, Element]]:
    """The tree is built in C and pruned after each block; an event for each element would take twice as long."""
    builder, count, waiting_bytes = TreeBuilder(), 0, 0
    holder, parser = builder.start("holder", {}), XMLParser(target=builder)
    try:
        for text in _blocks(place, file):
            parser.feed(text) if text else parser.close()
            waiting_bytes += _BLOCK_BYTES
            for record in _take_records(holder, is_whole=not text):
                count, waiting_bytes = count + 1, 0
                yield within(place, Message("place.record", number=count)), record
            if waiting_bytes > MAX_RECORD_BYTES:
                raise Unusable(
                    Message("grid.no_record_for_long", place=place, mib=MAX_RECORD_BYTES // 1024**2, record=RECORD)
                )
    except ParseError as error:
        raise Unusable(Message("grid.not_xml", place=place, error=error)) from None
    if not count:
        root = quoted(holder[0].tag.rpartition("}")[2])
        raise Unusable(Message("grid.no_record", place=place, root=root, record=RECORD))


def _take_records(holder: Element, *, is_whole: bool) -> Iterator[Element]:
    """Only the last child at each level can still be open."""
    parent = holder
    while len(parent):
        last = parent[-1]
        closed = parent[:] if is_whole else parent[:-1]
        for child in closed:
            yield from [child] if _is_record(child) else filter(_is_record, child.iter())
        if is_whole:
            return
        del parent[:-1]
        if _is_record(last):
            return
        parent = last


def _is_record(element: Element) -> bool:
    return element.tag.rpartition("}")[2] == RECORD


def _blocks(place: str, file: IO[bytes]) -> Iterator[str]:
    """The text, and then an empty block. It is decoded here, as expat knows no Shift_JIS.

    A byte that the encoding lacks does no harm in a name, and in a number it spoils its record.
    """
    block, tail = file.read(_BLOCK_BYTES), ""
    encoding = _encoding_of(block)
    try:
        b"<".decode(encoding, "replace")  # which refuses a codec that is not for text, such as zlib
        decoder = codecs.getincrementaldecoder(encoding)("replace")
    except (LookupError, UnicodeError):
        raise Unusable(Message("grid.unknown_encoding", place=place, encoding=shortened(encoding))) from None
    while block:
        try:
            text = decoder.decode(block)
        except UnicodeError:
            raise Unusable(Message("grid.unknown_encoding", place=place, encoding=shortened(encoding))) from None
        if text:
            if _ENTITY in tail + text:
                raise Unusable(Message("grid.entities", place=place))
            tail = text[-len(_ENTITY) :]
            yield text
        block = file.read(_BLOCK_BYTES)
    yield ""


def _encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.startswith((b"<\0", b"\0<")):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    name = declared[1].decode().lower() if (declared := _DECLARED(head)) else "utf-8"
    # A declaration that could be read a byte at a time is not in UTF-16, whatever it says.
    return "cp932" if name in _CP932_NAMES else "utf-8-sig" if name.startswith(("utf", "ucs", "unicode")) else name
