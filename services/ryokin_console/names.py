"""Puts names in the place of the ids that messages carry: of plans, indices, checks and fields."""

import re
from collections.abc import Callable
from functools import lru_cache, partial

from ryokin.catalog.catalog import Catalog
from ryokin.regions import JAPANESE_NAMES
from ryokin_messages.message import Language, texts_in

_FAMILIES = ("obstacles.", "store_name.", "hold.", "name.")


@lru_cache(maxsize=4)
def names_in(catalog: Catalog, language: Language) -> dict[str, str]:
    texts, document = texts_in(language), catalog.document
    names = dict(JAPANESE_NAMES) if language == "ja" else {}
    for section in ("fuel_formulas", "gas_formulas"):
        for name, formula in getattr(document, section).items():
            names.setdefault(name, texts[None, f"name.{section}"])
            for series in filter(None, (formula.published, getattr(formula, "published_block", None))):
                names[series] = texts[None, f"name.{section}.published"]
    names |= dict.fromkeys(document.time_bands, texts[None, "name.time_bands"])
    for prices in (prices for plan in catalog.plans.values() for prices in plan.prices):
        names |= {name: option.label for name, option in prices.options.items()}
        names |= {band.band: band.label for band in getattr(prices, "bands", None) or ()}
    names |= {entry.name: entry.label for entry in document.special_measures if entry.name and entry.label}
    for family in _FAMILIES:
        names |= {code.removeprefix(family): text for (_, code), text in texts.items() if code.startswith(family)}
    return names | {plan_id: plan.name for plan_id, plan in catalog.plans.items()}


@lru_cache(maxsize=4)
def naming(catalog: Catalog, language: Language) -> Callable[[str], str]:
    """In English an id that is also a word must stay, as the sentence around it may use that word."""
    names = names_in(catalog, language)
    ids = sorted((name for name in names if language == "ja" or not name.isalpha()), key=len, reverse=True)
    either = "|".join(re.escape(name) for name in ids if not name.isdigit())
    pattern = re.compile(f"(?<![A-Za-z0-9_-])({either})(?![A-Za-z0-9_-])")
    return partial(pattern.sub, lambda found: names[found[0]])
