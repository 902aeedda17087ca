"""The archive and the invoicing store, where a site has them and they answer."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from ryokin.errors import Unusable
from ryokin_audit.archive import Archive, open_archive
from ryokin_invoicing.database import open_postings
from ryokin_invoicing.postings import Postings
from ryokin_operations.settings import SiteSettings
from ryokin_streams.stores.bills import BillStore

LEDGER, ARCHIVE, INVOICING = "ledger", "archive", "invoicing"


@dataclass
class Stores:
    """`away` gives the reason for each that could not be opened."""

    archive: Archive | None = None
    postings: Postings | None = None
    away: dict[str, Unusable] = field(default_factory=dict)

    @property
    def by_name(self) -> dict[str, BillStore]:
        both: dict[str, BillStore | None] = {ARCHIVE: self.archive, INVOICING: self.postings}
        return {name: store for name, store in both.items() if store}


@contextmanager
def open_stores(settings: SiteSettings, without: Collection[str] = ()) -> Iterator[Stores]:
    stores = Stores()
    with ExitStack() as stack:
        try:
            stores.archive = None if ARCHIVE in without else stack.enter_context(open_archive(settings))
        except Unusable as error:
            stores.away[ARCHIVE] = error
        try:
            stores.postings = None if INVOICING in without else stack.enter_context(open_postings(settings))
        except Unusable as error:
            stores.away[INVOICING] = error
        yield stores
