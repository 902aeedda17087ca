"""The JSON Schema of a layer's YAML files, for an editor."""

from typing import Any

from pydantic import Field

from ryokin.checks.settings import CHECKS
from ryokin.layers.examples import Example
from ryokin.layers.load import LayerSections

_QUOTED_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"


class _LayerFile(LayerSections):
    """A file of a ryokin catalog layer."""

    examples: list[Example] = Field(default_factory=list)


def layer_schema() -> dict[str, Any]:
    """The models' own, with the short forms that their validators take."""
    schema = _LayerFile.model_json_schema()
    definitions = schema["$defs"]
    _let_only_numbers_be_quoted(definitions)
    figure = definitions["Figure"]
    definitions["Figure"] = {"anyOf": [*figure["properties"]["value"]["anyOf"], figure]}
    for name, definition in definitions.items():
        properties = definition.get("properties", {})
        if {"from", "standing"} <= properties.keys():
            properties["month"] = properties["from"] | {"title": "Month", "description": "Short for from and to."}
            definition["required"].remove("from")
            definition["anyOf"] = [{"required": ["from"]}, {"required": ["month"]}]
        if name in ("ElectricityPrices", "GasPrices"):
            properties["follows"] = properties["from"] | {
                "title": "Follows",
                "description": "A month of the entry to start from.",
            }
            whole, definition["required"] = definition["required"], ["standing", "source"]
            definition["allOf"] = [{"anyOf": [{"required": ["follows"]}, {"required": whole}]}]
        if name in ("ElectricityPlan", "GasPlan"):
            del definition["required"]  # a known plan need not repeat its heading
    for name in (name for name, check in CHECKS.items() if check.limits):
        definitions["Checks"]["properties"][name]["anyOf"].append({"const": False})
    plans = schema["properties"]["plans"]
    either = {"anyOf": [{"$ref": "#/$defs/ElectricityPlan"}, {"$ref": "#/$defs/GasPlan"}]}
    plans["patternProperties"] = dict.fromkeys(plans["patternProperties"], either)
    schema["properties"]["format"] = {"enum": [1, 2, "1", "2"]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "ryokin catalog layer"}


def _let_only_numbers_be_quoted(schema: object) -> None:
    """A decimal's own schema is a number or any text at all."""
    if isinstance(schema, dict):
        forms = schema.get("anyOf", [])
        if {"type": "string"} in forms and any(form.get("type") == "number" for form in forms):
            forms[forms.index({"type": "string"})] = {"type": "string", "pattern": _QUOTED_NUMBER}
    if isinstance(schema, dict | list):
        for child in schema.values() if isinstance(schema, dict) else schema:
            _let_only_numbers_be_quoted(child)
