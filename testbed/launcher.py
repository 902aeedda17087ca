"""Starts `ryokin` commands by forking a process that has done the imports, which take most of a command's time.

Each command is still a process of its own, with its own arguments, environment, folder and standard streams.
As a script this file is the client, and stands in for `ryokin` on a shell's PATH.
"""

import json
import os
import select
import signal
import socket
import sys
from contextlib import suppress

_PACKAGES = (
    "ryokin",
    "ryokin_sql",
    "ryokin_console",
    "ryokin_streams",
    "ryokin_audit",
    "ryokin_billing",
    "ryokin_invoicing",
    "ryokin_app",
    "ryokin_cli",
)
_LIBRARIES = (
    "alembic.command",
    "alembic.config",
    "anyio._backends._asyncio",
    "openpyxl",
    "psycopg",
    "sqlalchemy.dialects.postgresql",
    "sqlalchemy.dialects.sqlite",
)


class Command:
    """What the tests use of `subprocess.Popen`."""

    def __init__(self, address, arguments, environment, folder, streams):
        self.args, self.returncode = list(map(str, arguments)), None
        self._connection = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._connection.connect(address)
        socket.send_fds(self._connection, [json.dumps([self.args, environment, str(folder)]).encode()], streams)
        self.pid = int(self._connection.recv(32))

    def poll(self, seconds=0):
        if self.returncode is None and select.select([self._connection], [], [], seconds)[0]:
            with self._connection:
                self.returncode = int(self._connection.recv(32))
        return self.returncode

    def wait(self):
        return self.poll(None)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def serve(address):
    """Runs until its standard input closes. Returns only in a child, which is then to run its command."""
    _import_everything()
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    listener.bind(address)
    listener.listen()
    print("ready", flush=True)
    children = {}  # by connection: the process id, and a descriptor that is readable once it has ended
    while True:
        ended = {watch: connection for connection, (_, watch) in children.items()}
        source, *_ = select.select([*ended, *children, listener, sys.stdin], [], [])[0]
        if source is sys.stdin:
            os._exit(0)
        elif source is listener:
            connection, _ = listener.accept()
            request, streams, _, _ = socket.recv_fds(connection, 1 << 20, 3)
            if not (pid := os.fork()):
                for inherited in (listener, connection, *children):
                    inherited.close()
                return _become(*json.loads(request), streams)
            for stream in streams:
                os.close(stream)
            children[connection] = pid, os.pidfd_open(pid)
            connection.send(b"%d" % pid)
        elif source in ended:
            _report(ended[source], *children.pop(ended[source]))
        else:
            os.kill(children[source][0], signal.SIGKILL)  # a client that has gone takes its command with it


def _report(connection, pid, watch):
    os.close(watch)
    with connection, suppress(OSError):
        connection.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _import_everything():
    import gc
    import importlib
    import pkgutil

    for package in map(importlib.import_module, _PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if ".migrations" not in module.name:
                importlib.import_module(module.name)
    for library in _LIBRARIES:
        importlib.import_module(library)
    sys.modules["ryokin"].load_catalog()
    for language in ("en", "ja"):
        sys.modules["ryokin_messages.message"].texts_in(language)
    papers = sys.modules["ryokin_invoicing.printing"]._TEMPLATES
    for name in papers.list_templates():
        papers.get_template(name)
    gc.freeze()


def _become(arguments, environment, folder, streams):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["ryokin", *arguments]
    sys.stdin, sys.stdout, sys.stderr = os.fdopen(0), os.fdopen(1, "w"), os.fdopen(2, "w", buffering=1)


def _run_command():
    """Ends without tearing the interpreter down, which would take as long as most commands."""
    status = 0
    try:
        sys.modules["ryokin_cli.main"].main()
    except SystemExit as ending:
        status = ending.code or 0
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        serve(sys.argv[2])
        _run_command()
    else:
        sys.exit(Command(sys.argv[1], sys.argv[2:], dict(os.environ), os.getcwd(), [0, 1, 2]).wait())  # noqa: PTH109
