"""The columns of a file of reads."""

import re
from collections.abc import Collection
from copy import copy
from typing import Any

from ryokin.errors import BadValue, shortened
from ryokin.files.reads.half_hour_tables import slot_column, slot_label
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns, Target
from ryokin.files.tables.row import Problems, Row
from ryokin.files.tables.units import unit_after, unit_named
from ryokin.model.read import USAGE_FORMS
from ryokin.names import normalised
from ryokin.regions import is_gas
from ryokin_messages.message import Message

_BANDS = {
    "day": ("デイタイム", "デイ", "昼間時間", "昼間"),
    "home": ("ホームタイム", "ホーム"),
    "night": ("ナイトタイム", "ナイト", "夜間時間", "夜間"),
    "peak": ("重負荷時間", "重負荷", "ピーク時間", "ピーク"),
}
_BAND_BY_NAME = {name: band for band, names in _BANDS.items() for name in names}
_LIKE_A_BAND = re.compile("時間|タイム|[夜昼朝晩]|[休平]日|ピーク|^(day|home|night|peak|offpeak)(time|kwh)?$")
_USAGE_UNITS = ("kWh", "m3")

_UNIT_IN_A_NAME = {"usagekwh": "kWh", "kwh": "kWh", "使用電力量": "kWh", "電力量": "kWh", "消費電力量": "kWh"}
_UNIT_IN_A_NAME |= {"usagem3": "m3", "ガス使用量": "m3"}
_LIKE_AN_EXCHANGE = re.compile("(取り?[外付替]|旧|新|撤去|交換).*(指針|指示数)")
_CHANGES_THE_USAGE = re.compile(
    "加算|減算|補正|控除|按分|(追加|調整)(使用|電力)?量|(?<![電親])子(メータ|計器)"
    "|(取り?[外替]|交換|旧|撤去|前メータ|前計器).*(使用量|電力量|[タ器]ー?分$)"
)
_IS_NO_USAGE = re.compile("前年|昨年|比較|参考|システム|料金|単価|ポイント|日数|[額金円日]$|理由|番号")
_IS_IN_SERIES = re.compile("子(メ-?タ-?|計器?|機)?").fullmatch
_CHANGES_NOTHING = re.compile(r"none|false|no|いいえ|しない|対象外|×|0+\.?0* ?(kwh|m3)").fullmatch
_IS_THE_WHOLE = re.compile(r"(1|100)(\.0*)?%?").fullmatch
_kwh = cells.quantity("kWh")


def _power_factor(cell: str) -> str:
    if re.fullmatch(r"1(\.0*)?", cells.narrow(cell)):
        raise BadValue(Message("cell.may_mean_100", cell=shortened(cell)))
    return cells.quantity("%")(cell)


def unbilled_columns(fields: dict[str, Any]) -> Problems:
    """Unknown columns that look like usage which the bill would then lack."""
    problems, is_by_readings = {}, "reading" in fields and "usage" not in fields
    for name in fields.keys() - COLUMNS.by_field.keys():
        header = normalised(name)
        if "usage_by_band" in fields and _LIKE_A_BAND.search(header):
            problems[name] = Message("row.unknown_band", bands=list(_BANDS))
        elif is_by_readings and _LIKE_AN_EXCHANGE.search(header) and re.search("[1-9]", normalised(fields[name])):
            problems[name] = Message("row.unknown_exchange")
    return dict(sorted(problems.items()))


def columns_that_change_the_usage(fields: dict[str, Any], known: Columns) -> Problems:
    """Unknown columns that have a value which bears on the usage, in a way that only the file's maker knows."""
    problems = {}
    for header in sorted(fields.keys() - known.by_field.keys()):
        name = normalised(header)
        cell = cells.keyword(str(fields[header]))
        if _IS_IN_SERIES(cell) and "続柄" not in name:
            problems[header] = Message("row.meter_in_series")
        elif _CHANGES_THE_USAGE.search(name) and not _IS_NO_USAGE.search(name):
            is_whole = re.search("係数|率", name) and _IS_THE_WHOLE(cell)
            if not (is_whole or cells.is_nothing(cell) or _CHANGES_NOTHING(cell)):
                problems[header] = Message("row.changes_the_usage")
    return problems


def _band(name: str) -> str:
    return _BAND_BY_NAME.get(normalised(name), name.strip().lower())


def _band_or_slot(header: str) -> Target | None:
    name = re.sub("使用電力量|使用量|電力量|kwh", "", normalised(header))
    if name in _BAND_BY_NAME:
        return Target("usage_by_band", _BAND_BY_NAME[name])
    if english := re.fullmatch(f"(?:usage|usagebyband)({'|'.join(_BANDS)})", name):
        return Target("usage_by_band", english[1])
    return slot_column(header)


