"""Asks the ledger whether the bills that are about to be issued may go out."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from ryokin.events.invoice import item_id_of
from ryokin.ledger.book import Book
from ryokin.model.bill import parts_of_bill_id
from ryokin_app.month.obstacles import Obstacle, name_of_kind
from ryokin_app.month.point_obstacles import obstacles_of_bill
from ryokin_app.site import Site
from ryokin_invoicing.holdings import Standing
from ryokin_messages.message import Message
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import LedgerStore


class Vetted(NamedTuple):
    """`objections` go by customer and bill. `names` are those in today's contracts, by customer."""

    objections: dict[tuple[str, str], Message]
    names: dict[str, str]


async def vet(site: Site, connection: Connection, standings: Sequence[Standing]) -> Vetted:
    by_point = defaultdict[str, list[tuple[date, Standing]]](list)
    vetted = Vetted({}, {})
    for standing in standings:
        if item_id_of(standing.subject) is None:
            point, start = parts_of_bill_id(standing.subject)
            by_point[point].append((start, standing))
    policy = await site.policy(connection)
    archived = site.archived_bills
    for keys, points in connection.by_partition(by_point).items():
        snapshot = await LedgerStore(connection, keys).open(points, policy)
        starts = {p: [start for start, _ in by_point[p] if _is_open(book, start)] for p, book in snapshot.books.items()}
        await snapshot.load_reads(starts, archived)
        for point, book in snapshot.books.items():
            for start, standing in by_point[point]:
                if objection := _objection_to(book, start, standing):
                    vetted.objections[standing.customer_id, standing.subject] = objection
                for version in book.contracts:
                    if version.customer_id == standing.customer_id and version.customer_name:
                        vetted.names[version.customer_id] = version.customer_name
    return vetted


def _is_open(book: Book, start: date) -> bool:
    entry = book.account.entries.at(start)
    return bool(entry and entry.standing_bill) and not book.account.is_closed(start)


def _objection_to(book: Book, start: date, standing: Standing) -> Message | None:
    """The close's own obstacles, unless a person has accepted them."""
    entry = book.account.entries.at(start)
    obstacles = list[Obstacle]()
    if not book.account.is_closed(start):
        if entry is None or entry.billed is None or entry.bill_revision != standing.latest_revision:
            return Message("left_out.other_revision", revision=standing.latest_revision)
        if standing.content and entry.billed.total_yen != standing.total_yen:
            return Message("left_out.other_yen")
    if entry and standing.content:
        obstacles = list(obstacles_of_bill(book, entry))
    for obstacle in obstacles:
        if obstacle.accepted is None:
            kind, month = obstacle.kind, standing.billing_month
            return Message("left_out.obstacle", kind=name_of_kind(kind), text=obstacle.text, name=kind, month=month)
    if standing.has_placeholders and all(obstacle.kind != "placeholder" for obstacle in obstacles):
        return name_of_kind("placeholder")
    return None
