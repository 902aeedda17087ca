"""A month at a glance, and its bills and invoices a page at a time. It is quick, and rates nothing again."""

import asyncio
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from ryokin.errors import StoreAway
from ryokin.events.invoice import Invoice
from ryokin.ledger.account import Account
from ryokin.months import month_of
from ryokin.values import JAPAN, japan_time
from ryokin_app.site import Site
from ryokin_invoicing.closes import Close, last_close
from ryokin_invoicing.holdings import BillOfAMonth, bills_of_month
from ryokin_invoicing.invoices import count_invoices, page_of_invoices
from ryokin_invoicing.totals import Totals as Totals
from ryokin_invoicing.totals import sum_of_plans
from ryokin_streams.stores.ledger import LedgerStore

_SAMPLED_ACCOUNTS = 20


class PostedMonth(NamedTuple):
    totals: Totals
    by_plan: dict[str, Totals]
    last_close: Close | None


def posted_in(site: Site, month: str) -> PostedMonth:
    postings = site.invoicing()
    by_plan = postings.totals(month)
    return PostedMonth(sum_of_plans(by_plan), by_plan, last_close(postings, month))


def require_the_archive(site: Site) -> None:
    site.archive().head()


async def latest_month(site: Site) -> str:
    """The last with a bill, or else this one."""

    with suppress(StoreAway):
        if months := await asyncio.to_thread(lambda: site.invoicing().months()):
            return months[-1]
    with suppress(StoreAway):
        async with site.redis() as connection:
            for keys in connection.partitions:
                pages = LedgerStore(connection, keys).all_accounts(_SAMPLED_ACCOUNTS)
                sample = await anext(pages, dict[str, Account]())
                if billed := [e.billed.billing_month for own in sample.values() for e in own.entries if e.billed]:
                    return max(billed)
    return month_of(datetime.now(JAPAN).date())


async def count_records(site: Site) -> int:
    """Supply points, held reads and rejections: what a pass over the site has to go through."""
    async with site.redis() as connection:
        pipeline = connection.client.pipeline(transaction=False)
        for keys in connection.partitions:
            pipeline.hlen(keys.contracts).zcard(keys.held).hget(keys.counts, "rejected")
        return sum(int(count or 0) for count in await pipeline.execute())


async def count_held(site: Site) -> int:
    async with site.redis() as connection:
        return sum([int(await connection.client.hget(keys.counts, "held") or 0) for keys in connection.partitions])


async def redis_time(site: Site) -> datetime:
    async with site.redis() as connection:
        return japan_time(await connection.now_ms())


def page_of_bills(
    site: Site, month: str, plan: str | None, point: str, after: tuple[str, str], count: int
) -> list[BillOfAMonth]:
    """In order of plan and bill id, after those two."""
    with site.invoicing().engine.connect() as connection:
        return bills_of_month(connection, month, plan, point, after, count)


def invoices_after(site: Site, month: str, customer_id: str, number: str, count: int) -> list[Invoice]:
    return page_of_invoices(site.invoicing(), month, customer_id, number, count)


def invoices_issued(site: Site, month: str) -> int:
    return count_invoices(site.invoicing(), month)
