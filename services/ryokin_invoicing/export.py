"""A month's postings as CSV for Japanese Excel."""

import csv
from collections.abc import Iterable
from typing import IO

from ryokin.files.writing import spreadsheet_text
from ryokin_invoicing.postings import Posting

_HEADER = (
    *("請求番号", "版", "発行日", "請求月", "供給地点特定番号", "お客さま番号", "お客さま名", "契約種別"),
    *("使用開始日", "使用終了日", "使用量", "請求金額", "うち消費税", "支援額", "計上額"),
)


def write_export(postings: Iterable[Posting], file: IO[str]) -> int:
    """One row a revision, of which only the last column, the delta, can be summed. Returns the rows."""
    writer, rows = csv.writer(file, lineterminator="\r\n"), 0
    writer.writerow(_HEADER)
    for posting in postings:
        bill, issued_on, recipient = posting.bill, posting.issued_on, posting.recipient
        names = (bill.billing_month, bill.supply_point_id, bill.customer_id, recipient, bill.plan_name)
        amounts = (bill.usage, bill.total_yen, bill.tax_yen, bill.special_measure_yen, posting.added_yen)
        identity = (spreadsheet_text(bill.bill_id), bill.revision, issued_on)
        writer.writerow((*identity, *map(spreadsheet_text, names), bill.period_start, bill.period_end, *amounts))
        rows += 1
    return rows
