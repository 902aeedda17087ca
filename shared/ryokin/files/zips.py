"""Zip archives, of which a workbook is one."""

import zipfile
from pathlib import Path
from typing import IO

from ryokin.errors import Unusable, quoted
from ryokin_messages.message import Message


def open_zip(path: Path, file: IO[bytes]) -> zipfile.ZipFile:
    """Only these two methods unpack a little at a time. With bzip2, a few bytes can take a gigabyte at once."""
    package = zipfile.ZipFile(file)
    for member in package.infolist():
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unusable(Message("file.zip_method", path=path, name=quoted(member.filename)))
    return package
