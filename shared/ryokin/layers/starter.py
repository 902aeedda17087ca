"""Writes catalog entries back as a layer."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import yaml

from ryokin.catalog.catalog import FORMAT, Catalog
from ryokin.charges.charge import Prices
from ryokin.checks.settings import OPTIONAL_CHECKS
from ryokin.errors import Unusable
from ryokin.layers.indices import indices_csv
from ryokin.layers.schema import layer_schema
from ryokin_messages.message import Message

_SCHEMA_FILE = "layer.schema.json"
_FOR_EDITORS = f"# yaml-language-server: $schema={_SCHEMA_FILE}\n"
_ADVICE = """\
# Each entry below is a placeholder. Put in your own prices, then change its standing to official
# (or reported, or assumed) and name its source. Delete the plans that you do not sell.
# indices.csv holds the placeholder index values; add each month's rows there.
"""
_SETTINGS = """\
# A read that one of these doubts is held until someone mends or releases it. See docs/checks.md.
checks:
{checks}

retailer:
  # A script stops at a figure that looks like a slip, unless it passes --yes.
  refuse_doubts: true
  # Name the plans that you sell, and `ryokin catalog check --month` asks only for what those need.
  plans_sold: []
"""


class _PlainDumper(yaml.SafeDumper):
    """Layers are read as text, so numbers and dates need no quotes."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]


def prices_yaml(prices: Mapping[str, Sequence[Prices]]) -> str:
    plans = {
        plan_id: {"prices": [_plain(entry.model_dump(mode="json", exclude_defaults=True)) for entry in entries]}
        for plan_id, entries in prices.items()
    }
    content = {"format": FORMAT, "plans": plans}
    return yaml.dump(
        content, Dumper=_PlainDumper, allow_unicode=True, sort_keys=False, default_flow_style=None, width=110
    )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return _plain(value["value"]) if value.keys() == {"value"} else {k: _plain(v) for k, v in value.items()}
    if isinstance(value, list):
        return list(map(_plain, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def write_starter(folder: Path, catalog: Catalog) -> list[Path]:
    """A layer that repeats every placeholder, and so changes no amount until it is edited. It turns the checks on."""
    prices = {key: [p for p in plan.prices if p.standing == "placeholder"] for key, plan in catalog.plans.items()}
    checks = "\n".join(f"  {name}: {check.starter}" for name, check in OPTIONAL_CHECKS.items())
    files = {
        folder / "plans.yaml": _FOR_EDITORS
        + _ADVICE
        + prices_yaml({key: entries for key, entries in prices.items() if entries}),
        folder / "settings.yaml": _FOR_EDITORS + _SETTINGS.format(checks=checks),
        folder / _SCHEMA_FILE: json.dumps(layer_schema(), ensure_ascii=False, indent=1),
        folder / "indices.csv": indices_csv(row for row in catalog.indices.values() if row.standing == "placeholder"),
    }
    for path in files:
        if path.exists():
            raise Unusable(Message("layer.exists", path=path))
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        path.write_text(text, "utf-8")
    return list(files)
