"""Supply point numbers (供給地点特定番号) and the grid areas that they name."""

ELECTRICITY_DIGITS = 22
GAS_DIGITS = 17
CHUBU = "chubu"

# In the order of their codes, 01 to 10.
JAPANESE_NAMES = {
    "hokkaido": "北海道",
    "tohoku": "東北",
    "tokyo": "東京",
    "chubu": "中部",
    "hokuriku": "北陸",
    "kansai": "関西",
    "chugoku": "中国",
    "shikoku": "四国",
    "kyushu": "九州",
    "okinawa": "沖縄",
}
REGION_BY_CODE = {f"{code:02}": region for code, region in enumerate(JAPANESE_NAMES, start=1)}


def is_gas(supply_point_id: str) -> bool:
    return len(supply_point_id) == GAS_DIGITS


def unit_of(supply_point_id: str) -> str:
    return "m³" if is_gas(supply_point_id) else "kWh"


def default_region(supply_point_id: str) -> str:
    return CHUBU if len(supply_point_id) == GAS_DIGITS else REGION_BY_CODE[supply_point_id[:2]]


def any_supply_point(region: str, *, gas: bool) -> str:
    """For a bill that is only a model."""
    code = next((code for code, name in REGION_BY_CODE.items() if name == region), "04")
    return "1" * GAS_DIGITS if gas else code.ljust(ELECTRICITY_DIGITS, "0")
