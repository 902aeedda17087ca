"""Names as people type them."""

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def normalised(name: str) -> str:
    """A name without its width, letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).lower()))


_TO_KATAKANA = {code: code + ord("ァ") - ord("ぁ") for code in range(ord("ぁ"), ord("ゖ") + 1)}
# A bank's files have no small kana, and a caller cannot say which of two alike is meant.
_ALIKE = str.maketrans("ァィゥェォッャュョヮヵヶヅヂ", "アイウエオツヤユヨワカケズジ", "ー")


def searchable(text: str) -> str:
    """The same for what sounds the same. ー is dropped, as a Japanese keyboard types it for a hyphen."""
    return normalised(text).translate(_TO_KATAKANA).translate(_ALIKE)


def has_a_lost_character(name: str) -> bool:
    """A 外字, which only one office's font has, or the mark that stands for a character that an encoding lacked."""
    return any(char in "?？〓\ufffd" or unicodedata.category(char) == "Co" for char in name)
