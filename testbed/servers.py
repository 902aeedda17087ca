"""Real Redis servers on loopback, for tests and benchmarks."""

import os
import secrets
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

_given_out = set()


def free_port():
    """Below the range of outgoing connections, one of which could otherwise take it from a restarting server."""
    while True:
        port = 20_000 + secrets.randbelow(12_000)
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", port))
            if port not in _given_out:
                _given_out.add(port)
                return port


def eventually(condition, seconds=60, pause=0.02):
    """The first true result. A server that is not answering yet counts as false."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(redis.ConnectionError, redis.TimeoutError, OSError):
            if result := condition():
                return result
        time.sleep(pause)
    raise AssertionError(f"still false after {seconds} s: {condition}")


class Server:
    def __init__(self, program, folder, *options, sentinel_config=None):
        self._listen_on(free_port())
        self.folder = folder / f"redis-{self.port}"
        self.folder.mkdir(parents=True)
        # Redis then writes before it replies, so a kill loses nothing. With "everysec" it may put the write off.
        first = ["--appendonly", "yes", "--appendfsync", "no", "--save", "", "--repl-diskless-sync-delay", "0"]
        if sentinel_config:
            (self.folder / "sentinel.conf").write_text(sentinel_config)
            first = [self.folder / "sentinel.conf", "--sentinel"]
        self._command = list(map(str, [program, *first, "--bind", "127.0.0.1", *options]))

    def _listen_on(self, port):
        self.port, self.url = port, f"redis://127.0.0.1:{port}"
        self.client = redis.Redis("127.0.0.1", port, protocol=2, socket_timeout=60, retry=Retry(NoBackoff(), 1))

    def move_to(self, port):
        self.client.close()
        self._listen_on(port)
        self.start()

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                [*self._command, "--port", str(self.port)], cwd=self.folder, stdout=log, stderr=log, process_group=0
            )
        eventually(lambda: self.process.poll() is not None or self.client.ping())
        assert self.process.poll() is None, (self.folder / "log").read_text()
        return self

    def kill(self):
        """With the child that rewrites its files, as a power cut would."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.client.close()
        self.kill()


@contextmanager
def cluster(program, folder):
    """Three primaries, each with a third of the slots."""
    with ExitStack() as stack:
        buses = [free_port() for _ in range(3)]
        nodes = [
            stack.enter_context(Server(program, folder, "--cluster-enabled", "yes", "--cluster-port", bus))
            for bus in buses
        ]
        for index, node in enumerate(nodes):
            node.client.execute_command("CLUSTER SET-CONFIG-EPOCH", index + 1)
            node.client.execute_command("CLUSTER ADDSLOTSRANGE", index * 16384 // 3, (index + 1) * 16384 // 3 - 1)
        for node in nodes[1:]:
            node.client.execute_command("CLUSTER MEET", "127.0.0.1", nodes[0].port, buses[0])
        eventually(lambda: all(n.client.execute_command("CLUSTER INFO")["cluster_state"] == "ok" for n in nodes))
        yield nodes


@contextmanager
def replica_of(primary, program, folder, *options):
    with Server(program, folder, "--replicaof", "127.0.0.1", primary.port, *options) as replica:
        eventually(lambda: replica.client.info("replication")["master_link_status"] == "up")
        yield replica
