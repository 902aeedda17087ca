"""What a front end may know of the stores' packages: the types that use cases return, and a few helpers."""

from ryokin_audit.replay import Replayed as Replayed
from ryokin_audit.report import Granted as Granted
from ryokin_billing.summary import Summary as Summary
from ryokin_invoicing.addresses import Address as Address
from ryokin_invoicing.closes import Close as Close
from ryokin_invoicing.holdings import Position as Position
from ryokin_invoicing.line_factors import factors_shown as factors_shown
from ryokin_invoicing.printing import amount_text as amount_text
from ryokin_invoicing.totals import Totals as Totals
from ryokin_streams.consuming.logs import configure_logs as configure_logs
from ryokin_streams.consuming.retries import PartitionLost as PartitionLost
from ryokin_streams.settings import Settings as Settings
from ryokin_streams.status import Health as Health
