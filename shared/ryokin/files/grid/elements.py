"""Parses a 確定使用量 message into an element for each supply point. Only one is in memory at a time."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from ryokin.errors import Unusable, quoted, shortened
from ryokin.files.grid.slots import with_days_folded
from ryokin.files.tables import cells
from ryokin_messages.message import Message

RECORD, POINT = "JPMR00010", "JP06400"
_POINT_TEXTS = re.compile(f"{POINT}>([^<]{{1,100}})</").findall
MAX_RECORD_BYTES = 8 * 1024**2
_BLOCK_BYTES = 256 * 1024
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([-\w]+)""").match
_ENTITY = "<!ENTITY"
# Japanese systems that declare Shift_JIS write Microsoft's wider form of it.
_CP932_NAMES = ("shift_jis", "shift-jis", "sjis", "x-sjis", "windows-31j", "ms932")


def records_in(place: str, file: IO[bytes]) -> Iterator[tuple[str, int, Element]]:
    """The tree is built in C and pruned after each block; an event for each element would take twice as long."""
    builder = TreeBuilder()
    count = 0
    waiting_bytes = 0
    holder = builder.start("holder", {})
    parser = XMLParser(target=builder)
    try:
        for text in _blocks(place, file):
            if text:
                parser.feed(with_days_folded(text))
            else:
                parser.close()
            waiting_bytes += _BLOCK_BYTES
            for record in _take_records(holder, is_whole=not text):
                count, waiting_bytes = count + 1, 0
                yield place, count, record
            if waiting_bytes > MAX_RECORD_BYTES:
                mib = MAX_RECORD_BYTES // 1024**2
                raise Unusable(Message("grid.no_record_for_long", place=place, mib=mib, record=RECORD))
    except ParseError as error:
        raise Unusable(Message("grid.not_xml", place=place, error=error)) from None
    if not count:
        root = quoted(holder[0].tag.rpartition("}")[2])
        raise Unusable(Message("grid.no_record", place=place, root=root, record=RECORD))


def points_named_in(place: str, file: IO[bytes]) -> Iterator[tuple[str, str]]:
    """Each supply point's number after the `place`. This is a quick look at the text, which may repeat or miss one."""
    tail = ""
    for text in _blocks(place, file):
        for number in _POINT_TEXTS(tail + text):
            with suppress(ValueError):
                yield place, cells.supply_point(number.strip())
        tail = text[-120:]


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
            if "!" in (joined := tail + text) and _ENTITY in joined:  # one character is far quicker to look for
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
    if name in _CP932_NAMES:
        return "cp932"
    # A declaration that could be read a byte at a time is not in UTF-16, whatever it says.
    return "utf-8-sig" if name.startswith(("utf", "ucs", "unicode")) else name
