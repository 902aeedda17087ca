"""A file of contracts, one row a version."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from ryokin.errors import Invalid, is_absence
from ryokin.events.contract import checked_contract
from ryokin.events.fields import Day, SupplyPoint
from ryokin.events.validation import validate
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns, Target
from ryokin.files.tables.reader import read_rows
from ryokin.files.tables.row import Row
from ryokin.files.tables.units import unit_after
from ryokin.model.contract import Contract, stored_contract
from ryokin.names import normalised
from ryokin.spool import Spool
from ryokin_messages.message import Message

_kw = cells.quantity("kW")
_SIZE_FIELDS = {"kVA": "kva", "kW": "kw", "A": "amperes"}


def _end_day(cell: str) -> str | None:
    """Customer systems write an open end as the last day of the year 9999."""
    return None if cells.narrow(cell).startswith("9999") else cells.day(cell)


def _direct_debit(cell: str) -> bool:
    """Yes or no, or the name of a way to pay."""
    if re.search("カード|クレジット|[振払]込|コンビニ|現金", cell):
        return False
    return bool(re.fullmatch("口座振替|口振|口座引き?落と?し?", cell)) or cells.flag(cell)


def _options(cell: str) -> str:
    return ";".join(name for name in re.split(r"[;,、・/\s]+", cells.keyword(cell)) if not cells.is_nothing(name))


def _numbered_option(header: str) -> Target | None:
    shape = re.fullmatch("(?:オプション|付帯契約|付帯メニュー|options?)([0-9]{1,2})", normalised(header))
    return Target("options", shape[1]) if shape else None


CUSTOMER_ID = Column(cells.code, "お客さま番号", "お客様番号", "顧客番号", "顧客ID", "需要家番号")
COLUMNS = Columns(
    required=("supply_point_id", "customer_id", "plan", "valid_from"),
    more=_numbered_option,
    keys=("supply_point_id", "valid_from"),
    supply_point_id=Column(cells.supply_point, "供給地点特定番号", "供給地点番号", "地点番号", "supply point"),
    customer_id=CUSTOMER_ID,
    plan=Column(cells.text, "契約種別", "ご契約種別", "料金プラン", "プラン", "プラン名", "料金メニュー"),
    valid_from=Column(cells.day, "適用開始日", "契約開始日", "開始日", "供給開始日", "使用開始日"),
    valid_to=Column(_end_day, "適用終了日", "契約終了日", "解約日", "終了日", "供給終了日"),
    amperes=Column(cells.quantity("A"), "契約電流", "契約アンペア", "アンペア", "アンペア数", units=["A"]),
    kva=Column(cells.quantity("kVA"), "契約容量", "ご契約容量", units=list(_SIZE_FIELDS)),
    kw=Column(_kw, "契約電力", units=["kW"]),
    meters=Column(cells.quantity("個", "台"), "メーター数", "メーター個数", "メータ数", "計器数"),
    region=Column(cells.region, "エリア", "供給エリア", "供給区域", "地域"),
    district=Column(cells.code, "検針区域", "検針区", "検針地区", "地区"),
    customer_name=Column(cells.prose, "お客さま名", "お客様名", "顧客名", "氏名", "名義", "契約者名", "需要家名"),
    customer_name_kana=Column(
        cells.prose, "フリガナ", "ふりがな", "カナ", "氏名カナ", "カナ氏名", "お客さま名カナ", "顧客名カナ"
    ),
    direct_debit=Column(_direct_debit, "口座振替", "口振", "口座振替割引", "支払方法", "お支払方法"),
    large_volume=Column(cells.flag, "大口", "大口契約"),
    supply_starts=Column(cells.flag, "供給開始", "使用開始", "新規", "入居"),
    options=Column(_options, "オプション", "付帯契約", "付帯メニュー"),
    levy_relief_percent=Column(cells.quantity("%"), "賦課金減免率", "賦課金減免", "減免率"),
    demand_history=Column(cells.mapping, "最大需要電力実績", "デマンド実績", units=["kW"], key=cells.month, value=_kw),
)
_ALL_FIELDS: dict[str, Any] = COLUMNS.by_field
_AMENDING_COLUMNS = Columns(
    tuple(_ALL_FIELDS),
    keys=COLUMNS.keys,
    more=_numbered_option,
    absent=lambda fields: [] if "supply_point_id" in fields else ["supply_point_id"],
    **_ALL_FIELDS,
)


class _Key(BaseModel):
    supply_point_id: SupplyPoint
    valid_from: Day | None = None


class _Version(NamedTuple):
    point: str
    valid_from: str
    place: Message
    body: bytes


class ContractFile:
    """A checked file, kept on disk by supply point.

    One bad row sets aside its whole supply point. Without that version the one before it would
    run on, and bill the wrong terms.
    """

    def __init__(self) -> None:
        self.bad_rows = self._good_rows = 0
        self.fields_given: set[str] = set()
        self._versions = Spool[_Version]()
        self._problems = Spool[tuple[str, Message]]()

    def load(self, path: Path, admit: Callable[[Contract], Contract]) -> Iterator[Message]:
        """Reads the file, and yields a message for each bad row. `admit` checks a version's plan."""

        def add(row: Row, fields: dict[str, Any]) -> None:
            contract = admit(checked_contract(fields))
            version = _Version(contract.supply_point_id, str(contract.valid_from), row.place, contract.to_json())
            earlier = self._add(version)
            if earlier and stored_contract(earlier.body) != contract:
                raise Invalid({"valid_from": Message("contract.given_twice", place=earlier.place)})

        return self._load(read_rows(path, COLUMNS), add)

    def load_amendments(self, path: Path) -> Iterator[Message]:
        """Each body is then the row's place and its fields. An empty cell clears its field.

        Columns such as `demand_history.2025-08` change those months alone, and come as `demand_months`.
        """

        def add(row: Row, fields: dict[str, Any]) -> None:
            named = row.table.targets or [target for header in row.cells if (target := row.columns.target(header))]
            given = dict.fromkeys(field for field, key in named if key is None or field == "options") | fields
            if months := [month for _, key in named if key and (month := _month_in(key))]:
                given["demand_months"] = dict.fromkeys(months) | (given.pop("demand_history", None) or {})
            key = validate(_Key, given)
            body = json.dumps([row.where.record(), given], default=str).encode()
            if earlier := self._add(_Version(key.supply_point_id, str(key.valid_from or ""), row.place, body)):
                raise Invalid({"valid_from": Message("contract.amended_twice", place=earlier.place)})

        return self._load(read_rows(path, _AMENDING_COLUMNS), add)

    def _load(self, rows: Iterator[Row], add: Callable[[Row, dict[str, Any]], None]) -> Iterator[Message]:
        lacking: Counter[Message] = Counter()
        for row in rows:
            _move_size_to_its_unit(row)
            _join_options(row)
            fields, problems = row.parse()
            self.fields_given.update(row.table.fields, fields)
            try:
                if problems:
                    raise Invalid(problems)
                add(row, fields)
            except Invalid as error:
                message = self._spoil(row, fields, error)
                # A column that the table lacks is named once.
                is_lacking = all(f not in row.table.fields and is_absence(p) for f, p in error.problems.items())
                if row.table.fields and is_lacking:
                    lacking[error.detail] += 1
                if lacking[error.detail] < 2:
                    yield message
        for message, count in lacking.items():
            if count > 1:
                yield Message("row.more_alike", count=count - 1, message=message)

    def _spoil(self, row: Row, fields: dict[str, Any], error: Invalid) -> Message:
        self.bad_rows += 1
        message = row.locate(error).detail
        # With its leading zero back, a damaged number still sets aside the right point.
        point = ascii(fields.get("supply_point_id")).strip("'")
        point = f"0{point}" if len(point) == 21 else point
        if point not in self._problems:
            self._problems.add(point, (point, message))
        return message

    def _add(self, version: _Version) -> _Version | None:
        """An earlier row for the same version is returned, and stands."""
        for earlier in self._versions.at(version.point):
            if earlier.valid_from == version.valid_from:
                return earlier
        self._versions.add(version.point, version)
        self._good_rows += 1
        return None

    def problem_at(self, supply_point_id: str) -> Message | None:
        return next((problem for _, problem in self._problems.at(supply_point_id)), None)

    def versions_at(self, supply_point_id: str) -> list[bytes]:
        return [version.body for version in sorted(self._versions.at(supply_point_id))]

    def sound_points(self) -> Iterator[tuple[str, dict[str, bytes]]]:
        """Each supply point without a bad row, and its versions by `valid_from`."""
        for versions in self._versions.sorted_groups():
            if versions[0].point not in self._problems:
                yield versions[0].point, {version.valid_from: version.body for version in sorted(versions)}

    def count_versions(self, *, sound: bool) -> int:
        set_aside = sum(len(self._versions.at(point)) for point, _ in self._problems)
        return self._good_rows - set_aside if sound else set_aside


def _month_in(header: str) -> str | None:
    """A filled cell under a bad month has been reported already."""
    with suppress(ValueError):
        return cells.month(header)
    return None


def _join_options(row: Row) -> None:
    """Those of オプション1, オプション2 and so on."""
    targets = {header: own for header in row.cells if (own := row.columns.target(header)) and own.field == "options"}
    if any(target.key for target in targets.values()):
        row.cells["options"] = ";".join([str(row.cells.pop(header) or "") for header in targets])


def _move_size_to_its_unit(row: Row) -> None:
    """One 契約容量 column often holds 30A, 8kVA and 5kW alike."""
    for header, cell in list(row.cells.items()):
        if isinstance(cell, str) and row.columns.target(header) == ("kva", None):
            field = _SIZE_FIELDS.get(unit_after(cells.narrow(cell)) or row.columns.header(header).unit or "", "kva")
            if field != "kva" and field not in row.cells:
                row.cells[field] = row.cells.pop(header)
