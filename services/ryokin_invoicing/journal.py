"""Journal entries (仕訳) from the movements: one set for each day of posting and kind of supply."""

import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import IO, Literal, NamedTuple, get_args

from pydantic import BaseModel, model_validator
from sqlalchemy import Connection

from ryokin.errors import Invalid, shortened, suggestion
from ryokin.events.fields import Text
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns
from ryokin.files.tables.reader import all_records
from ryokin.files.writing import spreadsheet_text
from ryokin_invoicing.movements import selected, sums, sums_of_named_measures
from ryokin_invoicing.printing import month_text
from ryokin_messages.message import Message

Role = Literal["receivable", "sales", "tax", "levy", "special_measure", "named_measure"]
_SUPPLY_NAMES = {
    "low_voltage": "低圧電気料金",
    "unmetered": "定額電気料金",
    "high_voltage": "高圧電気料金",
    "extra_high_voltage": "特別高圧電気料金",
    "gas": "ガス料金",
    "taxable_item": "その他（課税）",
    "untaxed_charge": "その他の請求（課税対象外）",
    "untaxed_credit": "その他の支払（課税対象外）",
}
# By role and supply. The levy and the special measure stay inside sales unless they are given an account.
Accounts = dict[tuple[str, str | None], str]
USUAL_ACCOUNTS: Accounts = {
    ("receivable", None): "売掛金",
    ("sales", None): "売上高",
    ("tax", None): "仮受消費税",
    ("sales", "untaxed_charge"): "雑収入",
    ("sales", "untaxed_credit"): "仕入高",
}
_YAYOI_MOST_YEN = 999_999_999
_COLUMNS = Columns(
    required=("role", "account"),
    role=Column(cells.narrow, "役割", "区分"),
    supply=Column(cells.narrow, "供給区分"),
    account=Column(cells.prose, "勘定科目", "科目"),
)


class _AccountRow(BaseModel):
    role: Text
    supply: Text | None = None
    account: Text

    @model_validator(mode="after")
    def _is_known(self) -> "_AccountRow":
        for field, name, known in (("role", self.role, get_args(Role)), ("supply", self.supply, _SUPPLY_NAMES)):
            if name is not None and name not in known:
                mend = suggestion(name, known)
                raise Invalid({field: Message("journal.unknown_name", name=shortened(name), mend=mend)})
        return self


def accounts_in(path: Path) -> Accounts:
    """The usual ones, with those that the file names. A bad row refuses the file."""
    rows = all_records(path, _COLUMNS, _AccountRow, ("role", "supply"))
    return USUAL_ACCOUNTS | {(row.role, row.supply): row.account for row in rows}


class Side(NamedTuple):
    """`tax_percent` is that of the sale, on the accounts that carry one, and else 0."""

    account: str
    tax_percent: int = 0


class JournalEntry(NamedTuple):
    """One debit against one credit, so each balances by itself."""

    day: date
    debit: Side
    credit: Side
    yen: int
    memo: str


def journal_entries(connection: Connection, first: date, last: date, accounts: Accounts) -> Iterator[JournalEntry]:
    """Each special measure's fractions of a yen are carried from one day to the next."""
    granted = Counter[tuple[str, str]]()

    def whole_yen(measure: str, supply: str, millionths: int) -> int:
        before = granted[measure, supply] // 10**6
        granted[measure, supply] += millionths
        return granted[measure, supply] // 10**6 - before

    days = selected(None, first, last, with_items=True)
    by = ("posted_on", "supply", "billing_month", "tax_percent")
    named_measures = sums_of_named_measures(connection, days, by)
    for group, amounts in sums(connection, days, by):
        day, supply, month, percent = group
        named = {role: accounts.get((role, supply)) or accounts.get((role, None)) or "" for role in get_args(Role)}
        receivable, sales = Side(named["receivable"]), Side(named["sales"], percent)
        levy_yen = amounts.levy_yen - amounts.levy_relief_yen if named["levy"] else 0
        levy_yen -= int(Fraction(levy_yen * percent, 100 + percent))  # its tax is in the entry for tax
        measures = [(named["special_measure"], "国の支援", amounts.measure_millionths)]
        measures += [(named["named_measure"], *own) for own in named_measures.get(group, {}).items()]
        for debit, credit, yen, note in (
            (receivable, sales, amounts.total_yen - amounts.tax_yen - levy_yen, ""),
            (receivable, Side(named["tax"], percent), amounts.tax_yen, " 消費税"),
            (receivable, Side(named["levy"], percent), levy_yen, " 再エネ賦課金"),
            *(
                (Side(account), Side(named["sales"]), whole_yen(name, supply, millionths), f" {name}")
                for account, name, millionths in measures
                if account
            ),
        ):
            if yen:
                sides = (debit, credit) if yen > 0 else (credit, debit)
                about = f"{_SUPPLY_NAMES[supply]} {month_text(month)}{note}"
                yield JournalEntry(date.fromisoformat(day), *sides, abs(yen), about)


def write_plain(entries: Iterable[JournalEntry], file: IO[str]) -> None:
    writer = csv.writer(file, lineterminator="\r\n")
    writer.writerow(("date", "account", "debit", "credit", "memo"))
    for day, debit, credit, yen, memo in entries:
        writer.writerow((day, spreadsheet_text(debit.account), yen, 0, memo))
        writer.writerow((day, spreadsheet_text(credit.account), 0, yen, memo))


def write_yayoi(entries: Iterable[JournalEntry], file: IO[str]) -> None:
    """弥生インポート形式: 25 columns and no header. An amount of over nine digits takes several rows."""
    writer = csv.writer(file, lineterminator="\r\n")
    for day, debit, credit, yen, memo in entries:
        for done in range(0, yen, _YAYOI_MOST_YEN):
            part = min(yen - done, _YAYOI_MOST_YEN)
            sides = (*_yayoi_side(debit, part), *_yayoi_side(credit, part))
            writer.writerow((2000, "", "", f"{day:%Y/%m/%d}", *sides, memo, "", "", 0, "", "", 0, 0, "no"))


def _yayoi_side(side: Side, yen: int) -> tuple[object, ...]:
    """別 says that the tax is entered on a row of its own (別記)."""
    tax_class = f"課税売上別{side.tax_percent}%" if side.tax_percent else "対象外"
    return spreadsheet_text(side.account), "", "", tax_class, yen, 0
