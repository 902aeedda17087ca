"""`ryokin invoicing addresses`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from ryokin_cli.options import DataDir, Invoicing, Json, group, parsed
from ryokin_cli.output import counted, emit, finish, progress_bar, remark, repeat_warnings

app = group("Keep the addresses that statements go to.")


@app.command("import")
def import_(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="customer_id, billing_name, postal_code, address, building.")
    ],
    as_json: Json = False,
    invoicing_url: Invoicing = None,
    data_dir: DataDir = None,
) -> None:
    """Load postal addresses and billing names, one row a customer.

    They go to the invoicing store alone, never to the streams or the archive.
    """
    from ryokin_invoicing.addresses import Address, addresses_in, store_addresses
    from ryokin_invoicing.database import open_postings
    from ryokin_invoicing.settings import InvoicingSettings

    bad_rows = 0

    def sound(items: Iterator[Address | str]) -> Iterator[Address]:
        nonlocal bad_rows
        for item in items:
            if isinstance(item, str):
                bad_rows += 1
                remark(item)
            else:
                yield item

    settings = InvoicingSettings.load(data_dir=data_dir, invoicing_url=invoicing_url)
    with open_postings(settings) as postings, progress_bar("Loading") as progress:
        count, cleared = store_addresses(postings, sound(addresses_in(path, progress)))
    text = f"Loaded the addresses of {counted(count, 'customer')}; {counted(bad_rows, 'bad row')}."
    emit(as_json, {"type": "summary", "loaded": count, "bad_rows": bad_rows, "cleared": cleared}, text)
    for field, times in cleared.items():
        remark(f"Warning: {counted(times, 'customer')} had a {field}, and now none; a row replaces the whole address.")
    repeat_warnings()
    finish(bad_rows or not count)


@app.command()
def erase(
    customer_id: Annotated[str, typer.Argument(metavar="CUSTOMER_ID", help="お客さま番号.")],
    as_json: Json = False,
    invoicing_url: Invoicing = None,
    data_dir: DataDir = None,
) -> None:
    """Erase a customer's address and billing name. Exits 1 if there was none."""
    from ryokin.files.tables import cells
    from ryokin_invoicing.addresses import erase_address
    from ryokin_invoicing.database import open_postings
    from ryokin_invoicing.settings import InvoicingSettings

    with open_postings(InvoicingSettings.load(data_dir=data_dir, invoicing_url=invoicing_url)) as postings:
        erased = erase_address(postings, parsed("CUSTOMER_ID", cells.code, customer_id))
    text = "Erased. Backups and written statements still have it." if erased else "That customer has no address here."
    emit(as_json, {"type": "summary", "erased": erased}, text)
    finish(not erased)
