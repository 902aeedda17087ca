"""Builds a catalog: the built-in data, with an operator's folder laid over it."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any, get_args

from pydantic import Field

from ryokin.catalog.catalog import DATED_SECTIONS, FORMAT, NAMED_SECTIONS, Catalog, Document, Retailer, Sections
from ryokin.catalog.references import KeyPath, broken_references
from ryokin.checks.settings import CheckSettings
from ryokin.errors import Unusable
from ryokin.layers.following import whole_entries
from ryokin.layers.indices import FILE_NAMES, read_indices
from ryokin.layers.spot_files import areas_used, path_of, read_spot_days, stored_months, with_spot_months
from ryokin.layers.yaml_file import YamlFile
from ryokin.provenance.figures import Dated, IndexRow
from ryokin.rates.spot import Area
from ryokin_messages.message import Message

BUILT_IN = Path(__file__).parents[1] / "catalog" / "data"
HOLIDAY_YEARS = range(2024, 2051)


class LayerSections(Sections):
    """What a layer's YAML file can hold, besides examples."""

    checks: CheckSettings = Field(default_factory=CheckSettings)


Layer = list[tuple[YamlFile, LayerSections]]


def load_catalog(layer: str | Path | None = None) -> Catalog:
    """The built-in catalog, under the folder `layer` if one is given. Raises `Unusable`."""
    return _built_in() if layer is None else with_layer(_built_in(), Path(layer))


@cache
def _built_in() -> Catalog:
    from holidays import country_holidays  # slow to import, and a stored catalog does not need it

    days = sorted(country_holidays("JP", years=HOLIDAY_YEARS))
    return Catalog.of(_merge(Document(national_holidays=days), BUILT_IN))


def with_layer(catalog: Catalog, folder: Path) -> Catalog:
    document = _merge(catalog.document, folder)
    months = dict[str, bytes]()
    for area in areas_used(document):
        months |= stored_months(area, read_spot_days(path_of(folder, area)))
    return with_spot_months(catalog, document, months)


def index_file(folder: Path) -> Path | None:
    """The folder's one table of indices. Any other table is refused, since its rows would go unused."""
    tables = [path for path in _files_in(folder) if path.suffix.lower() in (".csv", ".tsv", ".xlsx")]
    tables = [path for path in tables if path not in [path_of(folder, area) for area in get_args(Area)]]
    named = [path for path in tables if path.name.lower() in FILE_NAMES]
    if len(named) > 1:
        raise Unusable(Message("layer.two_tables", folder=folder, first=named[0].name, second=named[1].name))
    if tables and not named:
        raise Unusable(Message("layer.stray_table", path=tables[0], suffix=tables[0].suffix))
    return named[0] if named else None


def result_series(sections: Sections) -> set[str]:
    formulas = [*sections.fuel_formulas.values(), *sections.gas_formulas.values()]
    blocks = [formula.published_block for formula in sections.fuel_formulas.values()]
    return set(filter(None, [*blocks, *(formula.published for formula in formulas)]))


def yaml_files(folder: Path) -> list[YamlFile]:
    return [YamlFile(path) for path in _files_in(folder) if path.suffix.lower() in (".yaml", ".yml")]


