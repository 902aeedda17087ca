"""The special measures granted, for the retailer's reimbursement claim."""

from dataclasses import dataclass, replace
from decimal import Decimal

from ryokin.charges.lines import NO_YEN
from ryokin.model.bill import Bill, Line, stored_bill
from ryokin.rates.national import NATIONAL
from ryokin.rounding import ZERO
from ryokin.selection import Selection
from ryokin_audit.archive import Archive, select_latest_bills

_UNITS = {"gas": "m3", "unmetered": "contracts"}


@dataclass
class Granted:
    month: str
    supply: str
    region: str
    contracts: int = 0
    quantity: Decimal = ZERO
    unit: str = "kWh"
    yen: Decimal = NO_YEN
    measure: str = NATIONAL


def measures_granted(archive: Archive, selection: Selection, *, by_usage_month: bool) -> list[Granted]:
    """From each bill's latest revision, and so net of corrections. The months select what the rows go by."""
    bills = replace(selection, first_month=None, last_month=None) if by_usage_month else selection
    months = replace(selection, plan=None)
    rows: dict[tuple[str, ...], Granted] = {}
    for body in archive.scalars(select_latest_bills(bills)):
        bill, counted = stored_bill(body), set()
        for line in bill.lines:
            month = (by_usage_month and line.month) or bill.billing_month
            if line.code in ("special_measure", "named_measure") and line.amount and months.includes(month, ""):
                supply = "low_voltage" if bill.supply == "unmetered" and _is_by_the_kwh(line, bill) else bill.supply
                key = line.measure or "", month, supply, bill.region
                if key not in rows:
                    unit, measure = _UNITS.get(supply, "kWh"), line.measure or NATIONAL
                    rows[key] = Granted(month, supply, bill.region, unit=unit, measure=measure)
                row = rows[key]
                row.contracts += key not in counted
                row.quantity += line.quantity
                row.yen -= line.amount
                counted.add(key)
    return [rows[key] for key in sorted(rows)]


def _is_by_the_kwh(measure: Line, bill: Bill) -> bool:
    """On deemed kWh, as the levy is."""
    return any(line.code == "renewable_levy" and line.quantity == measure.quantity for line in bill.lines)
