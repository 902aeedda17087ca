"""One customer's time at one supply point, as both of their pages show it."""

from datetime import date, datetime

import msgspec
from pydantic import BaseModel

from ryokin import Contract
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.model.bill import bill_id_of
from ryokin.model.tenancy import Tenancy, Tense, tenancies_of
from ryokin.regions import unit_of
from ryokin.values import JAPAN


class PeriodRow(BaseModel):
    bill_id: str
    billing_month: str
    previous_read_date: date
    read_date: date
    customer_id: str
    usage: int | None
    total_yen: int
    revision: int
    estimated: bool
    voided: bool


class PastRow(BaseModel):
    """A period that an earlier system billed."""

    billing_month: str
    previous_read_date: date
    read_date: date
    customer_id: str
    usage: int | None
    total_yen: int | None
    invoice_number: str | None


class TenancyRow(BaseModel):
    """`contract` is the version in force today, or else the nearest. `held` counts the held reads of these days."""

    supply_point_id: str
    unit: str
    first_day: date
    last_day: date | None
    tense: Tense
    contract: Contract
    periods: list[PeriodRow]
    history: list[PastRow]
    held: int


def today() -> date:
    return datetime.now(JAPAN).date()


def period_rows(point: str, account: Account) -> list[PeriodRow]:
    return [
        PeriodRow(
            bill_id=bill_id_of(point, entry.start),
            billing_month=entry.billed.billing_month,
            previous_read_date=entry.start,
            read_date=entry.end,
            customer_id=entry.billed.customer_id,
            usage=entry.usage,
            total_yen=entry.billed.total_yen,
            revision=entry.bill_revision,
            estimated=entry.estimated,
            voided=not entry.live,
        )
        for entry in account.entries
        if entry.billed
    ]


def past_rows(account: Account) -> list[PastRow]:
    periods = account.timeline.past()
    return [PastRow(previous_read_date=own.start, read_date=own.end, **msgspec.structs.asdict(own)) for own in periods]


def tenancy_rows(book: Book) -> list[TenancyRow]:
    """A period goes with its own customer's last tenancy that had begun by its end, or else with their first."""
    tenancies = tenancies_of(book.contracts)
    periods = period_rows(book.point, book.account)
    history = past_rows(book.account)

    def tenancy_of(row: PeriodRow | PastRow) -> Tenancy | None:
        own = [tenancy for tenancy in tenancies if tenancy.customer_id == row.customer_id]
        begun = [tenancy for tenancy in own if tenancy.first_day < row.read_date]
        if begun:
            return begun[-1]
        return own[0] if own else None

    return [
        TenancyRow(
            supply_point_id=book.point,
            unit=unit_of(book.point),
            first_day=tenancy.first_day,
            last_day=tenancy.last_day,
            tense=tenancy.tense_on(today()),
            contract=Contract.model_validate(tenancy.version_on(today()).fields()),
            periods=[row for row in periods if tenancy_of(row) is tenancy],
            history=[row for row in history if tenancy_of(row) is tenancy],
            held=sum(tenancy.first_day <= held.start <= (tenancy.last_day or date.max) for held in book.account.held),
        )
        for tenancy in tenancies
    ]
