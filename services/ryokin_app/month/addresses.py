"""The addresses that statements go to."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ryokin.errors import StoreAway
from ryokin.occurrences import Occurrences
from ryokin.spool import Spool
from ryokin_app.contracts import all_contracts
from ryokin_app.site import Site
from ryokin_invoicing import addresses
from ryokin_invoicing.address_files import addresses_in, doubts_about
from ryokin_messages.message import Message


class LoadedAddresses(NamedTuple):
    """`cleared` counts, by field, the customers who had a value there and now have none."""

    loaded: int
    bad_rows: int
    cleared: Counter[str]


async def import_addresses(site: Site, path: Path, report: Callable[[Message], None]) -> LoadedAddresses:
    bad_rows = 0
    doubted = defaultdict[Message, Occurrences](Occurrences)

    def sound_rows() -> Iterator[addresses.Address]:
        nonlocal bad_rows
        for item in addresses_in(path):
            if isinstance(item, Message):
                bad_rows += 1
                report(item)
                continue
            for doubt in doubts_about(item):
                doubted[doubt].update([item.customer_id])
            customers.add(item.customer_id, item.customer_id)
            yield item

    customers = Spool[str]()
    loaded, cleared = addresses.store_addresses(site.invoicing(), sound_rows())
    try:
        async for contract in all_contracts(site):
            customers.remove(contract.customer_id)
        doubted[Message("address.no_contract")].update(customers)
    except StoreAway as error:
        site.warn(Message("address.customers_unchecked", cause=error.detail))
    for doubt, found in doubted.items():
        if found.count:
            site.warn(Message("customers.doubted", count=found.count, names=found.names, doubt=doubt))
    return LoadedAddresses(loaded, bad_rows, cleared)


def erase_address(site: Site, customer_id: str) -> tuple[bool, int]:
    """Whether there was one; and how many issued papers keep the name that they were addressed to."""
    return addresses.erase_address(site.invoicing(), customer_id)
