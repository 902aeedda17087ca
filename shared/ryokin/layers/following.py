"""A price entry that `follows` another gives only what changes. A stored catalog has it whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, get_args

from ryokin.errors import shortened
from ryokin.layers.yaml_file import YamlFile
from ryokin.months import shift
from ryokin.provenance.figures import END_OF_TIME, MAX_PROSE_CHARS, Dated, Standing
from ryokin.values import to_month
from ryokin_messages.message import Message

Entry = dict[str, Any]
_OWN_KEYS = ("from", "to", "month", "periods_from", "periods_to", "standing", "source")


def whole_entries(file: YamlFile, plan_id: str, entries: list[Any], known: Sequence[Dated]) -> list[Any]:
    """The plan's entries as the file has them, each with the keys of the one that it follows.

    That is an earlier one in the file, or else one of the `known`, which are those of the catalog below.
    """
    below = [entry.model_dump(mode="json", exclude_defaults=True) for entry in known]
    whole = list[Any]()
    for index, entry in enumerate(entries):
        if isinstance(entry, dict) and "follows" in entry:
            month = str(entry["follows"])
            place = ("plans", plan_id, "prices", index, "follows")
            own = _covering(whole, month)
            found = own or _covering(below, month)
            if not found:
                raise file.error(place, Message("layer.follows_nothing", month=shortened(month)))
            if len(found) > 1 and found[0].keys() & {"periods_from", "periods_to"}:
                raise file.error(place, Message("layer.follows_several", month=month))
            start = str(entry.get("from"))
            if own and "from" in own[0] and "to" not in own[0] and str(own[0]["from"]) < start:
                with suppress(ValueError):
                    own[0]["to"] = shift(to_month(start), -1)
            entry = _laid_over(entry, found[0])
        whole.append(entry)
    return whole


def _covering(entries: Sequence[Any], month: str) -> list[Entry]:
    def covers(entry: Entry) -> bool:
        first = entry.get("month") or entry.get("from")
        last = entry.get("month") or entry.get("to") or END_OF_TIME
        return str(first) <= month <= str(last)

    is_a_month = re.fullmatch(r"[0-9]{4}-[0-9]{2}", month)
    return [entry for entry in entries if is_a_month and isinstance(entry, dict) and covers(entry)]


def _laid_over(entry: Entry, followed: Entry) -> Entry:
    """It takes the weaker of the two standings, so that following an entry never makes a placeholder official."""
    whole = {key: value for key, value in followed.items() if key not in _OWN_KEYS}
    whole |= {key: value for key, value in entry.items() if key != "follows"}
    if isinstance(entry.get("options"), dict) and isinstance(followed.get("options"), dict):
        whole["options"] = followed["options"] | entry["options"]
    standings = [entry.get("standing"), followed.get("standing")]
    order = get_args(Standing)
    if all(standing in order for standing in standings):
        whole["standing"] = max(standings, key=order.index)
    if isinstance(source := entry.get("source"), str):
        whole["source"] = f"{source}; {followed.get('source')}"[:MAX_PROSE_CHARS]
    return whole
