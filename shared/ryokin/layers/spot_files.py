"""A layer's spot prices: `spot/chubu.csv` and so on, one row a day."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from hashlib import sha256
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, get_args

import msgspec

from ryokin.catalog.catalog import Catalog, Document
from ryokin.catalog.plans import ElectricityPlan
from ryokin.errors import Invalid, Unusable, require_a_known_name
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns, Target
from ryokin.files.tables.reader import read_rows
from ryokin.files.writing import csv_text
from ryokin.model.digest import spelt
from ryokin.model.period import SLOTS_A_DAY
from ryokin.months import day_in, days_in, month_of
from ryokin.provenance.figures import Standing
from ryokin.values import to_quantity
from ryokin_messages.message import Message

FOLDER = "spot"
JEPX = "JEPX spot market, area prices"
_SLOTS = [str(slot) for slot in range(1, SLOTS_A_DAY + 1)]
_COLUMNS = Columns(
    required=("date", "slots"),
    more=lambda header: Target("slots", header) if header in _SLOTS else None,
    date=Column(cells.parsed_day, "受渡日", "年月日"),
    slots=Column(cells.mapping, key=str, value=lambda cell: to_quantity(cells.number(cell))),
    status=Column(cells.keyword, "standing"),
    source=Column(cells.prose, "出典"),
)
_STANDINGS = get_args(Standing)


class SpotDay(NamedTuple):
    prices: list[Decimal | None]
    standing: Standing = "reported"
    source: str = JEPX


def path_of(layer: Path, area: str) -> Path:
    return layer / FOLDER / f"{area}.csv"


def read_spot_days(path: Path) -> dict[date, SpotDay]:
    days: dict[date, SpotDay] = {}
    for row in read_rows(path, _COLUMNS) if path.is_file() else ():
        try:
            fields = row.fields()
            standing = fields.get("status", "reported" if "source" in fields else "assumed")
            require_a_known_name("status", standing, _STANDINGS)
            if "date" not in fields or fields["date"] in days:
                raise Invalid({"date": Message("spot.day_twice")})
        except Invalid as error:
            raise Unusable(row.locate(error).detail) from None
        source = fields.get("source", "the operator's spot prices, with no source given")[:1000]
        days[fields["date"]] = SpotDay([fields.get("slots", {}).get(slot) for slot in _SLOTS], standing, source)
    return days


def write_spot_days(path: Path, days: Mapping[date, SpotDay]) -> None:
    rows = [[day, *row.prices, row.standing, row.source] for day, row in sorted(days.items())]
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_text(path, csv_text([["date", *_SLOTS, "status", "source"], *rows]))


def replace_text(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.new")
    # Excel needs the mark to take Japanese text for UTF-8.
    draft.write_text(text, "ascii" if text.isascii() else "utf-8-sig")
    draft.replace(path)


def stored_months(area: str, days: Mapping[date, SpotDay]) -> dict[str, bytes]:
    """Each month as it is stored, by its name. It has the weakest standing of its days."""
    months = {}
    for month, own in groupby(sorted(days), month_of):
        weakest = max((days[day] for day in own), key=lambda row: _STANDINGS.index(row.standing))
        rows = [days.get(day_in(month, n + 1), SpotDay([None] * SLOTS_A_DAY)) for n in range(days_in(month))]
        # 11.5 and 11.50 are one price, so a spreadsheet's saving changes no hash.
        prices = [None if price is None else spelt(price) for row in rows for price in row.prices]
        about = {"area": area, "month": month, "standing": weakest.standing, "source": weakest.source}
        months[f"{area} {month}"] = msgspec.json.encode(about | {"prices": prices})
    return months


def with_spot_months(catalog: Catalog, document: Document, months: Mapping[str, bytes]) -> Catalog:
    """A catalog of `document`, with these months laid over those of `catalog`."""
    hashes = {name: sha256(stored).hexdigest() for name, stored in months.items()}
    beside = {hashes[name]: stored for name, stored in months.items()}
    document = document.model_copy(update={"spot_prices": document.spot_prices | hashes})
    return Catalog.of(document, partial(_first_of, beside, catalog))


def _first_of(beside: Mapping[str, bytes], catalog: Catalog, content_hash: str) -> bytes | None:
    return beside.get(content_hash) or catalog.stored_beside(content_hash)


def areas_used(document: Document) -> list[str]:
    plans = [plan for plan in document.plans.values() if isinstance(plan, ElectricityPlan)]
    entries = [prices for plan in plans for prices in plan.prices]
    return sorted({shape.area for prices in entries for shape in (prices.market_price, prices.procurement) if shape})
