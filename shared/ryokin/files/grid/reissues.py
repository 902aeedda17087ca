"""Reads from several messages, of which one may be the reissue of another. Nothing in them says which is the later."""

import json
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ryokin.errors import Invalid
from ryokin.events.rejection import Rejection, Source
from ryokin.files.grid.records import FromMessage
from ryokin.files.reads.from_fields import ReadOrRejection
from ryokin.model.read import Read
from ryokin.spool import Spool
from ryokin_messages.message import Message, within


class _Record(NamedTuple):
    """What a message has for a supply point. A bad record has no `read`, and may not tell its days."""

    message: str
    start: str
    end: str
    read: tuple[Read, Source] | None = None


def unless_reissued(found: Iterable[FromMessage], named: Iterable[tuple[str, str]]) -> Iterator[ReadOrRejection]:
    """Where two messages may differ about some day of a supply point, each gives a rejection that names the other.

    `named` pairs each message with its supply points. A read waits for the end unless its own alone names its point.
    """
    messages = Spool[str]()
    waiting = Spool[_Record]()
    for message, point in named:
        messages.add(point, message)
    for message, taken in found:
        if isinstance(taken, Rejection):
            given = json.loads(taken.original or "{}")
            days = given.get("previous_read_date", str(date.min)), given.get("read_date", str(date.max))
            waiting.add(given.get("supply_point_id"), _Record(message, *days))
            yield taken
        elif set(messages.at((read := taken[0]).supply_point_id)) == {message}:
            yield taken
        else:
            record = _Record(message, str(read.previous_read_date), str(read.read_date), taken)
            waiting.add(read.supply_point_id, record)
    for records in map(list, waiting.groups()):
        yield from _without_rivals(records, messages)


def _without_rivals(records: Sequence[_Record], messages: Spool[str]) -> Iterator[ReadOrRejection]:
    for record in records:
        if record.read is None:
            continue
        read, source = record.read
        rivals = [other.message for other in records if other.message != record.message and _differ(record, other)]
        # A message that is cut off may name the point, and give no record of it.
        rivals += sorted({*messages.at(read.supply_point_id)} - {other.message for other in records})
        if rivals:
            where = within(source.place or record.message, Message("place.supply_point", number=read.supply_point_id))
            yield Rejection.of(Invalid({where: Message("grid.reissued", other=rivals[0])}), source, read.ids)
        else:
            yield read, source


def _differ(one: _Record, other: _Record) -> bool:
    are_the_same = one.read and other.read and one.read[0].event_id == other.read[0].event_id
    return one.start < other.end and other.start < one.end and not are_the_same
