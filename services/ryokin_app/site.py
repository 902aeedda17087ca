"""One retailer's installation: its settings, and the way to its three stores."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Iterator
from contextlib import AbstractContextManager, AsyncExitStack, ExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self, TypeVar

from ryokin.catalog.catalog import Catalog
from ryokin.errors import NoStore, StoreAway, Unusable
from ryokin.layers.load import load_catalog
from ryokin.ledger.revisions import Policy
from ryokin_audit.archive import Archive
from ryokin_audit.database import Use, open_archive
from ryokin_audit.reads import ArchivedBills
from ryokin_audit.settings import AuditSettings
from ryokin_billing.settings import BillingSettings
from ryokin_invoicing.database import open_postings
from ryokin_invoicing.postings import Postings
from ryokin_invoicing.settings import InvoicingSettings
from ryokin_messages.message import Message
from ryokin_streams.consuming.retries import REDIS_ERRORS, why_unusable
from ryokin_streams.keys import LAYOUT
from ryokin_streams.server.connection import Connection, connect
from ryokin_streams.server.layout import Access, agree_on_layout
from ryokin_streams.settings import Settings
from ryokin_streams.stores.bills import BillStore
from ryokin_streams.stores.catalogs import Published, published_catalog

REDIS, LEDGER, ARCHIVE, INVOICING = "redis", "ledger", "archive", "invoicing"
Store = TypeVar("Store", Archive, Postings)


class Signature(NamedTuple):
    """Who does something, and why. It goes into the archive."""

    by: str
    reason: str | None = None


@dataclass
class Stores:
    """The two SQL stores, where a site has them and they answer. `away` says why one could not be opened."""

    archive: Archive | None = None
    postings: Postings | None = None
    away: dict[str, Message] = field(default_factory=dict)

    @property
    def by_name(self) -> dict[str, BillStore]:
        both: dict[str, BillStore | None] = {ARCHIVE: self.archive, INVOICING: self.postings}
        return {name: store for name, store in both.items() if store}


class Site:
    """A store is opened when it is first needed, and kept until the site is left. It may go away, and come back.

    `flags` are settings that outrank the environment. `warn` is told what the user should know though nothing fails.
    """

    def __init__(self, warn: Callable[[Message], None] = lambda _: None, **flags: Any) -> None:
        self.flags = flags
        self.settings = Settings.load(**flags)
        self.warn = warn
        self._stack = ExitStack()
        self._redis_stack = AsyncExitStack()
        self._connecting = asyncio.Lock()
        self._connection: Connection | None = None
        self._published: Published | None = None
        self._opened: dict[object, Any] = {}
        self._has_looked = False

    def __enter__(self) -> Self:
        """Enough for work that needs no Redis."""
        return self

    def __exit__(self, *failure: Any) -> None:
        self._opened = {}
        self._stack.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *failure: Any) -> None:
        try:
            await self.disconnect()
        finally:
            self.__exit__(*failure)

    async def disconnect(self) -> None:
        self._connection = None
        await self._redis_stack.aclose()

    # A service's own settings are checked only by the work that needs them.

    @cached_property
    def billing_settings(self) -> BillingSettings:
        return BillingSettings.load(**self.flags)

    @cached_property
    def audit_settings(self) -> AuditSettings:
        return AuditSettings.load(**self.flags)

    @cached_property
    def invoicing_settings(self) -> InvoicingSettings:
        return InvoicingSettings.load(**self.flags)

    @asynccontextmanager
    async def redis(
        self, access: Access = "look", *, may_be_new: bool = False, any_partitions: bool = False
    ) -> AsyncIterator[Connection]:
        """The layout is read each time, as Redis may have been set up or restored since."""
        connection = await self._connect()
        try:
            wanted = None if any_partitions else self.settings.partitions
            layout = await agree_on_layout(connection.client, wanted, access)
            if not (layout.id or may_be_new or self._has_looked or await connection.client.exists(LAYOUT)):
                self.warn(Message("redis.no_data", endpoint=str(connection.endpoint)))
            self._has_looked = True
            yield replace(connection, layout=layout)
        except REDIS_ERRORS as error:
            with suppress(Unusable, *REDIS_ERRORS):
                await connection.reconnect()
            raise StoreAway(REDIS, why_unusable(str(connection.endpoint), error)) from None

    async def policy(self, connection: Connection) -> Policy:
        """The published catalog under this site's settings; or the built-in one, which a first worker would publish."""
        self._published = await published_catalog(connection.client, self._published)
        return Policy(self.catalog_last_seen, self.settings.allow_placeholders, self.settings.history_months)

    @property
    def catalog_last_seen(self) -> Catalog:
        """Good enough for names, and it needs no store."""
        return self._published.catalog if self._published else load_catalog()

    def archive(self, use: Use = "read") -> Archive:
        """It raises `StoreAway` whenever its database fails, and so does the invoicing store."""
        return self._open(ARCHIVE, use, partial(open_archive, self.audit_settings, use))

    def invoicing(self, *, create: bool = False) -> Postings:
        return self._open(INVOICING, create, partial(open_postings, self.invoicing_settings, create=create))

    def archive_if_any(self) -> Archive | None:
        """None at a site that names no archive and has none in its data folder."""
        try:
            return self.archive()
        except NoStore:
            if self.audit_settings.archive_url:
                raise
            return None

    @property
    def archived_bills(self) -> ArchivedBills:
        return ArchivedBills(self.archive_if_any)

    def stores(self, without: Collection[str] = ()) -> Stores:
        stores = Stores()
        with noting(stores.away):
            stores.archive = None if ARCHIVE in without else self.archive()
        with noting(stores.away):
            stores.postings = None if INVOICING in without else self.invoicing()
        return stores

    async def _connect(self) -> Connection:
        async with self._connecting:
            if self._connection is None:
                settings = self.settings.model_copy(update={"partitions": None})
                try:
                    self._connection = await self._redis_stack.enter_async_context(connect(settings, access="look"))
                except Unusable as error:
                    raise StoreAway(REDIS, error.detail) from None
            return self._connection

    def _open(self, name: str, use: object, opening: Callable[[], AbstractContextManager[Store]]) -> Store:
        if (name, use) not in self._opened:
            try:
                self._opened[name, use] = self._stack.enter_context(opening())
            except StoreAway:
                raise
            except Unusable as error:
                raise StoreAway(name, error.detail) from None
        store: Store = self._opened[name, use]
        return store


@contextmanager
def noting(away: dict[str, Message]) -> Iterator[None]:
    """For work that goes on without a store, and says so."""
    try:
        yield
    except StoreAway as error:
        away[error.store] = error.detail
