"""The console's way to the three stores. Any of them may be away, and come back."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import replace
from typing import TypeVar

from sqlalchemy.exc import DBAPIError

from ryokin.errors import Unusable
from ryokin.layers.load import load_catalog
from ryokin.ledger.revisions import Policy
from ryokin_audit.archive import Archive, open_archive
from ryokin_console.settings import ConsoleSettings
from ryokin_invoicing.database import open_postings
from ryokin_invoicing.postings import Postings
from ryokin_operations.stores import ARCHIVE, INVOICING
from ryokin_streams.consuming.retries import REDIS_ERRORS, describe
from ryokin_streams.server.connection import Connection, connect
from ryokin_streams.server.layout import Access, agree_on_layout
from ryokin_streams.stores.catalogs import Published, published_catalog

REDIS = "redis"
Result = TypeVar("Result")
Store = TypeVar("Store")
Away = dict[str, str]  # why each store could not be used


class StoreAway(Unusable):
    def __init__(self, store: str, cause: str) -> None:
        super().__init__(cause)
        self.store = store


class Desk:
    def __init__(self, settings: ConsoleSettings) -> None:
        self.settings, self._stack, self._opening = settings, AsyncExitStack(), asyncio.Lock()
        self._connection: Connection | None = None
        self._archive: Archive | None = None
        self._postings: Postings | None = None
        self._published: Published | None = None

    async def aclose(self) -> None:
        await self._stack.aclose()

    @asynccontextmanager
    async def redis(self, access: Access = "look") -> AsyncIterator[Connection]:
        """The layout is read each time, as Redis may have been set up or restored since."""
        async with self._opening:
            try:
                self._connection = self._connection or await self._stack.enter_async_context(
                    connect(self.settings, access="look")
                )
            except Unusable as error:
                raise StoreAway(REDIS, str(error)) from None
        connection = self._connection
        try:
            yield replace(connection, layout=await agree_on_layout(connection.client, None, access))
        except REDIS_ERRORS as error:
            with suppress(Unusable, *REDIS_ERRORS):
                await connection.reconnect()
            raise StoreAway(REDIS, f"Redis at {connection.endpoint} cannot be used ({describe(error)})") from None

    async def policy(self, connection: Connection) -> Policy:
        self._published = await published_catalog(connection.client, self._published)
        catalog = self._published.catalog if self._published else load_catalog()
        return Policy(catalog, self.settings.allow_placeholders, self.settings.history_months)

    async def from_archive(self, work: Callable[[Archive], Result]) -> Result:
        def opened() -> Archive:
            self._archive = self._archive or self._stack.enter_context(open_archive(self.settings))
            return self._archive

        return await _in_a_thread(ARCHIVE, opened, work)

    async def from_invoicing(self, work: Callable[[Postings], Result]) -> Result:
        def opened() -> Postings:
            self._postings = self._postings or self._stack.enter_context(open_postings(self.settings))
            return self._postings

        return await _in_a_thread(INVOICING, opened, work)


async def _in_a_thread(name: str, opened: Callable[[], Store], work: Callable[[Store], Result]) -> Result:
    try:
        store = await asyncio.to_thread(opened)
    except Unusable as error:
        raise StoreAway(name, str(error)) from None
    try:
        return await asyncio.to_thread(work, store)
    except DBAPIError as error:
        raise StoreAway(name, f"the {name} store cannot be used ({describe(error.orig or error)})") from None


@contextmanager
def noting(away: Away) -> Iterator[None]:
    """The page goes on without that store, and says so."""
    try:
        yield
    except StoreAway as error:
        away[error.store] = str(error)