def _files_in(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise Unusable(Message("layer.not_a_folder", folder=folder))
    # Hidden names cover Kubernetes' own copies in a mounted folder; ~$ marks Excel's lock files.
    found = {path: path.relative_to(folder).parts for path in folder.rglob("*")}
    return sorted(path for path, parts in found.items() if not any(part.startswith((".", "~$")) for part in parts))


def _merge(base: Document, folder: Path) -> Document:
    files = yaml_files(folder)
    layer = [(file, _validate(file, base)) for file in files]
    merged: dict[str, Any] = {name: _merge_named(name, base, layer) for name in NAMED_SECTIONS}
    for name in DATED_SECTIONS:
        placed = [(e, file, (name, i)) for file, part in layer for i, e in enumerate(getattr(part, name))]
        _refuse_overlaps(placed)
        merged[name] = _laid_over([entry for entry, _, _ in placed], getattr(base, name))
    merged["retailer"] = Retailer.model_validate(base.retailer.model_dump() | _settings_in("retailer", layer))
    checks = base.checks | _settings_in("checks", layer)
    merged["checks"] = {name: setting for name, setting in checks.items() if setting not in (None, False)}
    document = base.model_copy(update=merged | {"format": FORMAT})
    for place, problem in broken_references(document, base):
        file = next((file for file in files if _holds(file, place)), None)
        raise file.error(place, problem) if file else Unusable(problem.at(f"{place[0]}.{place[1]}").at(str(folder)))
    return document.model_copy(update={"indices": _merge_indices(document, folder)})


def _holds(file: YamlFile, place: KeyPath) -> bool:
    section = file.content.get(str(place[0]), ())
    return bool(section) if isinstance(place[1], int) else place[1] in section


def _validate(file: YamlFile, base: Document) -> LayerSections:
    content = {name: section for name, section in file.content.items() if name != "examples"}
    if isinstance(plans := content.get("plans"), dict):
        content["plans"] = {name: _made_whole(file, name, plan, base) for name, plan in plans.items()}
    return file.validated(LayerSections, content)


def _made_whole(file: YamlFile, name: str, plan: object, base: Document) -> object:
    """A layer can give a known plan new prices without repeating its name, supply, regions and size."""
    if isinstance(plan, dict) and isinstance(entries := plan.get("prices"), list):
        known = base.plans[name].prices if name in base.plans else []
        plan = plan | {"prices": whole_entries(file, name, entries, known)}
    if name not in base.plans or not isinstance(plan, dict):
        return plan
    heading = base.plans[name].model_dump(exclude={"prices"}, exclude_none=True)
    return heading | {"prices": []} | plan


def _merge_named(section: str, base: Document, layer: Layer) -> dict[str, Any]:
    merged = dict(getattr(base, section))
    for file, name, item in _each_key_once(section, [(file, getattr(part, section)) for file, part in layer]):
        merged[name] = _merge_plan(file, name, item, merged.get(name)) if section == "plans" else item
    return merged


def _settings_in(section: str, layer: Layer) -> dict[str, Any]:
    given = [(file, getattr(part, section).model_dump(mode="json", exclude_unset=True)) for file, part in layer]
    return {name: setting for _, name, setting in _each_key_once(section, given)}


def _each_key_once(section: str, given: list[tuple[YamlFile, dict[str, Any]]]) -> Iterator[tuple[YamlFile, str, Any]]:
    seen: dict[str, YamlFile] = {}
    for file, items in given:
        for name, item in items.items():
            if seen.setdefault(name, file) is not file:
                raise file.error((section, name), Message("layer.key_in_two_files", path=seen[name].path))
            yield file, name, item


def _merge_plan(file: YamlFile, name: str, plan: Any, known: Any) -> Any:
    _refuse_overlaps([(entry, file, ("plans", name, "prices", i)) for i, entry in enumerate(plan.prices)])
    if known and known.supply != plan.supply:
        raise file.error(("plans", name, "supply"), Message("layer.supply_changed", supply=known.supply))
    return plan.model_copy(update={"prices": _laid_over(plan.prices, known.prices if known else [])})


def _laid_over(upper: Sequence[Dated], lower: Sequence[Dated]) -> list[Dated]:
    """The upper layer's entries first, so that they hold. One with the same dates and name replaces outright."""
    dates = {"name", "first", "last", "periods_from", "periods_to"}
    replaced = [entry.model_dump(include=dates) for entry in upper]
    return [*upper, *(entry for entry in lower if entry.model_dump(include=dates) not in replaced)]


def _refuse_overlaps(placed: Sequence[tuple[Any, YamlFile, KeyPath]]) -> None:
    for (first, first_file, first_place), (second, file, place) in combinations(placed, 2):
        if first.overlaps(second):
            months = second.months
            other = first.months
            other_place = first_file.where(first_place)
            raise file.error(place, Message("layer.overlap", months=months, other=other, other_place=other_place))


def _merge_indices(document: Document, folder: Path) -> list[IndexRow]:
    rows = {(row.series, row.period): row for row in document.indices}
    if path := index_file(folder):
        layer = max((row.layer for row in document.indices), default=-1) + 1
        rows |= read_indices(path, result_series(document), layer)
    return [rows[key] for key in sorted(rows)]
