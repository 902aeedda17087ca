"""Reads from several messages, of which one may be the reissue of another. Nothing in them says which is the later."""

from collections.abc import Iterable, Iterator

from ryokin.errors import Invalid
from ryokin.events.rejection import Rejection, Source
from ryokin.files.grid.records import FromMessage
from ryokin.files.reads.from_fields import ReadOrRejection
from ryokin.model.read import Read
from ryokin.spool import Spool
from ryokin_messages.message import Message, within


def unless_reissued(found: Iterable[FromMessage], named: Iterable[tuple[str, str]]) -> Iterator[ReadOrRejection]:
    """Where two messages differ about some day of a supply point, each gives a rejection that names the other.

    `named` pairs each message with its supply points. A read waits for the end unless its own alone names its point.
    """
    with Spool[str]() as messages, Spool[tuple[str, Read, Source]]() as spool:
        for message, point in named:
            messages.add(point, message)
        for message, taken in found:
            if isinstance(taken, Rejection) or set(messages.at(taken[0].supply_point_id)) == {message}:
                yield taken
            else:
                spool.add(taken[0].supply_point_id, (message, *taken))
        for own in map(list, spool.groups()):
            for message, read, source in own:
                if rival := next((name for name, other, _ in own if name != message and _differ(read, other)), None):
                    which = Message("place.supply_point", number=read.supply_point_id)
                    problems = {within(source.place or message, which): Message("grid.reissued", other=rival)}
                    yield Rejection.of(Invalid(problems), source, read.ids)
                else:
                    yield read, source


def _differ(one: Read, other: Read) -> bool:
    overlap = one.previous_read_date < other.read_date and other.previous_read_date < one.read_date
    return overlap and one.event_id != other.event_id
