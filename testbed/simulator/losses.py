"""Each loss in the runbook, followed by its recipe as the runbook prints it."""

import shlex
import shutil
import sqlite3
from contextlib import closing

from testbed.runbook import RECIPES

REDIS_LOST = "Redis or a partition is lost"
REDIS_BEHIND = "Redis is behind"
INVOICING_LOST = "The invoicing store is put back or lost"
ARCHIVE_LOST = "The archive is put back or lost"
YEN_DIFFER = "Yen differ"


class Losses:
    def __init__(self, site):
        self._site, self._redis, self._saved_keys = site, site.server.client, {}

    async def _follow(self, *headings):
        for heading in (*headings, "A store has gone for good"):
            for line in RECIPES[heading].splitlines():
                await self._site.run_command(" ".join(shlex.split(line, comments=True)))
        await self._site.start_services()

    def save(self, store):
        if store == "redis":
            self._saved_keys = {key: self._redis.dump(key) for key in self._redis.keys()}  # noqa: SIM118
        else:
            path = self._path(store)
            with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(path.with_suffix(".saved"))) as copy:
                source.backup(copy)

    def _path(self, store):
        return self._site.folder / f"{store}.sqlite3"

    def _replace(self, store, *, from_backup):
        self._site.close_stores()
        self._path(store).unlink()
        if from_backup:
            shutil.copy(self._path(store).with_suffix(".saved"), self._path(store))
        self._site.open_stores()

    def rewind_redis(self):
        self._redis.flushall()
        for key, value in self._saved_keys.items():
            self._redis.restore(key, 0, value)

    async def lose_redis(self):
        self._redis.flushall()
        await self._follow(REDIS_LOST)

    async def lose_partition(self, partition):
        self._redis.delete(*self._redis.keys(f"ryokin:{{{partition}}}:*"))
        await self._follow(REDIS_LOST)

    async def put_redis_back(self):
        self.rewind_redis()
        await self._follow(REDIS_BEHIND)

    async def lose_invoicing(self, *, from_backup=False):
        self._replace("invoicing", from_backup=from_backup)
        await self._follow(INVOICING_LOST)

    async def put_invoicing_back(self):
        await self.lose_invoicing(from_backup=True)

    async def lose_archive(self, *, from_backup=False):
        self._replace("archive", from_backup=from_backup)
        await self._follow(ARCHIVE_LOST)

    async def put_archive_back(self):
        await self.lose_archive(from_backup=True)

    async def put_everything_back(self):
        """From backups of which the archive's is the newest."""
        self.save("archive")
        self._replace("archive", from_backup=True)
        self._replace("invoicing", from_backup=True)
        await self.put_redis_back()

    async def settle_a_failover(self):
        await self._follow(REDIS_BEHIND, INVOICING_LOST, YEN_DIFFER)
