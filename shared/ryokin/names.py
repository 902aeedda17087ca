"""Names as people type them."""

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def normalised(name: str) -> str:
    """A name without its width, letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).lower()))
