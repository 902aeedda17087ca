"""What a front end may know of the stores' packages: the types that use cases return, and a few helpers."""

from ryokin_audit.replay import Replayed
from ryokin_audit.report import Granted
from ryokin_billing.summary import Summary
from ryokin_invoicing.addresses import Address
from ryokin_invoicing.closes import Close
from ryokin_invoicing.holdings import Position
from ryokin_invoicing.line_factors import factors_shown
from ryokin_invoicing.printing import amount_text
from ryokin_invoicing.totals import Totals
from ryokin_streams.consuming.logs import configure_logs
from ryokin_streams.consuming.retries import PartitionLost
from ryokin_streams.settings import Settings
from ryokin_streams.status import Health

__all__ = [
    "Address",
    "Close",
    "Granted",
    "Health",
    "PartitionLost",
    "Position",
    "Replayed",
    "Settings",
    "Summary",
    "Totals",
    "amount_text",
    "configure_logs",
    "factors_shown",
]
