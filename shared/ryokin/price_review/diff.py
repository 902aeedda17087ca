"""The difference between two catalogs, figure by figure."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from ryokin.catalog.catalog import Catalog

_NAMING_KEYS = ("from", "to", "periods_from", "periods_to")


class FigureChange(NamedTuple):
    place: str
    before: str | None
    after: str | None

    def __str__(self) -> str:
        sign = "+" if self.before is None else "-" if self.after is None else "~"
        return f"{sign} {self.place}: {' -> '.join(value for value in (self.before, self.after) if value is not None)}"


def changes_between(before: Catalog, after: Catalog) -> list[FigureChange]:
    old, new = figures_in(before), figures_in(after)
    changed = [place for place in old | new if old.get(place) != new.get(place)]
    return [FigureChange(place, old.get(place), new.get(place)) for place in changed]


def figures_in(catalog: Catalog) -> dict[str, str]:
    """Every value under its place, such as `plans.otoku.prices[from 2024-07 to 2026-11].basic`."""
    document = json.loads(catalog.stored)
    holidays = {f"national_holidays[{day}]": "holiday" for day in document.pop("national_holidays", ())}
    del document["indices"]
    # The layer is shown because a later one can outrank a published result.
    indices = {
        f"indices[{row.series} {row.period}]": f"{row.value} ({row.standing}, layer {row.layer}; {row.source})"
        for row in catalog.indices.values()
    }
    return {place.lstrip("."): value for place, value in flatten(document, "")} | indices | holidays


def flatten(value: Any, place: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, item in value.items():
            if key not in _NAMING_KEYS or not place.endswith("]"):
                yield from flatten(item, place if key == "value" else f"{place}.{key}")
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for index, item in enumerate(value):
            keys = ("name", *_NAMING_KEYS) if place.endswith("special_measures") else _NAMING_KEYS
            name = " ".join(f"{k} {item[k]}" for k in keys if k in item)
            yield from flatten(item, f"{place}[{name or index}]")
    else:
        yield place, ", ".join(map(str, value)) if isinstance(value, list) else str(value)
