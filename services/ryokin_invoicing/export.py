"""A month's postings as CSV for Japanese Excel."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from typing import IO

from ryokin_invoicing.postings import Posting

# Excel takes a CSV file for UTF-8 only if it starts with the mark.
ENCODING = "utf-8-sig"
_HEADER = (
    *("請求番号", "版", "発行日", "請求月", "供給地点特定番号", "お客さま番号", "お客さま名", "契約種別"),
    *("使用開始日", "使用終了日", "使用量", "請求金額", "うち消費税", "支援額", "計上額"),
)


def write_export(postings: Iterable[Posting], file: IO[str]) -> int:
    """One row a revision, so that the last column, the delta, sums to what was posted. Returns the rows."""
    writer, rows = csv.writer(file, lineterminator="\r\n"), 0
    writer.writerow(_HEADER)
    for bill, issued_on, _, recipient in postings:
        names = (bill.billing_month, bill.supply_point_id, bill.customer_id, recipient, bill.plan_name)
        amounts = (bill.usage, bill.total_yen, bill.tax_yen, bill.special_measure_yen, bill.delta_yen)
        identity = (_as_text(bill.bill_id), bill.revision, issued_on)
        writer.writerow((*identity, *map(_as_text, names), bill.period_start, bill.period_end, *amounts))
        rows += 1
    return rows


def _as_text(text: str) -> str:
    """Excel would run what looks like a formula, and round or redate what looks like a number."""
    narrow = unicodedata.normalize("NFKC", text).strip()
    if narrow.startswith(("=", "+", "-", "@")):
        return f"'{text}"
    if re.fullmatch(r"[\d(¥$.][\d\s.,/:%()eE+年月日-]*|[A-Za-z]{1,9}[ .-]?\d{1,4}([-./]\d+)+|true|false", narrow, re.I):
        return f'="{text}"'
    return text
