"""Whom a paper is addressed to. A paper that has been issued keeps its recipient, in the invoicing store alone."""

import re
import unicodedata
from collections.abc import Collection, Mapping

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, select, update

from ryokin_invoicing import schema
from ryokin_sql.store import insert_rows

_ORGANISATION = re.compile(
    r"会社|法人|組合|\((株|有|同|資|名|社|財|医|学|福|宗|一社|一財)\)|\b(Inc|Ltd|LLC|K\.K|Co|Corp)\b"
    r"|(商店|食堂|商会|商事|工場|工業|工房|産業|製作所|事務所|営業所|研究所|役所|役場|店舗|支店|本店|銀行|金庫|病院|医院|クリニック|学校|大学|学園|幼稚園|保育園"
    r"|協会|自治会|町内会|委員会|センター|ホテル|旅館|神社|[部課局係])$"
)
# Family names such as 阿部 end as a department does.
_SHORTEST_ORGANISATION = 4
_HAS_A_TITLE = re.compile(r"(様|様方|さま|御中|殿|各位)$")


class Recipient(msgspec.Struct, frozen=True, omit_defaults=True):
    """`name` is None if neither the contract nor the address gives one."""

    customer_id: str
    name: str | None
    honorific: str | None = None
    postal_code: str | None = None
    address: str | None = None
    building: str | None = None

    def as_kept(self, kept: "Recipient | None") -> "Recipient":
        """A paper keeps its recipient. If it had no address, it takes today's, so that it can be posted."""
        if kept is None:
            return self
        return kept if kept.address else replace(self, name=kept.name, honorific=kept.honorific)

    @property
    def addressed_as(self) -> str:
        """御中 for an organisation and 様 for a person, unless the name has its title already."""
        name = (self.name or self.customer_id).strip()
        if self.honorific:
            return f"{_HAS_A_TITLE.sub('', name).removesuffix(self.honorific).strip()} {self.honorific}"
        if _HAS_A_TITLE.search(name):
            return name
        return f"{name} {'御中' if _is_an_organisation(name) else '様'}"


def _is_an_organisation(name: str) -> bool:
    narrow = unicodedata.normalize("NFKC", name)
    return len(narrow) >= _SHORTEST_ORGANISATION and bool(_ORGANISATION.search(narrow))


def recipients_today(connection: Connection, names: Mapping[str, str | None]) -> dict[str, Recipient]:
    """By customer. A billing name comes first, then the one in `names`, and then that on the latest bill."""
    column, standing = schema.addresses.c, schema.standing.c
    rows = connection.execute(select(schema.addresses).where(column.customer_id.in_(names)))
    known = {row.customer_id: row for row in rows}
    named = select(standing.customer_id, standing.customer_name).where(standing.customer_name.is_not(None))
    unnamed = [customer_id for customer_id, name in names.items() if not name]
    bills = connection.execute(named.where(standing.customer_id.in_(unnamed)).order_by(standing.billing_month))
    on_bills = {bill.customer_id: bill.customer_name for bill in bills}
    recipients = {}
    for customer_id, given in names.items():
        name = given or on_bills.get(customer_id)
        if row := known.get(customer_id):
            place = row.postal_code, row.address, row.building
            recipients[customer_id] = Recipient(customer_id, row.billing_name or name, row.honorific, *place)
        else:
            recipients[customer_id] = Recipient(customer_id, name)
    return recipients


def keep_recipients(connection: Connection, by_document: Mapping[str, Recipient]) -> None:
    rows = [(document, own.customer_id, msgspec.json.encode(own).decode()) for document, own in by_document.items()]
    insert_rows(connection, schema.recipients, rows, unless_there=True)


def kept_recipients(connection: Connection, documents: Collection[str]) -> dict[str, Recipient]:
    """A store that has been rebuilt has none for the papers that came back to it."""
    column = schema.recipients.c
    rows = connection.execute(select(column.document, column.body).where(column.document.in_(documents)))
    return {document: msgspec.json.decode(body, type=Recipient) for document, body in rows}


def erase_kept_addresses(connection: Connection, customer_id: str) -> int:
    """The names stay, as a qualified invoice's copy must have them. Returns the number of papers that keep one."""
    column = schema.recipients.c
    documents = connection.scalars(select(column.document).filter_by(customer_id=customer_id)).all()
    kept = kept_recipients(connection, documents)
    for document, own in kept.items():
        body = msgspec.json.encode(Recipient(customer_id, own.name, own.honorific)).decode()
        connection.execute(update(schema.recipients).filter_by(document=document).values(body=body))
    return len(kept)
