"""The AsyncAPI document and JSON Schemas, from the models. `make schemas` writes them to docs/schemas."""

import json
import sys
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from ryokin.events.bill import Bill
from ryokin.events.change import Change
from ryokin.events.contract import Contract
from ryokin.events.invoice import Invoice
from ryokin.events.read import Read
from ryokin.events.rejection import ContractRejection, Rejection
from ryokin.layers.schema import layer_schema


class _Stream(NamedTuple):
    model: type[BaseModel]
    action: Literal["receive", "send"]


_STREAMS = {
    "meter-read-completed": _Stream(Read, "receive"),
    "contract-changed": _Stream(Contract, "receive"),
    "bill-calculated": _Stream(Bill, "send"),
    "meter-read-rejected": _Stream(Rejection, "send"),
    "contract-rejected": _Stream(ContractRejection, "send"),
    "change-logged": _Stream(Change, "send"),
    "invoice-issued": _Stream(Invoice, "send"),
}
_ABOUT = "Each stream entry has one field, __data__, which holds the event as UTF-8 JSON."
_PARTITION = "CRC-32 of the supply point number, or of an invoice's customer id, modulo N, inside literal braces: {0}."


def documents() -> dict[str, Any]:
    """Each file's name and content."""
    files: dict[str, Any] = {}
    schemas: dict[str, Any] = {}
    channels, operations = {}, {}
    for name, (model, action) in _STREAMS.items():
        mode: Any = "validation" if action == "receive" else "serialization"
        dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
        files[f"{name}.json"] = dialect | model.model_json_schema(mode=mode)
        schema = model.model_json_schema(mode=mode, ref_template=f"#/components/schemas/{name}.{{model}}")
        schemas |= {f"{name}.{part}": nested for part, nested in schema.pop("$defs", {}).items()} | {name: schema}
        channels[name] = {
            "address": f"ryokin:{{partition}}:{name}",
            "parameters": {"partition": {"description": _PARTITION}},
            "messages": {name: {"payload": {"$ref": f"#/components/schemas/{name}"}}},
        }
        operations[f"{action}-{name}"] = {"action": action, "channel": {"$ref": f"#/channels/{name}"}}
    return files | {
        "layer.json": layer_schema(),
        "asyncapi.json": {
            "asyncapi": "3.0.0",
            "info": {"title": "ryokin billing", "version": "1", "description": _ABOUT},
            "defaultContentType": "application/json",
            "channels": channels,
            "operations": operations,
            "components": {"schemas": schemas},
        },
    }


if __name__ == "__main__":
    for file_name, content in documents().items():
        (Path(sys.argv[1]) / file_name).write_text(json.dumps(content, ensure_ascii=False, indent=2) + "\n", "utf-8")
