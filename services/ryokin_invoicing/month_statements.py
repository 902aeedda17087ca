"""A month's statements, as files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import delete, select, tuple_

from ryokin.files.writing import private_file
from ryokin.progress import Progress
from ryokin_invoicing import schema
from ryokin_invoicing.addresses import address_of
from ryokin_invoicing.postings import Posting, Postings
from ryokin_invoicing.settings import Issuer
from ryokin_invoicing.statement import keep_issuer, render_statement, replaced_by, require_issuer
from ryokin_invoicing.totals import sum_of_plans
from ryokin_sql.database import insert_rows

_PAGE_BILLS = 500


@dataclass
class Written:
    statements: int = 0
    written_before: int = 0
    with_placeholders: int = 0
    without_address: int = 0
    of_another_issuer: int = 0
    of_an_unwritten_revision: int = 0


def file_name(posting: Posting) -> str:
    return f"{Path(posting.bill.bill_id).name}-{posting.bill.revision}.html"


def write_statements(
    postings: Postings,
    month: str,
    folder: Path,
    issuer: Issuer | None,
    *,
    only_new: bool,
    new_issuer: bool,
    progress: Progress | None,
) -> Written:
    """Each bill's latest revision. If the bill has moved to another customer, the first one's refund too."""
    result, column, after = Written(), schema.postings.c, ""
    expected = sum_of_plans(postings.totals(month)).bills
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    query = (
        select(column.bill_id)
        .distinct()
        .where(column.billing_month == month)
        .order_by(column.bill_id)
        .limit(_PAGE_BILLS)
    )
    while bill_ids := [bill_id for (bill_id,) in postings.stream(query.where(column.bill_id > after))]:
        after = bill_ids[-1]
        known = set(map(tuple, postings.stream(select(schema.written).where(schema.written.c.bill_id.in_(bill_ids)))))
        latest = [p for own in postings.histories(column.bill_id.in_(bill_ids)) for p in _latest_of_each_customer(own)]
        chosen = {(p.bill.bill_id, p.bill.revision): p for p in latest if p.bill.billing_month == month}
        page = [posting for key, posting in chosen.items() if not (only_new and key in known)]
        if unnamed := [posting for posting in page if new_issuer or posting.issuer is None]:
            keep_issuer(postings, unnamed, require_issuer(issuer))
        for posting in page:
            _write(
                postings, posting, require_issuer(issuer if new_issuer else posting.issuer or issuer), folder, result
            )
            result.of_another_issuer += bool(issuer) and not new_issuer and posting.issuer not in (None, issuer)
        if new := list(chosen.keys() - known):
            with postings.turn() as connection:
                connection.execute(delete(schema.written).where(tuple_(*schema.written.c).in_(new)))
                insert_rows(connection, schema.written, new)
        result.written_before += len(chosen) - len(page)
        if progress:
            progress(result.statements + result.written_before, expected)
    return result


def _latest_of_each_customer(history: Sequence[Posting]) -> Iterable[Posting]:
    return {posting.bill.customer_id: posting for posting in history}.values()


def _write(postings: Postings, posting: Posting, issuer: Issuer, folder: Path, result: Written) -> None:
    address = address_of(postings, posting.bill.customer_id)
    html = render_statement(postings, posting, issuer, address)
    with private_file(folder / file_name(posting)) as file:
        file.write(html)
    replaced, was_written = replaced_by(postings, posting)
    result.of_an_unwritten_revision += bool(replaced and not replaced.bill.cancelled and not was_written)
    result.statements += 1
    result.with_placeholders += bool(posting.bill.placeholders)
    result.without_address += address is None
