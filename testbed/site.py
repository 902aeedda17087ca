"""A ryokin installation to drive from outside: real commands, and a plain client to look with."""

import atexit
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import cache
from http.client import HTTPConnection
from pathlib import Path
from zlib import crc32

from testbed import launcher
from testbed.servers import eventually

RYOKIN = [sys.executable, "-m", "ryokin_cli"]


@cache
def launcher_folder():
    """Holds the launcher's socket, and a `ryokin` that goes through it."""
    folder = Path(tempfile.mkdtemp(prefix="ryokin-launcher-"))
    atexit.register(shutil.rmtree, folder)
    command = [sys.executable, "-P", launcher.__file__, "--serve", folder / "socket"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    atexit.register(process.communicate)
    assert process.stdout.readline() == b"ready\n"
    (folder / "ryokin").write_text(
        f'#!/bin/sh\nexec "{sys.executable}" -IS "{launcher.__file__}" {folder}/socket "$@"\n'
    )
    (folder / "ryokin").chmod(0o700)
    return folder


def clean_environment(**settings):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RYOKIN_")}
    return kept | {f"RYOKIN_{name.upper()}": str(value) for name, value in settings.items() if value is not None}


class Site:
    def __init__(self, folder, url=None, client=None, partitions=1):
        self.folder, self.client, self.partitions = folder, client, partitions
        self.settings = {"redis_url": url, "data_dir": folder / "data", "partitions": partitions}
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, _, error, __):
        for number, process in enumerate(self._processes):
            if error:
                error.add_note(f"Process {number}, with exit status {process.poll()}, logged:\n{process.log()[-1000:]}")
            process.kill()
            process.wait()

    def launch(self, arguments, settings, *streams):
        environment = clean_environment(**(self.settings | settings))
        address = str(launcher_folder() / "socket")
        return launcher.Command(address, arguments, environment, self.folder, [file.fileno() for file in streams])

    def run(self, *arguments, status=0, typed="", **settings):
        """`typed` is the command's standard input."""
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            os.pwrite(given.fileno(), typed.encode(), 0)
            ended = self.launch(arguments, settings, given, out, errors).wait()
            texts = [os.pread(file.fileno(), file.seek(0, 2), 0).decode() for file in (out, errors)]
        done = subprocess.CompletedProcess(arguments, ended, *texts)
        assert status in (None, done.returncode), (
            f"exit {done.returncode}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def json(self, *arguments, **options):
        return [json.loads(line) for line in self.run(*arguments, "--json", **options).stdout.splitlines()]

    def start(self, *arguments, program=None, **settings):
        """With `program`, such as RYOKIN, the process starts from nothing, as a user's does."""
        log = self.folder / f"process-{len(self._processes)}.log"
        with log.open("wb") as file, Path(os.devnull).open("rb") as nothing:
            if program:
                environment = clean_environment(**(self.settings | settings))
                process = subprocess.Popen([*program, *map(str, arguments)], env=environment, stdout=file, stderr=file)
            else:
                process = self.launch(arguments, settings, nothing, file, file)
        process.log = lambda: log.read_text("utf-8")
        self._processes.append(process)
        return process

    def serve(self, *arguments, **settings):
        worker = self.start("serve", *arguments, **settings)
        eventually(lambda: '"started"' in worker.log() or worker.poll() is not None)
        assert worker.poll() is None, worker.log()
        return worker

    def write(self, name, records):
        path = self.folder / name
        with path.open("w", encoding="utf-8") as file:
            file.writelines(json.dumps(record, ensure_ascii=False) + "\n" for record in records)
        return path

    def import_contracts(self, contracts, *arguments, **options):
        return self.run("contracts", "import", self.write("contracts.jsonl", contracts), *arguments, **options)

    def key(self, name, partition=0):
        return f"ryokin:{{{partition}}}:{name}"

    def publish(self, events, stream="meter-read-completed"):
        pipeline = self.client.pipeline(transaction=False)
        for count, event in enumerate(events, start=1):
            partition = crc32(event["supply_point_id"].encode()) % self.partitions
            pipeline.xadd(self.key(stream, partition), {"__data__": json.dumps(event)})
            if count % 5000 == 0:
                pipeline.execute()
        pipeline.execute()

    def events(self, stream):
        entries = (entry for p in range(self.partitions) for entry in self.client.xrange(self.key(stream, p)))
        return [json.loads(fields[b"__data__"]) for _, fields in entries]

    def bills(self):
        return self.events("bill-calculated")

    def rejections(self):
        return self.events("meter-read-rejected")

    def count(self, stream="bill-calculated"):
        return sum(self.client.xlen(self.key(stream, p)) for p in range(self.partitions))

    def wait_for_bills(self, count, **options):
        eventually(lambda: self.count() >= count, **options)

    def is_drained(self, stream="meter-read-completed", groups=1):
        for partition in range(self.partitions):
            key = self.key(stream, partition)
            found = self.client.xinfo_groups(key) if self.client.exists(key) else []
            unread = (self.client.xrange(key, b"(" + group["last-delivered-id"], count=1) for group in found)
            if len(found) < groups or any(unread) or any(group["pending"] for group in found):
                return False
        return True

    def drain(self, **options):
        eventually(self.is_drained, **options)

    def status(self):
        rows = self.json("status")
        return {name: sum(row[name] for row in rows) for name in rows[0]}

    def catch_up(self, *, services=("serve", "audit serve", "invoicing serve")):
        for service in services:
            self.run(*service.split(), "--once", reclaim_idle_seconds=0.05)

    def lose_partition(self, partition):
        self.client.delete(*self.client.keys(self.key("*", partition)))

    def save_redis(self):
        return {key: self.client.dump(key) for key in self.client.scan_iter()}

    def put_redis_back(self, saved):
        self.client.flushall()
        for key, value in saved.items():
            self.client.restore(key, 0, value)

    def store(self, name):
        return Path(self.settings["data_dir"]) / f"{name}.sqlite3"

    def copy_store(self, source, target):
        """As SQLite's own backup does, with whatever is in its write-ahead log."""
        with closing(sqlite3.connect(source)) as one, closing(sqlite3.connect(target)) as other:
            one.backup(other)

    def delete_store(self, name):
        for path in self.store(name).parent.glob(f"{name}.sqlite3*"):
            path.unlink()

    def posted(self):
        """The sum of each supply point's postings."""
        with closing(sqlite3.connect(self.store("invoicing"))) as database:
            query = "SELECT substr(bill_id, 1, instr(bill_id, '-') - 1), sum(delta_yen) FROM postings GROUP BY 1"
            return dict(database.execute(query))

    def groups(self, stream="bill-calculated"):
        return {group["name"].decode() for group in self.client.xinfo_groups(self.key(stream))}


def fetch(port, path):
    """The status and body from a service on loopback."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def words_in(html):
    """What a reader sees, still escaped."""
    return " ".join(re.sub(r"<style>.*</style>|<[^>]+>", " ", html, flags=re.DOTALL).split())


def after(statement):
    """ryokin in a Python that differs from this one."""
    return [sys.executable, "-c", f"{statement}; from ryokin_cli.main import main; main()"]
