"""Reads YAML with every scalar as text, so no price is ever a float, and remembers each value's line."""

from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import TypeAdapter, ValidationError

from ryokin.catalog.references import KeyPath
from ryokin.errors import Unusable
from ryokin.events.validation import explain
from ryokin.files.text import read_text
from ryokin_messages.message import Message, one_a_line, within

MAX_YAML_BYTES = 2 * 1024 * 1024
_MAX_VALUES = 200_000
_MAX_DEPTH = 20
_NULLS = ("", "~", "null")
Value = TypeVar("Value")


class YamlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[KeyPath, int] = {}
        try:
            root = yaml.compose(read_text(path, MAX_YAML_BYTES), Loader=yaml.BaseLoader)
        except RecursionError:
            raise Unusable(Message("layer.too_deep", path=path, most=_MAX_DEPTH)) from None
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            cause = ", ".join(filter(None, (error.context, error.problem)))
            raise Unusable(Message("layer.not_yaml", path=path, line=line, cause=cause)) from None
        except yaml.YAMLError:
            raise Unusable(Message("layer.control_character", path=path)) from None
        content = (root and self._convert(root, ())) or {}
        if not isinstance(content, dict):
            raise Unusable(Message("layer.no_sections", path=path))
        self.content: dict[str, Any] = content

    def validated(self, kind: type[Value], content: object, *place: str) -> Value:
        try:
            return TypeAdapter(kind).validate_python(content)
        except ValidationError as error:
            problems = [explain(item).at(self.where((*place, *item["loc"]))) for item in error.errors()]
            raise Unusable(one_a_line(problems)) from None

    def error(self, place: KeyPath, problem: Message) -> Unusable:
        return Unusable(problem.at(self.where(place)))

    def where(self, place: KeyPath) -> Message:
        """The file, the line and the keys that lead there. Parts that the file lacks are passed over."""
        found: KeyPath = ()
        for part in place:
            if (*found, part) in self._lines:
                found = (*found, part)
        shown = found if not place or place[-1] in (*found, "value", "[key]") else (*found, place[-1])
        keys = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in shown)
        line = Message("place.line", number=self._lines.get(found, 1))
        return within(str(self.path), line, keys.lstrip(".") or Message("place.top"))

    def _convert(self, node: yaml.Node, place: KeyPath) -> Any:
        self._lines.setdefault(place, node.start_mark.line + 1)
        if len(place) > _MAX_DEPTH or len(self._lines) > _MAX_VALUES:
            raise Unusable(Message("layer.too_large", path=self.path, max_depth=_MAX_DEPTH, max_values=_MAX_VALUES))
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*place, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        return None if node.value in _NULLS else node.value

    def _mapping(self, node: yaml.MappingNode, place: KeyPath) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                raise self.error(place, Message("layer.bad_key"))
            if key in mapping:
                raise self.error((*place, key), Message("layer.key_twice", line=line))
            self._lines[(*place, key)] = line
            mapping[key] = self._convert(value_node, (*place, key))
        merged = mapping.pop("<<", {})
        if not isinstance(merged, dict):
            raise self.error((*place, "<<"), Message("layer.bad_merge"))
        return {key: value for key, value in (merged | mapping).items() if value is not None}
