"""Statements and invoices as HTML. Each is one file that needs nothing else."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from jinja2 import Environment, PackageLoader, StrictUndefined

from ryokin.events.invoice import AccountItem, Invoice
from ryokin.events.read import read_in
from ryokin.model.bill import Bill
from ryokin_invoicing.line_factors import factors_shown
from ryokin_invoicing.papers import Paper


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


def month_text(month: str) -> str:
    return f"{month[:4]}年{int(month[5:])}月分"


def _title(paper: Paper) -> str:
    """What it is for, in a few words."""
    subject = paper.subject
    if isinstance(subject, AccountItem):
        return subject.label
    return "ガス料金" if subject.supply == "gas" else "電気料金"


_TEMPLATES = Environment(
    loader=PackageLoader("ryokin_invoicing", "templates"), autoescape=True, undefined=StrictUndefined, auto_reload=False
)
_TEMPLATES.filters.update(
    amount=amount_text, day=_day, month=month_text, factors=factors_shown, size=_size, read=read_in, subject=_title
)


def statement_html(paper: Paper) -> str:
    name = f"{_title(paper)} {paper.statement.line.bill_id}"
    return _TEMPLATES.get_template("document.html").render(name=name, invoice=None, papers=[paper])


def invoice_html(invoice: Invoice, papers: Sequence[Paper]) -> str:
    name = f"{'ご返金のお知らせ' if invoice.amount_yen < 0 else 'ご請求書'} {invoice.invoice_number}"
    return _TEMPLATES.get_template("document.html").render(name=name, invoice=invoice, papers=papers)
