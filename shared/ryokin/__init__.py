"""Billing for Japanese electricity and city gas. The names below are public; the modules are not."""

from ryokin.api import calculate_bill, explain_bill
from ryokin.catalog.catalog import Catalog
from ryokin.errors import Rejected, Unusable
from ryokin.events.bill import Bill, Line
from ryokin.events.contract import Contract, parse_contract
from ryokin.events.read import Read, parse_read
from ryokin.events.rejection import Rejection
from ryokin.layers.load import load_catalog
from ryokin.provenance.workings import Step

__all__ = [
    "Bill",
    "Catalog",
    "Contract",
    "Line",
    "Read",
    "Rejected",
    "Rejection",
    "Step",
    "Unusable",
    "calculate_bill",
    "explain_bill",
    "load_catalog",
    "parse_contract",
    "parse_read",
]