def _absent(fields: Collection[str]) -> list[str]:
    needed, dates = ["supply_point_id"], ("previous_read_date", "read_date")
    is_half_hours = "date" in fields and not {"slots", "slot", "time"}.isdisjoint(fields)
    if not is_half_hours and ("date" not in fields or any(field in fields for field in dates)):
        needed += dates
    for pair in (("previous_reading", "reading"), ("removed_reading", "installed_reading")):
        if any(field in fields for field in pair) and {"usage", "removed_usage"}.isdisjoint(fields):
            needed += pair
    return [field for field in needed if field not in fields]


def _usage_column(*headers: str) -> Column:
    return Column(cells.quantity(*_USAGE_UNITS), *headers, units=_USAGE_UNITS)


COLUMNS = Columns(
    required=("supply_point_id", "previous_read_date", "read_date", "date"),
    keys=("supply_point_id", "previous_read_date", "read_date", "date", "meter_id", "slot", "time"),
    telling=("usage", "reading", "slots", "slot", "time"),
    more=_band_or_slot,
    absent=_absent,
    event_id=Column(cells.identifier, "イベントID", "検針ID"),
    supply_point_id=Column(cells.supply_point, "供給地点特定番号", "供給地点番号", "地点番号", "supply point"),
    previous_read_date=Column(cells.day, "前回検針日", "前回検針年月日", "前月検針日"),
    read_date=Column(cells.day, "今回検針日", "検針日", "今回検針年月日", "検針年月日", "当月検針日"),
    usage=_usage_column("使用量", "ご使用量", "今月使用量", "当月使用量", "今回使用量", *_UNIT_IN_A_NAME),
    total=_usage_column("合計", "計", "日合計", "日計", "合計使用量", "使用量合計", "使用量計", "総使用量"),
    previous_reading=_usage_column("前回指針", "前回指示数", "前月指針"),
    reading=_usage_column("今回指針", "今回指示数", "当月指針"),
    meter_id=Column(cells.code, "計器番号", "メーター番号", "メータ番号", "計器ID", "取付計器番号", "新計器番号"),
    registers=Column(cells.json_list),
    unit=Column(str, "単位"),
    # An exchange in one row.
    removed_reading=_usage_column("取外指針", "取外し指針", "取り外し指針", "取外時指針", "取外指示数", "撤去指針"),
    installed_reading=_usage_column("取付指針", "取付け指針", "取り付け指針", "取付時指針", "取付指示数"),
    removed_usage=_usage_column(
        "旧メーター使用量", "旧メータ使用量", "旧計器使用量", "取替前使用量", "交換前使用量", "取外使用量"
    ),
    installed_usage=_usage_column(
        "新メーター使用量", "新メータ使用量", "新計器使用量", "取替後使用量", "交換後使用量", "取付使用量"
    ),
    removed_meter_id=Column(cells.code, "取外計器番号", "旧計器番号"),
    removed_multiplier=Column(cells.quantity("倍"), "取外乗率", "取外計器乗率", "旧乗率"),
    installed_multiplier=Column(cells.quantity("倍"), "取付乗率", "取付計器乗率", "新乗率"),
    multiplier=Column(cells.quantity("倍"), "乗率", "計器乗率", "倍率"),
    register_digits=Column(cells.quantity("桁"), "桁数", "計器桁数", "指針桁数"),
    half_hours=Column(cells.series, "30分値", units=["kWh"]),
    usage_by_band=Column(cells.mapping, "時間帯別使用量", units=["kWh"], key=_band, value=_kwh),
    max_demand_kw=Column(cells.quantity("kW"), "最大需要電力", "最大電力", "最大デマンド", "デマンド", units=["kW"]),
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
    slots=Column(cells.mapping, units=["kWh"], key=slot_label, value=_kwh),
)


COLUMNS_OF_ONE_POINT = copy(COLUMNS)
COLUMNS_OF_ONE_POINT.absent = lambda fields: _absent([*fields, "supply_point_id"])


def wrong_units(row: Row, supply_point_id: str, stated: str | None) -> Problems:
    """Where a cell, its header, or else the unit `stated` for the row, is not the supply's."""
    wanted = "m3" if is_gas(supply_point_id) else "kWh"
    supply = Message("supply.gas") if is_gas(supply_point_id) else Message("supply.electricity")
    problems = {}
    for header, cell in row.cells.items():
        if header in row.table.slots and not stated:
            continue
        target, unit, _ = COLUMNS.header(header)
        if target and COLUMNS.by_field[target.field].units == _USAGE_UNITS and isinstance(cell, str) and cell:
            unit = unit_after(cell) or unit or unit_named(stated or "") or _UNIT_IN_A_NAME.get(normalised(header))
            if unit not in (None, wanted):
                problems[target.field] = Message(
                    "cell.unit_of_other_supply", cell=shortened(cell), unit=unit, supply=supply, wanted=wanted
                )
        elif target and target.key and stated and (unit := unit_named(stated)) not in (None, wanted):
            return {"unit": Message("row.other_unit", unit=unit, field=target.field, wanted=wanted)}
    return problems


def lacks_usage(fields: Collection[str]) -> bool:
    return {*USAGE_FORMS, "installed_usage", "slots", "voided"}.isdisjoint(fields)
