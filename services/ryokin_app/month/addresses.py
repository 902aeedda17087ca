"""The addresses that statements go to."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ryokin.progress import Progress
from ryokin_app.site import Site
from ryokin_invoicing import addresses
from ryokin_messages.message import Message


class LoadedAddresses(NamedTuple):
    """`cleared` counts, by field, the customers who had a value there and now have none."""

    loaded: int
    bad_rows: int
    cleared: Counter[str]


def import_addresses(
    site: Site, path: Path, report: Callable[[Message], None], progress: Progress | None = None
) -> LoadedAddresses:
    bad_rows = 0

    def sound_rows() -> Iterator[addresses.Address]:
        nonlocal bad_rows
        for item in addresses.addresses_in(path, progress):
            if isinstance(item, Message):
                bad_rows += 1
                report(item)
            else:
                yield item

    with site.invoicing() as postings:
        loaded, cleared = addresses.store_addresses(postings, sound_rows())
    return LoadedAddresses(loaded, bad_rows, cleared)


def erase_address(site: Site, customer_id: str) -> tuple[bool, int]:
    """Whether there was one; and how many issued papers keep the name that they were addressed to."""
    with site.invoicing() as postings:
        return addresses.erase_address(postings, customer_id)
