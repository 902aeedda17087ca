"""A printable statement with the items of a qualified invoice (適格請求書)."""

from datetime import date
from decimal import Decimal

from jinja2 import Environment, PackageLoader, StrictUndefined

from ryokin import Unusable
from ryokin_invoicing.postings import Posting
from ryokin_invoicing.settings import InvoicingSettings


def _amount(value: Decimal | int) -> str:
    """As exact as the bill has it, without zeros beyond the sen."""
    whole, point, fraction = f"{abs(value):,}".partition(".")
    return ("−" if value < 0 else "") + whole + point + fraction[:2] + fraction[2:].rstrip("0")


def _day(value: date) -> str:
    return f"{value.year}年{value.month}月{value.day}日"


_TEMPLATES = Environment(loader=PackageLoader("ryokin_invoicing", "."), autoescape=True, undefined=StrictUndefined)
_TEMPLATES.filters.update(amount=_amount, day=_day)


def render_statement(posting: Posting, settings: InvoicingSettings) -> str:
    if not settings.issuer_name or not settings.issuer_registration_number:
        raise Unusable(
            "a qualified invoice names its issuer; set RYOKIN_ISSUER_NAME and "
            "RYOKIN_ISSUER_REGISTRATION_NUMBER (T and 13 digits)"
        )
    issuer = {"issuer": settings.issuer_name, "registration_number": settings.issuer_registration_number}
    return _TEMPLATES.get_template("statement.html").render(**posting._asdict(), **issuer)
