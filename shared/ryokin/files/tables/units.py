"""Units that a header or a cell may name."""

import re
import unicodedata

# Each spelling, in lower case and half width, and the unit's usual one.
_SPELLINGS = {
    **{unit.lower(): unit for unit in ("kWh", "Wh", "MWh", "千kWh", "kW", "W", "MW", "kVA", "A", "m3", "千m3", "MJ")},
    **dict.fromkeys(("立方メートル", "立方メ-トル", "立米", "m^3"), "m3"),
    "アンペア": "A",
}
_AFTER_A_NUMBER = re.compile(r"[0-9][0-9,. ]*?\s*([^0-9,. ].*)").fullmatch


def unit_named(text: str) -> str | None:
    return _SPELLINGS.get(unicodedata.normalize("NFKC", text).lower().replace(" ", ""))


def unit_after(cell: str) -> str | None:
    """The unit in a cell such as `260kWh`."""
    shape = None if cell.isdigit() else _AFTER_A_NUMBER(unicodedata.normalize("NFKC", cell).strip())
    return unit_named(shape[1]) if shape else None
