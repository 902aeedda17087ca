"""Finds the checks, and says which of them a catalog turns on."""

import pkgutil
from collections.abc import Callable
from functools import lru_cache, partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError, create_model

from ryokin.catalog.catalog import Catalog
from ryokin.checks.check import Case, Check, Doubt
from ryokin.errors import BadValue, Unusable
from ryokin.events.fields import Flag
from ryokin.provenance.figures import Data
from ryokin.values import to_flag
from ryokin_messages.message import Message

_MODULES = [import_module(f"{__package__}.{module.name}") for module in pkgutil.iter_modules([Path(__file__).parent])]
_FOUND = [module.CHECK for module in _MODULES if hasattr(module, "CHECK")]
CHECKS: dict[str, Check] = {check.name: check for check in sorted(_FOUND, key=lambda check: check.rank)}
OPTIONAL_CHECKS = {name: check for name, check in CHECKS.items() if check.while_off != "never off"}


def _off_if_false(given: Any) -> Any:
    if isinstance(given, str | bool) and to_flag(given):
        raise BadValue(Message("plan.check_needs_limits"))
    return None if isinstance(given, str | bool) else given


def _field_for(check: Check) -> Any:
    return (Annotated[check.limits | None, BeforeValidator(_off_if_false)], None) if check.limits else (Flag, False)


CheckSettings = create_model(
    "Checks",
    __base__=Data,
    __doc__="Each of these can hold a true read, so it is off until a layer turns it on.",
    **{name: _field_for(check) for name, check in OPTIONAL_CHECKS.items()},
)


def checks_off(catalog: Catalog) -> list[str]:
    return [name for name in OPTIONAL_CHECKS if not catalog.document.checks.get(name)]


@lru_cache(maxsize=8)
def checks_to_run(catalog: Catalog) -> list[tuple[str, Callable[[Case], Doubt | None]]]:
    """Those that are on, with their limits; and those that warn while they are off."""
    try:
        settings, off = CheckSettings.model_validate(catalog.document.checks), checks_off(catalog)
    except ValidationError:
        raise Unusable(Message("catalog.damaged", hash=catalog.hash)) from None
    return [
        (name, partial(check.doubt, getattr(settings, name)) if check.limits else check.doubt)
        for name, check in CHECKS.items()
        if name not in off or check.while_off == "warns"
    ]
