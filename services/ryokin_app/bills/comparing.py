"""The parallel run (並行稼働): another system's bills for a month, against ours."""

from collections.abc import AsyncIterator, Callable
from datetime import datetime
from functools import partial
from pathlib import Path

import msgspec

from ryokin.files.contracts import ContractFile
from ryokin.files.old_bills import old_bills_in
from ryokin.files.reads.reader import read_reads
from ryokin.layers.load import load_catalog
from ryokin.ledger.revisions import Policy
from ryokin.model.their_bill import TheirBill
from ryokin.price_review.parallel_run import Compared, OurBill, compare_at, our_bill
from ryokin.rating.terms import admit
from ryokin.selection import Selection
from ryokin.spool import Spool
from ryokin.values import JAPAN
from ryokin_app.month.site_obstacles import unbilled_reads
from ryokin_app.reads.offline import bill_offline
from ryokin_app.site import Site
from ryokin_audit.archive import select_latest_bills
from ryokin_audit.service import group_of
from ryokin_messages.message import Message, all_of
from ryokin_streams.status import has_bills_waiting


class Unbilled(msgspec.Struct, tag=True):
    """A read that was held or rejected."""

    supply_point_id: str
    why: Message


Ours = OurBill | Unbilled


async def ours_at_the_site(site: Site, month: str) -> AsyncIterator[Ours]:
    archive = site.archive()
    async with site.redis() as connection:
        if await has_bills_waiting(connection, group_of(archive)):
            site.warn(Message("comparing.archive_behind"))
    for bill in map(our_bill, archive.scalars(select_latest_bills(Selection(month, month)))):
        if bill.stands_in(month):
            yield bill
    async for obstacle in unbilled_reads(site, archive, month):
        if obstacle.supply_point_id and obstacle.kind != "held-earlier":
            yield Unbilled(obstacle.supply_point_id, all_of([obstacle.text]))


async def ours_from_files(
    site: Site, month: str, reads: Path, contracts: Path, layer: Path | None, report: Callable[[Message], None]
) -> AsyncIterator[Ours]:
    """It opens no store. Each bad row that names no supply point is reported."""
    site.warn(Message("comparing.without_a_site"))
    catalog = load_catalog(layer)
    policy = Policy(catalog, site.settings.allow_placeholders, today=datetime.now(JAPAN).date())
    file = ContractFile()
    latest = Spool[OurBill | None]()
    for problem in file.load(contracts, partial(admit, catalog=catalog)):
        report(problem)
    for outcomes in bill_offline(read_reads(reads), file, policy):
        for bill in map(our_bill, outcomes.bills):
            latest.put(bill.bill_id, bill if bill.stands_in(month) else None)
        for rejection in outcomes.rejections:
            if rejection.supply_point_id:
                yield Unbilled(rejection.supply_point_id, rejection.detail)
            else:
                report(rejection.detail)
    for own in filter(None, latest):
        yield own


async def compare(
    path: Path, month: str, ours: AsyncIterator[Ours], report: Callable[[Message], None]
) -> AsyncIterator[Compared]:
    """In order of supply point. Each bad row of the file is reported."""
    spool = Spool[TheirBill | Ours](TheirBill | Ours)
    for row in old_bills_in(path, month):
        if isinstance(row, Message):
            report(row)
        else:
            spool.add(row.supply_point_id, row)
    async for own in ours:
        spool.add(own.supply_point_id, own)
    for items in spool.sorted_groups():
        bills = [item for item in items if isinstance(item, OurBill)]
        theirs = [item for item in items if isinstance(item, TheirBill)]
        why_none = next((item.why for item in items if isinstance(item, Unbilled)), None)
        for found in compare_at(items[0].supply_point_id, bills, theirs, why_none):
            yield found
