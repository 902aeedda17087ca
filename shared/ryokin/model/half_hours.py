"""A period's half hours (30分値), kept as whole millionths of a kWh from parsing to rating."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal, localcontext
from hashlib import sha256
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ryokin.errors import Invalid
from ryokin.model.millionths import DECIMALS, WHOLE_DIGITS, millionths_of
from ryokin.rounding import EXACT, ONE, ZERO
from ryokin.values import to_quantity

Weights = NDArray[np.int64]
# 45 days of values in millionths, each times a weight up to this, still sum within 64 bits.
MAX_WEIGHT = 400_000
_MILLIONTH = ONE.scaleb(-DECIMALS)
_ALL = slice(None)


class HalfHours:
    """If a value has too many digits, the array holds the decimals themselves: slower, and as exact."""

    __slots__ = ("_array", "_holds_decimals", "_text", "_unit")

    def __init__(self, text: bytes, array: NDArray[Any]) -> None:
        """`text` is the values as they were written: all quoted or none, and after each comma a space or after none."""
        self._text, self._array = text, array
        self._holds_decimals = array.dtype == object
        self._unit = ONE if self._holds_decimals else _MILLIONTH

    @staticmethod
    def of(values: "Sequence[object] | HalfHours") -> "HalfHours":
        """Raises `ValueError`."""
        if isinstance(values, HalfHours):
            return values
        text = ",".join(map(str, values)).encode(errors="replace")
        if (array := millionths_of(text)) is not None and len(array) == len(values):
            return HalfHours(text, array)
        return HalfHours.exactly([to_quantity(value) for value in values])

    @staticmethod
    def exactly(values: Sequence[Decimal]) -> "HalfHours":
        text = ",".join(map(str, values)).encode()
        scaled = [value.scaleb(DECIMALS, EXACT) for value in values]
        if all(value == int(value) < 10 ** (WHOLE_DIGITS + DECIMALS) for value in scaled):
            return HalfHours(text, np.array(list(map(int, scaled)), np.int64))
        return HalfHours(text, np.array(values, object))

    @staticmethod
    def from_json(items: bytes) -> "HalfHours | None":
        """From what stands between the brackets. None unless it is short plain numbers, all written alike."""
        array = millionths_of(items, quote=b'"' * items.startswith(b'"'), space=b" " * (b" " in items))
        return None if array is None else HalfHours(items, array)

    def __len__(self) -> int:
        return len(self._array)

    def __iter__(self) -> Iterator[Decimal]:
        return map(to_quantity, self.as_written())

    def as_written(self) -> list[str]:
        return self._text.translate(None, b'" ').decode().split(",") if self._text else []

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HalfHours | list) and list(self) == list(other)

    __hash__ = None  # type: ignore[assignment]

    def to_json(self) -> bytes:
        text, has_spaces = self._text, b" " in self._text
        if not text or text.startswith(b'"'):
            return b"[%s]" % (text.translate(None, b" ") if has_spaces else text)
        return b'["%s"]' % text.replace(b", " if has_spaces else b",", b'","')

    def spelt(self) -> str:
        """Equal for equal values, however they were written."""
        if self._holds_decimals:
            return ",".join(f"{value.normalize(EXACT):f}" for value in self)
        return sha256(self._array.astype("<i8", copy=False).data).hexdigest()

    def total(self, slots: slice = _ALL, weights: Weights | None = None) -> Decimal:
        """The sum over some slots, each times its weight if `weights` are given for the whole period."""
        values = self._array[slots]
        if self._holds_decimals:
            with localcontext(EXACT):
                return Decimal(values.sum() if weights is None else values.dot(weights[slots].astype(object)))
        return EXACT.multiply(int(values.sum() if weights is None else values.dot(weights[slots])), self._unit)

    def peak(self, slots: slice = _ALL) -> tuple[int, Decimal]:
        """The first slot with the highest value, and that value."""
        slot = int(self._array[slots].argmax()) + (slots.start or 0)
        return slot, EXACT.add(EXACT.multiply(self._array.item(slot), self._unit).normalize(EXACT), ZERO)


class _JustTheHalfHours(msgspec.Struct):
    half_hours: msgspec.Raw


_find_half_hours = msgspec.json.Decoder(_JustTheHalfHours).decode


def decode_with_half_hours(data: bytes, decode: Callable[[bytes], dict[str, Any]]) -> dict[str, Any]:
    """As `decode`, but a list of plain half hours goes straight into an array, with no object made for each value."""
    if b'"half_hours"' in data:
        with suppress(Invalid, RecursionError, ValueError):
            listed = bytes(_find_half_hours(data).half_hours)
            series = HalfHours.from_json(listed[1:-1]) if listed.startswith(b"[") else None
            if series and data.count(listed) == 1:
                return decode(data.replace(listed, b"0")) | {"half_hours": series}
    return decode(data)
