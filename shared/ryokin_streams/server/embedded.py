"""The embedded server: private to the user, shared by commands, and stopped by the last one to leave."""

import os
import socket
import stat
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import IO, Self

from ryokin.errors import Unusable
from ryokin_messages.message import Message
from ryokin_streams.server.program import server_program

try:
    import fcntl

    _HAS_LOCKS = True
except ImportError:  # as on Windows
    _HAS_LOCKS = False

_MAX_SOCKET_PATH_BYTES = 100
_START_SECONDS = 300  # loading a large append-only file takes a while


class EmbeddedServer:
    """Each user holds a shared lock, which the system frees if it is killed."""

    def __init__(self, data_dir: Path) -> None:
        self.folder = data_dir / "redis"
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        if not _HAS_LOCKS:
            raise Unusable(Message("redis.not_embedded"))
        self.folder.mkdir(mode=0o700, exist_ok=True)
        self.socket = _socket_path(self.folder)
        self._users = (self.folder / "users.lock").open("w")
        with _turn(self.folder):
            fcntl.flock(self._users, fcntl.LOCK_SH)
        try:
            self.ensure_running()
        except BaseException:
            self.__exit__()
            raise
        return self

    def ensure_running(self) -> None:
        started = None
        with _turn(self.folder):
            if not _ask(self.socket, b"PING"):
                started = self._process = _start(self.folder, self.socket)
        _wait_until_loaded(self.folder, self.socket, started)

    def __exit__(self, *_: object) -> None:
        with self._users, _turn(self.folder):
            if _is_last(self._users):
                _stop(self.socket)
                if self._process:
                    self._process.wait()


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    with (folder / "start.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _is_last(users: IO[str]) -> bool:
    try:
        fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    finally:
        fcntl.flock(users, fcntl.LOCK_UN)
    return True


def _socket_path(folder: Path) -> Path:
    path = folder / "redis.sock"
    if len(bytes(path)) <= _MAX_SOCKET_PATH_BYTES:
        return path
    # Not TMPDIR, which may differ between the terminals that must find one server.
    parent = Path("/tmp" if Path("/tmp").is_dir() else tempfile.gettempdir()) / f"ryokin-{os.getuid()}"
    parent.mkdir(mode=0o700, exist_ok=True)
    status = parent.lstat()
    if status.st_uid != os.getuid() or status.st_mode != stat.S_IFDIR | 0o700:
        raise Unusable(Message("redis.folder_not_private", folder=parent))
    return parent / f"{sha256(bytes(folder)).hexdigest()[:24]}.sock"


def _start(folder: Path, path: Path) -> subprocess.Popen[bytes]:
    options = {"port": 0, "unixsocket": path, "unixsocketperm": 700, "appendonly": "yes", "appendfsync": "always"}
    command = [str(server_program(folder)), "--save", "", *(x for k, v in options.items() for x in (f"--{k}", str(v)))]
    with (folder / "server.log").open("wb") as log:
        # Its own session, so that Ctrl-C leaves it up while the worker finishes its batch.
        server = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, umask=0o077
        )
    while server.poll() is None and not _ask(path, b"PING"):
        time.sleep(0.01)
    return server


def _wait_until_loaded(folder: Path, path: Path, server: subprocess.Popen[bytes] | None) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not _ask(path, b"PING").startswith(b"+PONG"):
        if time.monotonic() > deadline or (server and server.poll() is not None):
            raise Unusable(Message("redis.did_not_start", log=folder / "server.log"))
        time.sleep(0.02)


def _stop(path: Path) -> None:
    """The server closes the connection once its files are written."""
    _ask(path, b"SHUTDOWN")


def _ask(path: Path, command: bytes) -> bytes:
    with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
        connection.connect(str(path))
        connection.sendall(command + b"\r\n")
        return connection.recv(256)
    return b""
