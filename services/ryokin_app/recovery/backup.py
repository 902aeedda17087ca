"""A backup of a small site: the embedded server and both SQLite stores as of one moment, in one file."""

import asyncio
import json
import os
import shutil
import sqlite3
import tarfile
import zlib
from contextlib import ExitStack, closing, suppress
from hashlib import file_digest
from pathlib import Path

from redis.exceptions import ResponseError

from ryokin.errors import Unusable
from ryokin_app.private_folder import scratch_folder
from ryokin_app.site import Site
from ryokin_messages.message import Message
from ryokin_streams.server.connection import Connection

_STORES = ("archive.sqlite3", "invoicing.sqlite3")
_REDIS, _MANIFEST = "redis.rdb", "manifest.json"
_FORMAT = 1


async def back_up(site: Site, path: Path) -> list[str]:
    """Returns the names of the files that it holds."""
    _require_the_data_folder(site, path)
    async with site.redis() as connection:
        try:
            names = await _write(connection, site.settings.data_dir, path)
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            raise Unusable(Message("backup.not_written", path=path, cause=cause)) from None
    for store in (name.partition(".")[0] for name in _STORES if name not in names):
        site.warn(Message("backup.lacks_a_store", store=Message(f"store_name.{store}")))
    return names


def _require_the_data_folder(site: Site, path: Path) -> None:
    settings = site.settings
    if path.exists():
        raise Unusable(Message("backup.exists", path=path))
    urls = settings.redis_url, site.audit_settings.archive_url, site.invoicing_settings.invoicing_url
    for name, url in zip(("redis_url", "archive_url", "invoicing_url"), urls, strict=True):
        if url:
            raise Unusable(Message("backup.own_server", name=name.upper()))
    if not (settings.data_dir / "redis").is_dir():
        raise Unusable(Message("backup.no_data", data_dir=settings.data_dir))


async def _write(connection: Connection, data_dir: Path, path: Path) -> list[str]:
    """The stores are kept from committing for the moment in which Redis forks.

    So whatever the copy of Redis has acknowledged is in the stores' copies, and whatever they hold is in its ledger.
    """
    with scratch_folder(path.parent) as scratch, ExitStack() as stack:
        stores = [data_dir / store for store in _STORES if (data_dir / store).is_file()]
        readers = [stack.enter_context(closing(sqlite3.connect(store, isolation_level=None))) for store in stores]
        while not await _fork_with(connection, stores, readers):  # noqa: ASYNC110
            await asyncio.sleep(0.2)
        for store, reader in zip(stores, readers, strict=True):
            with closing(sqlite3.connect(scratch / store.name)) as copy:
                reader.backup(copy)
        await _until_saved(connection)
        shutil.move(data_dir / "redis" / "dump.rdb", scratch / _REDIS)
        names = [_REDIS, *(store.name for store in stores)]
        manifest = {"format": _FORMAT, "sha256": {name: _hash(scratch / name) for name in names}}
        (scratch / _MANIFEST).write_text(json.dumps(manifest))
        _pack(scratch, [_MANIFEST, *names], path)
    return names


async def _fork_with(connection: Connection, stores: list[Path], readers: list[sqlite3.Connection]) -> bool:
    """False if the server is busy with another child."""
    with ExitStack() as locks:
        for store in stores:
            writer = locks.enter_context(closing(sqlite3.connect(store, timeout=60, isolation_level=None)))
            writer.execute("BEGIN IMMEDIATE")
        try:
            await connection.client.bgsave(schedule=False)
        except ResponseError as error:
            if "in progress" not in str(error) and "child process is active" not in str(error):
                raise
            return False
        for reader in readers:
            reader.execute("BEGIN")
            reader.execute("SELECT count(*) FROM sqlite_master").fetchone()
    return True


async def _until_saved(connection: Connection) -> None:
    while (info := await connection.client.info("persistence"))["rdb_bgsave_in_progress"]:  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    if info["rdb_last_bgsave_status"] != "ok":
        raise Unusable(Message("backup.not_saved"))


def _pack(scratch: Path, names: list[str], path: Path) -> None:
    draft = scratch / "backup"
    with draft.open("wb") as file:
        draft.chmod(0o600)
        with tarfile.open(fileobj=file, mode="w:gz", compresslevel=1) as package:
            for name in names:
                package.add(scratch / name, name)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def put_back(site: Site, path: Path) -> list[str]:
    """Into a folder with no data of its own. Nothing is left there unless every file is whole."""
    data_dir = site.settings.private_dir()
    if taken := [name for name in ("redis", *_STORES) if (data_dir / name).exists()]:
        raise Unusable(Message("backup.folder_in_use", data_dir=data_dir, taken=taken[0]))
    with scratch_folder(data_dir) as scratch:
        names = _unpack(path, scratch)
        files = scratch / "redis" / "appendonlydir"
        files.mkdir(mode=0o700, parents=True)
        files.parent.chmod(0o700)
        # The server reads only its append-only files, the first of which is a snapshot.
        (scratch / _REDIS).replace(files / "appendonly.aof.1.base.rdb")
        (files / "appendonly.aof.manifest").write_text("file appendonly.aof.1.base.rdb seq 1 type b\n")
        for part in (*_STORES, "redis"):
            with suppress(FileNotFoundError):
                (scratch / part).replace(data_dir / part)
    return names


def _unpack(path: Path, scratch: Path) -> list[str]:
    damaged = Unusable(Message("backup.damaged", path=path))
    try:
        with tarfile.open(path, "r:gz") as package:
            for member in package:
                if member.name in (_MANIFEST, _REDIS, *_STORES) and (content := package.extractfile(member)):
                    (scratch / member.name).touch(mode=0o600)
                    with (scratch / member.name).open("wb") as file:
                        shutil.copyfileobj(content, file)
        manifest = json.loads((scratch / _MANIFEST).read_text())
        if manifest["format"] > _FORMAT:
            raise Unusable(Message("backup.newer_format", path=path))
        hashes = manifest["sha256"]
        if _REDIS not in hashes or any(_hash(scratch / Path(name).name) != own for name, own in hashes.items()):
            raise damaged
    except (tarfile.TarError, EOFError, zlib.error, ValueError, KeyError, FileNotFoundError):
        if not path.exists():
            raise
        raise damaged from None
    return list(hashes)
