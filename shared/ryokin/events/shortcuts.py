"""Builds and writes a model in about half of pydantic's time, where pydantic has nothing left to decide."""

from operator import itemgetter
from typing import Any, Generic, TypeVar

import msgspec
from pydantic import BaseModel

Model = TypeVar("Model", bound=BaseModel)
_encode = msgspec.json.Encoder().encode
_set_values, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[slot].__set__
    for slot in ("__dict__", "__pydantic_fields_set__", "__pydantic_extra__", "__pydantic_private__")
)


class Shortcuts(Generic[Model]):
    """For a model that allows extra fields, and whose defaults cannot be changed in place."""

    def __init__(self, model: type[Model]) -> None:
        self._model = model
        self._defaults = {name: field.default for name, field in model.model_fields.items()}
        self._in_order = itemgetter(*self._defaults)
        columns = [(name, Any, default) for name, default in self._defaults.items()]
        self._struct = msgspec.defstruct(model.__name__, columns, omit_defaults=True, gc=False)

    def build(self, given: dict[str, Any]) -> Model:
        """As `model_construct`: the values must be valid already, with every required field among them."""
        record = object.__new__(self._model)
        _set_values(record, self._defaults | given)
        _set_given(record, set(given))
        _set_extra(record, {})
        _set_private(record, None)
        return record

    def write(self, values: dict[str, Any]) -> bytes:
        """A field is left out only if it holds the very object that is its default."""
        return _encode(self._struct(*self._in_order(values)))
