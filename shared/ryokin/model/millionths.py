"""Reads a list of short decimals into an array of whole millionths, making no object for any of them.

A call to NumPy costs more than its work on a month of values, so these make as few as they can.
"""

import re

import numpy as np
from numpy.typing import NDArray

WHOLE_DIGITS, DECIMALS = 4, 6
_ZERO = np.uint8(ord("0"))
_ZERO_FOR_DIGITS = bytes.maketrans(b"123456789", b"000000000")
_UNDER_TEN = re.compile(rb"[0-9]\.[0-9]{1,%d}" % DECIMALS).match

Millionths = NDArray[np.int64]


def millionths_of(text: bytes, *, quote: bytes = b"", space: bytes = b"") -> Millionths | None:
    """None unless each value is digits with at most one point, in the one way that a decimal writes itself.

    Each value stands between two of `quote`, and `space` follows each comma.
    """
    between = quote + b"," + space + quote
    padded = b"".join((quote, b",", space, text, b",", space, quote))
    alike = _all_of_one_shape(padded, between)
    return _of_any_shapes(padded, between) if alike is None else alike


def _all_of_one_shape(padded: bytes, between: bytes) -> Millionths | None:
    """As a home's meter gives them: each under ten, with as many decimals as the first."""
    if not (first := _UNDER_TEN(padded, len(between))):
        return None
    start, width = first.span()
    count, rest = divmod(len(padded) - len(between), width)
    shape = between + first[0].translate(_ZERO_FOR_DIGITS)
    if rest or padded.translate(_ZERO_FOR_DIGITS) != shape * count + between:
        return None
    digits = np.frombuffer(padded, np.uint8) - _ZERO
    return _joined([digits[column::width] for column in (start, *range(start + 2, width))], decimals=width - start - 2)


def _of_any_shapes(padded: bytes, between: bytes) -> Millionths | None:
    chars = np.frombuffer(padded, np.uint8)
    comma_at = between.index(b",")
    # Where each `between` begins, and so where the value before it ends.
    gaps = (chars[comma_at:] == ord(",")).nonzero()[0]
    for offset, char in enumerate(between):
        if offset != comma_at and chars[offset:].take(gaps).tobytes() != bytes([char]) * len(gaps):
            return None
    starts, ends = gaps[:-1] + len(between), gaps[1:]
    digits = chars - _ZERO
    is_digit = digits < 10
    if np.count_nonzero(is_digit.take(starts)) < len(starts):
        return None
    # `points` ends up on the first character of each value that is no digit.
    points, whole_digits = starts + 1, 1
    while np.count_nonzero(goes_on := is_digit.take(points)):
        points, whole_digits = points + goes_on, whole_digits + 1
        if whole_digits > WHOLE_DIGITS or np.count_nonzero(goes_on & (digits.take(starts) == 0)):
            return None
    # Each value's length from there is 0, or else that of its point and its decimals.
    has_point, lengths = chars.take(points) == ord("."), ends - points
    point_count = np.count_nonzero(has_point)
    decimals = max(0, int(lengths.max()) - 1)
    if np.count_nonzero(is_digit) != len(chars) - len(between) * len(gaps) - point_count:
        return None
    if decimals > DECIMALS or np.count_nonzero(lengths > 1) != point_count:
        return None
    # A value that lacks a place takes the mark before or after it, which counts as zero.
    digits *= is_digit.view(np.uint8)
    places = [np.maximum(points - n, starts - 1) for n in range(whole_digits, 1, -1)]
    places += [points - 1, *(np.minimum(points + n, ends) for n in range(1, decimals + 1))]
    return _joined([digits.take(place) for place in places], decimals=decimals)


def _joined(places: list[NDArray[np.uint8]], *, decimals: int) -> Millionths:
    """From each value's digit in each place, the highest first."""
    values = places[0].astype(np.int64)
    for digits in places[1:]:
        values *= 10
        values += digits
    values *= 10 ** (DECIMALS - decimals)
    return values
