"""Whom a statement is addressed to. This is in the invoicing store alone, so it can be changed and erased."""

from collections import Counter
from collections.abc import Collection, Iterable

from pydantic import BaseModel
from sqlalchemy import Connection, delete, insert, select

from ryokin.errors import Unusable
from ryokin.events.fields import Text
from ryokin.names import searchable
from ryokin.spool import pages_of
from ryokin_invoicing.postings import Postings
from ryokin_invoicing.recipients import erase_kept_addresses
from ryokin_invoicing.schema import addresses
from ryokin_messages.message import Message

_PAGE_ROWS = 500


class Address(BaseModel):
    """With no `billing_name`, the contract's name is used."""

    customer_id: Text
    billing_name: Text | None = None
    postal_code: Text | None = None
    address: Text
    building: Text | None = None
    honorific: Text | None = None


def store_addresses(postings: Postings, new: Iterable[Address]) -> tuple[int, Counter[str]]:
    """Each takes the place of its customer's earlier one. Returns their number, and how often a field was cleared."""
    count, cleared = 0, Counter[str]()
    for some in pages_of(new, _PAGE_ROWS):
        page = {address.customer_id: address.model_dump() for address in some}
        with postings.turn() as connection:
            for earlier in connection.execute(select(addresses).where(addresses.c.customer_id.in_(page))).mappings():
                cleared.update(name for name, now in page[earlier["customer_id"]].items() if earlier[name] and not now)
            _delete(connection, page)
            rows = [row | {"search_name": searchable(row["billing_name"] or "") or None} for row in page.values()]
            connection.execute(insert(addresses), rows)
        count += len(page)
    return count, cleared


def addresses_of(postings: Postings, customer_ids: Collection[str]) -> dict[str, Address]:
    rows = postings.stream(select(addresses).where(addresses.c.customer_id.in_(customer_ids)))
    return {row.customer_id: Address.model_construct(**row._asdict()) for row in rows}


def customers_billed_as(postings: Postings, part: str, most: int) -> list[str]:
    """By part of a billing name, which is `searchable`."""
    name = addresses.c.search_name
    query = select(addresses.c.customer_id).where(name > "", name.contains(part, autoescape=True)).limit(most)
    return list(postings.scalars(query))


def erase_address(postings: Postings, customer_id: str) -> tuple[bool, int]:
    """Whether there was one; and how many issued papers keep the name that they were addressed to."""
    with postings.turn() as connection:
        found = _delete(connection, [customer_id]), erase_kept_addresses(connection, customer_id)
    if postings.engine.dialect.name == "sqlite":
        with postings.engine.connect() as connection:
            if connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar():
                raise Unusable(Message("address.still_on_disk"))
    return found


def _delete(connection: Connection, customer_ids: Collection[str]) -> bool:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("PRAGMA secure_delete = ON")
    return bool(connection.execute(delete(addresses).where(addresses.c.customer_id.in_(customer_ids))).rowcount)
