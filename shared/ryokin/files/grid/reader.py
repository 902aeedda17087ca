"""The reads of a 確定使用量 file, or of a folder of them."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from ryokin.errors import PassedOver, Rejected, Unusable, detail_of
from ryokin.events.rejection import Rejection, Source
from ryokin.files.grid.elements import points_named_in
from ryokin.files.grid.messages import from_messages, is_zip
from ryokin.files.grid.records import FromMessage, grid_reads
from ryokin.files.grid.reissues import unless_reissued
from ryokin.files.reads.from_fields import ReadOrRejection
from ryokin.files.text import open_bytes
from ryokin.processes import from_each
from ryokin.progress import report_progress
from ryokin_messages.message import Message


def file_reads(path: Path, file: IO[bytes]) -> Iterator[ReadOrRejection]:
    size_bytes = file.seek(0, 2)
    found = grid_reads(path, file)
    for taken in unless_reissued(found, _named_in(path, file)) if is_zip(file) else (own.taken for own in found):
        report_progress(file.tell(), size_bytes)
        yield taken


def folder_reads(folder: Path, workers: int) -> Iterator[ReadOrRejection]:
    """By name, unless there are several `workers`. A file that cannot be used is a bad row, and the others load."""
    files = [p for p in sorted(folder.rglob("*")) if p.is_file() and "/." not in f"/{p.relative_to(folder)}"]
    paths = [path for path in files if path.suffix.lower() in (".xml", ".zip")]
    if not paths:
        raise Unusable(Message("grid.empty_folder", folder=folder))
    if others := [path.name for path in files if path.suffix.lower() not in (".xml", ".zip")]:
        warnings.warn(PassedOver(Message("grid.files_passed_over", folder=folder, others=others[:20])), stacklevel=1)
    reads = unless_reissued(from_each(_reads_at, paths, workers), from_each(_named_at, paths, workers))
    for count, taken in enumerate(reads, start=1):
        report_progress(count)
        yield taken


def _reads_at(path: Path) -> Iterator[FromMessage]:
    try:
        with open_bytes(path) as file:
            yield from grid_reads(path, file)
    except Unusable as error:
        rejection = Rejection.of(Rejected("invalid_read", detail_of(error)), Source(str(path), b""), {})
        yield FromMessage(str(path), rejection)


def _named_at(path: Path) -> Iterator[tuple[str, str]]:
    with suppress(Unusable), open_bytes(path) as file:
        yield from _named_in(path, file)


def _named_in(path: Path, file: IO[bytes]) -> Iterator[tuple[str, str]]:
    """What is wrong with the file is reported when it is read."""
    with suppress(Unusable):
        yield from from_messages(path, file, points_named_in)
