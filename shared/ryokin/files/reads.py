"""A file of meter reads."""

import re
from collections.abc import Iterator
from decimal import Decimal
from hashlib import sha256
from pathlib import Path
from typing import Any

from ryokin.errors import Invalid, quoted
from ryokin.events.read import Read, parse_read
from ryokin.events.rejection import Rejection, Source
from ryokin.events.validation import check_size
from ryokin.files import cells
from ryokin.files.columns import Column, Columns, Target, fold
from ryokin.files.half_hours import HalfHourTable, is_table_row, slot_column, slot_label
from ryokin.files.rows import Progress, Row, read_rows
from ryokin.rounding import EXACT

_BANDS = {
    "day": ("デイタイム", "デイ", "昼間時間", "昼間"),
    "home": ("ホームタイム", "ホーム"),
    "night": ("ナイトタイム", "ナイト", "夜間時間", "夜間"),
    "peak": ("重負荷時間", "重負荷", "ピーク時間", "ピーク"),
}
_BAND_BY_NAME = {name: band for band, names in _BANDS.items() for name in names}
_LIKE_A_BAND = re.compile("時間|タイム|[夜昼朝晩]|[休平]日|ピーク|^(day|home|night|peak|offpeak)(time|kwh)?$")
_usage = cells.quantity("kwh", "m3", "立方メ-トル")


def _power_factor(cell: str) -> str:
    if re.fullmatch(r"1(\.0*)?", cells.narrow(cell)):
        raise ValueError(f"{quoted(cell)} may mean 100%; write 100, or 1% if that is meant")
    return cells.quantity("%")(cell)


def _stray_bands(fields: dict[str, Any]) -> dict[str, str]:
    """Beside known bands, the kWh of an unknown one would go unbilled."""
    names = [name for name in fields if name not in COLUMNS.by_field and _LIKE_A_BAND.search(fold(name))]
    mend = f"head it usage_by_band.{'|'.join(_BANDS)}, or remove it"
    return dict.fromkeys(names, f"looks like a time band, but is not a known one; {mend}")


def _band(name: str) -> str:
    return _BAND_BY_NAME.get(fold(name), name.strip().lower())


def _band_or_slot(header: str) -> Target | None:
    name = re.sub("使用電力量|使用量|電力量|kwh", "", fold(header))
    if name in _BAND_BY_NAME:
        return Target("usage_by_band", _BAND_BY_NAME[name])
    if english := re.fullmatch(f"(?:usage|usagebyband)({'|'.join(_BANDS)})", name):
        return Target("usage_by_band", english[1])
    return slot_column(header)


COLUMNS = Columns(
    required=("supply_point_id", "previous_read_date", "read_date", "date"),
    more=_band_or_slot,
    event_id=Column(cells.identifier, "イベントID", "検針ID"),
    supply_point_id=Column(cells.supply_point, "供給地点特定番号", "供給地点番号", "地点番号", "supply point"),
    previous_read_date=Column(cells.day, "前回検針日", "前回検針年月日", "前月検針日"),
    read_date=Column(cells.day, "今回検針日", "検針日", "今回検針年月日", "検針年月日", "当月検針日"),
    usage=Column(
        _usage,
        "使用量",
        "ご使用量",
        "今月使用量",
        "当月使用量",
        "今回使用量",
        "使用電力量",
        "電力量",
        "ガス使用量",
        "usage_kwh",
        "usage_m3",
        "kwh",
    ),
    previous_reading=Column(_usage, "前回指針", "前回指示数", "前月指針"),
    reading=Column(_usage, "今回指針", "今回指示数", "当月指針"),
    multiplier=Column(cells.quantity("倍"), "乗率", "計器乗率", "倍率"),
    register_digits=Column(cells.quantity("桁"), "桁数", "計器桁数", "指針桁数"),
    half_hours=Column(cells.series, "30分値"),
    usage_by_band=Column(cells.mapping, "時間帯別使用量", key=_band, value=_usage),
    max_demand_kw=Column(cells.quantity("kw"), "最大需要電力", "最大電力", "最大デマンド", "デマンド"),
    power_factor=Column(_power_factor, "力率", "平均力率"),
    supply_starts=Column(cells.flag, "供給開始", "使用開始", "開栓"),
    supply_ends=Column(cells.flag, "供給終了", "使用終了", "廃止", "閉栓"),
    cycle_start=Column(cells.day, "前回定例検針日", "検針期間開始日"),
    cycle_end=Column(cells.day, "次回定例検針日", "今回定例検針日", "検針期間終了日"),
    billing_month=Column(cells.month, "請求月", "請求年月", "料金月", "月分"),
    revision=Column(cells.quantity(), "版", "版数", "改訂", "訂正番号", "リビジョン"),
    voided=Column(cells.flag, "取消", "取消し", "取り消し", "取消フラグ", "取消区分"),
    estimated=Column(cells.flag, "推定", "推定検針", "推定フラグ"),
    # Tables of half hours.
    date=Column(cells.narrow, "年月日", "日付", "使用日", "対象日", "日時", "datetime", "timestamp"),
    slot=Column(cells.quantity("コマ"), "コマ", "コマ番号", "時刻コード"),
    time=Column(cells.narrow, "時刻", "時間", "時間帯", "開始時刻"),
    slots=Column(cells.mapping, key=slot_label, value=_usage),
)


def read_reads(path: Path, progress: Progress | None = None) -> Iterator[tuple[Read, Source] | Rejection]:
    """Each read with its source, or a rejection that names the file, row and column."""
    with HalfHourTable() as table:
        for row in read_rows(path, COLUMNS, progress):
            fields, problems = row.parse()
            if is_table_row(fields, problems):
                table.add(row, fields, problems)
            else:
                yield _to_read(row, fields, problems)
        for row, fields, problems in table.reads(COLUMNS):
            yield _to_read(row, fields, problems)


def _to_read(row: Row, fields: dict[str, Any], problems: dict[str, str]) -> tuple[Read, Source] | Rejection:
    source = Source(row.source_id, row.original)
    if "usage_by_band" in fields and row.line is None:
        problems = problems | _stray_bands(fields)
    try:
        if problems:
            raise Invalid(problems)
        read = parse_read(fields) if "event_id" in fields else _with_stable_id(fields)
        check_size(len(read.to_event()))
    except Invalid as error:
        return Rejection.of(row.locate(error), source, fields)
    return read, source


def _with_stable_id(fields: dict[str, Any]) -> Read:
    """The id depends on the content alone, not on the file's name, order or spelling."""
    read = parse_read(fields | {"event_id": "unnamed"})
    content = [(name, _plain(getattr(read, name))) for name in sorted(read.model_fields_set & _KNOWN)]
    given = [(name, value) for name, value in content if value != _plain(_DEFAULTS[name])]
    return read.model_copy(update={"event_id": f"file-{sha256(repr(given).encode()).hexdigest()[:24]}"})


def _plain(value: object) -> object:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return sorted((key, _plain(item)) for key, item in value.items())
    return f"{value.normalize(EXACT):f}" if isinstance(value, Decimal) else str(value)


_DEFAULTS = {name: field.default for name, field in Read.model_fields.items()}
_KNOWN = frozenset(_DEFAULTS)
