"""Each revision takes out what the one before put in, and puts in its own. Every report is a sum of these movements."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from hashlib import blake2b
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, select

from ryokin.charges.lines import NO_YEN
from ryokin.events.invoice import AccountItem, subject_of_item
from ryokin.model.bill import Bill
from ryokin.values import epoch_ms, japan_time
from ryokin_invoicing import schema
from ryokin_sql.store import insert_rows

ITEM_SUPPLIES = ("taxable_item", "untaxed_charge", "untaxed_credit")
_MILLION = 10**6


class Heading(NamedTuple):
    """What a revision's amounts are put under. An item has one of `ITEM_SUPPLIES`, and no region or plan."""

    customer_id: str
    billing_month: str
    supply: str
    region: str
    plan: str
    tax_percent: int


class Amounts(NamedTuple):
    """The levy is before its relief. The special measure has fractions of a yen, so it is kept in millionths."""

    bills: int = 0
    days: int = 0
    kwh: int = 0
    m3: int = 0
    total_yen: int = 0
    tax_yen: int = 0
    levy_yen: int = 0
    levy_relief_yen: int = 0
    measure_millionths: int = 0
    with_placeholders: int = 0

    @property
    def special_measure_yen(self) -> Decimal:
        return yen_of(self.measure_millionths)


def yen_of(millionths: int) -> Decimal:
    return Decimal(millionths) / _MILLION + NO_YEN  # which gives it at least the sen


class Version(NamedTuple):
    """One revision of a bill or an item. A cancellation has no `amounts`. `content` is what it says to the customer."""

    subject: str
    revision: int
    posted_ms: int
    heading: Heading
    amounts: Amounts | None
    content: str = ""
    usage: int | None = None
    customer_name: str | None = None
    named_measures: Mapping[str, Decimal] = {}


class Movement(NamedTuple):
    version: Version
    sign: int
    heading: Heading
    amounts: Amounts
    named_measures: Mapping[str, Decimal]


def version_of_bill(bill: Bill, posted_ms: int) -> Version:
    heading = Heading(bill.customer_id, bill.billing_month, bill.supply, bill.region, bill.plan, bill.tax_percent)
    if bill.cancelled:
        return Version(bill.bill_id, bill.revision, posted_ms, heading, None)
    usage = None if bill.usage is None else int(bill.usage)
    amounts = Amounts(
        bills=1,
        days=bill.period.days,
        kwh=0 if bill.supply == "gas" else usage or 0,
        m3=usage or 0 if bill.supply == "gas" else 0,
        total_yen=bill.total_yen,
        tax_yen=bill.tax_yen,
        levy_yen=_yen_of(bill, "renewable_levy"),
        levy_relief_yen=-_yen_of(bill, "levy_relief"),
        measure_millionths=int(bill.special_measure_yen * _MILLION),
        with_placeholders=int(bool(bill.placeholders)),
    )
    said = bill.billing_month, bill.period_start, bill.period_end, bill.plan, usage, bill.total_yen, bill.tax_yen
    version = Version(bill.bill_id, bill.revision, posted_ms, heading, amounts, _digest(said), usage)
    return version._replace(customer_name=bill.customer_name, named_measures=bill.named_measures)


def version_of_item(item: AccountItem) -> Version:
    """An item of no yen has been taken back."""
    if item.tax == "taxable":
        supply = "taxable_item"
    elif item.yen > 0:
        supply = "untaxed_charge"
    else:
        supply = "untaxed_credit"
    heading = Heading(item.customer_id, item.billing_month, supply, "", "", item.tax_percent)
    amounts = Amounts(total_yen=item.yen, tax_yen=item.tax_yen) if item.yen else None
    content = _digest((item.billing_month, item.label, item.quantity, item.unit_price, item.yen, item.tax))
    return Version(subject_of_item(item.item_id), item.revision, epoch_ms(item.recorded_at), heading, amounts, content)


def _yen_of(bill: Bill, code: str) -> int:
    return int(sum(line.amount for line in bill.lines if line.code == code))


def _digest(values: Iterable[object]) -> str:
    return blake2b("\n".join(map(str, values)).encode(), digest_size=8).hexdigest()


def movements_of(history: Sequence[Version]) -> Iterator[Movement]:
    """From one subject's revisions, in order."""
    for before, version in zip([None, *history], history, strict=False):
        if before and before.amounts:
            taken_out = Amounts._make(-amount for amount in before.amounts)
            yield Movement(version, -1, before.heading, taken_out, before.named_measures)
        if version.amounts:
            yield Movement(version, 1, version.heading, version.amounts, version.named_measures)


def store_movements(connection: Connection, histories: Sequence[Sequence[Version]]) -> None:
    """A subject's are all made again, so its revisions may arrive in any order."""
    subjects = [history[0].subject for history in histories]
    for table in (schema.movements, schema.measure_movements):
        connection.execute(delete(table).where(table.c.subject.in_(subjects)))
    rows, of_measures = [], []
    for version, sign, heading, amounts, measures in (own for history in histories for own in movements_of(history)):
        key = version.subject, version.revision, sign
        rows.append((*key, version.posted_ms, _day_of(version), *heading, *amounts))
        of_measures += [(*key, name, sign * int(yen * _MILLION)) for name, yen in measures.items()]
    insert_rows(connection, schema.movements, rows)
    insert_rows(connection, schema.measure_movements, of_measures)


def _day_of(version: Version) -> str:
    return japan_time(version.posted_ms).date().isoformat()


def selected(
    month: str | None = None, first: date | None = None, last: date | None = None, *, with_items: bool = False
) -> list[ColumnElement[bool]]:
    """By billing month, and by the days of posting."""
    column = schema.movements.c
    conditions: list[ColumnElement[bool]] = [] if with_items else [column.supply.not_in(ITEM_SUPPLIES)]
    if month:
        conditions.append(column.billing_month == month)
    if first or last:
        conditions.append(column.posted_on.between(str(first or date.min), str(last or date.max)))
    return conditions


def sums(
    connection: Connection, conditions: Sequence[ColumnElement[bool]], by: Sequence[str]
) -> Iterator[tuple[tuple[Any, ...], Amounts]]:
    """For each value of the columns that are named in `by`, in their order."""
    column = schema.movements.c
    keys = [column[name] for name in by]
    query = select(*keys, *(func.sum(column[name]) for name in Amounts._fields)).where(*conditions)
    for row in connection.execute(query.group_by(*keys).order_by(*keys).execution_options(yield_per=1000)):
        yield tuple(row[: len(by)]), Amounts._make(int(amount or 0) for amount in row[len(by) :])


def sums_of_named_measures(
    connection: Connection, conditions: Sequence[ColumnElement[bool]], by: Sequence[str]
) -> dict[tuple[Any, ...], dict[str, int]]:
    """The millionths of a yen by name, for those of the groups of `sums` that have any."""
    column = schema.movements.c
    own = schema.measure_movements.c
    found = dict[tuple[Any, ...], dict[str, int]]()
    keys = [*(column[name] for name in by), own.measure]
    beside = [own[name] == column[name] for name in ("subject", "revision", "sign")]
    query = select(*keys, func.sum(own.millionths)).where(*beside, *conditions).group_by(*keys).order_by(own.measure)
    for *group, measure, millionths in connection.execute(query):
        found.setdefault(tuple(group), {})[measure] = int(millionths)
    return found
