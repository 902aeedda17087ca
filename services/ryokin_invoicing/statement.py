"""A printable statement with the items of a qualified invoice (適格請求書)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import takewhile

from jinja2 import Environment, PackageLoader, StrictUndefined
from sqlalchemy import select, update

from ryokin import Unusable
from ryokin.events.read import read_in
from ryokin.model.bill import Bill, bill_id_of
from ryokin.months import day_in, shift
from ryokin_invoicing import schema
from ryokin_invoicing.addresses import Address, address_of
from ryokin_invoicing.line_factors import factors_shown
from ryokin_invoicing.postings import Posting, Postings
from ryokin_invoicing.settings import Issuer
from ryokin_messages.message import Message


def amount_text(value: Decimal | int | None) -> str:
    """As exact as the bill has it, without zeros beyond the sen."""
    if value is None:
        return ""
    whole, point, fraction = f"{Decimal(value).copy_abs():,f}".partition(".")
    return ("−" if value < 0 else "") + whole + point + fraction[:2] + fraction[2:].rstrip("0")


def _day(value: date) -> str:
    return f"{value.year}年{value.month}月{value.day}日"


def _size(bill: Bill) -> str:
    """From the version that priced the bill. At low voltage, every size that it carries, used by the plan or not."""
    contract = bill.inputs.contracts[0 if bill.supply == "gas" else -1]
    if bill.max_demand_kw is not None:
        return f"{amount_text(bill.contract_power_kw if contract.kw is None else contract.kw)} kW"
    if bill.supply == "gas":
        return f"メーター {contract.meters}個"
    sizes = {"A": contract.amperes, "kVA": contract.kva, "kW": contract.kw}
    return "、".join(f"{amount_text(size)} {unit}" for unit, size in sizes.items() if size is not None)


_TEMPLATES = Environment(
    loader=PackageLoader("ryokin_invoicing", "templates"), autoescape=True, undefined=StrictUndefined, auto_reload=False
)
_TEMPLATES.filters.update(amount=amount_text, day=_day, factors=factors_shown, size=_size)


def require_issuer(issuer: Issuer | None) -> Issuer:
    if issuer is None:
        raise Unusable(Message("invoicing.no_issuer"))
    return issuer


def replaced_by(postings: Postings, posting: Posting) -> tuple[Posting | None, bool]:
    """The revision that this customer has in hand, and whether it is known to have been written.

    That is the last that a month's run wrote. With none, it is the one before, which may have gone out another way.
    """
    bill, written = posting.bill, schema.written.c
    if not (own := list(takewhile(lambda p: p.bill.customer_id == bill.customer_id, reversed(posting.earlier)))):
        return None, False
    revisions = {
        number for (number,) in postings.stream(select(written.revision).where(written.bill_id == bill.bill_id))
    }
    return next(((other, True) for other in own if other.bill.revision in revisions), (own[0], False))


def render_statement(postings: Postings, posting: Posting, issuer: Issuer, address: Address | None) -> str:
    bill, (replaced, _) = posting.bill, replaced_by(postings, posting)
    common = {"posting": posting, "bill": bill, "issuer": issuer, "address": address}
    original = replaced if replaced and not replaced.bill.cancelled else None
    if not bill.cancelled:
        last_year = _a_year_before(postings, posting)
        template = _TEMPLATES.get_template("statement.html")
        return template.render(read=read_in(bill), previous=original, last_year=last_year, **common)
    if bill.delta_yen and replaced is None:
        raise Unusable(Message("invoicing.lacks_revision", bill_id=bill.bill_id))
    yen = original.bill.total_yen if original else 0
    return _TEMPLATES.get_template("refund.html").render(original=original, yen=yen, **common)


def _a_year_before(postings: Postings, posting: Posting) -> Bill | None:
    """As it stood when this one was posted, so that a later correction changes no statement."""
    bill, month = posting.bill, shift(posting.bill.billing_month, -12)
    first, last = (bill_id_of(bill.supply_point_id, day_in(shift(month, n))) for n in (-3, 2))
    column = schema.postings.c
    for history in postings.histories(column.bill_id.between(first, last) & (column.sequence <= posting.sequence)):
        other = history[-1].bill
        if (other.billing_month, other.customer_id) == (month, bill.customer_id) and not other.cancelled:
            return other
    return None


def keep_issuer(postings: Postings, chosen: Sequence[Posting], issuer: Issuer) -> None:
    column = schema.postings.c
    with postings.turn() as connection:
        for posting in chosen:
            own = update(schema.postings).where(
                column.bill_id == posting.bill.bill_id, column.revision == posting.bill.revision
            )
            connection.execute(own.values(issuer_name=issuer.name, issuer_number=issuer.registration_number))


def statement_of(
    postings: Postings, bill_id: str, revision: int | None, issuer: Issuer | None, *, keeps: bool = True
) -> tuple[Posting, str]:
    """`issuer` serves a posting that has none yet, which then `keeps` it."""
    if not (
        chosen := [posting for posting in postings.revisions_of(bill_id) if revision in (None, posting.bill.revision)]
    ):
        raise Unusable(Message("invoicing.not_posted", bill_id=bill_id))
    posting, issuer = chosen[-1], require_issuer(chosen[-1].issuer or issuer)
    if keeps and posting.issuer is None:
        keep_issuer(postings, [posting], issuer)
    return posting, render_statement(postings, posting, issuer, address_of(postings, posting.bill.customer_id))
