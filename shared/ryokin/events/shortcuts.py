"""Builds and writes a model in about half of pydantic's time, where pydantic has nothing left to decide."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any, Generic, NotRequired, TypedDict, TypeVar

import msgspec
from pydantic import BaseModel

Model = TypeVar("Model", bound=BaseModel)
_set, _encode = object.__setattr__, msgspec.json.Encoder().encode


class Shortcuts(Generic[Model]):
    """For a model whose defaults cannot be changed in place."""

    def __init__(self, model: type[Model]) -> None:
        fields = model.model_fields
        self._model, self._has_extras = model, model.model_config.get("extra") == "allow"
        self._defaults = {name: field.default for name, field in fields.items()}
        types = {n: f.annotation if f.is_required() else NotRequired[f.annotation] for n, f in fields.items()}
        shape = TypedDict("shape", types)  # type: ignore[misc]
        self._decode: Callable[[bytes], Any] = msgspec.json.Decoder(shape).decode
        columns = [(name, Any, default) for name, default in self._defaults.items()]
        self._in_order = itemgetter(*fields)
        self._struct = msgspec.defstruct(model.__name__, columns, omit_defaults=True, gc=False)

    def build(self, given: dict[str, Any]) -> Model:
        """As `model_construct`: the values must be valid already, with every required field among them."""
        record = object.__new__(self._model)
        _set(record, "__dict__", self._defaults | given)
        _set(record, "__pydantic_fields_set__", set(given))
        _set(record, "__pydantic_extra__", {} if self._has_extras else None)
        _set(record, "__pydantic_private__", None)
        return record

    def read_back(self, body: bytes) -> Model:
        """From the JSON of a valid record. Only the types are checked again."""
        return self.build(self._decode(body))

    def write(self, values: dict[str, Any]) -> bytes:
        """A field is left out only if it holds the very object that is its default."""
        return _encode(self._struct(*self._in_order(values)))
