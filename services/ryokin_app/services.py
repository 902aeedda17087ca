"""Runs the three services, and trims what they have finished with."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

from ryokin_app.site import Site
from ryokin_audit.service import AuditService
from ryokin_billing.summary import Summary
from ryokin_billing.supervisor import run_workers
from ryokin_invoicing.service import InvoicingService
from ryokin_streams.consuming.monitoring import monitoring
from ryokin_streams.consuming.retention import Trimmed, drop_group
from ryokin_streams.consuming.retries import ServiceState
from ryokin_streams.server.connection import Connection


class Stored(NamedTuple):
    """What a consumer took into its store, and how many problems it logged."""

    records: int
    problems: int


def serve_billing(site: Site) -> Summary | None:
    """The workers make their own connections. None if one of them failed."""
    return run_workers(site.billing_settings)


async def serve_audit(site: Site, *, once: bool, from_start: bool = False) -> Stored:
    async with site.redis("set up") as connection:
        with _watched(AuditService.name, site, connection, once) as state:
            service = AuditService(connection, site.archive("create"), site.audit_settings)
            if from_start:
                await service.rewind()
            await (service.drain() if once else service.serve(state))
    return Stored(service.archived, service.problems)


async def serve_invoicing(site: Site, *, once: bool) -> Stored:
    async with site.redis("set up") as connection:
        with _watched(InvoicingService.name, site, connection, once) as state:
            service = InvoicingService(connection, site.invoicing(create=True), site.invoicing_settings)
            await (service.drain() if once else service.serve(state))
    return Stored(service.posted, service.problems)


@contextmanager
def _watched(name: str, site: Site, connection: Connection, once: bool) -> Iterator[ServiceState]:
    """The health port opens before the store does, whose migration may outlast a probe's patience."""
    state = ServiceState(connection.reconnect)
    with nullcontext() if once else monitoring(name, site.settings, state):
        yield state


async def trim(site: Site, groups_to_drop: Sequence[str] = ()) -> tuple[list[Trimmed], int]:
    """What has gone from each stream, and the number of problems met on the way."""
    archive = site.archive("append")
    async with site.redis("change") as connection:
        for name in groups_to_drop:
            await drop_group(connection, name)
        service = AuditService(connection, archive, site.audit_settings)
        return await service.trim(), service.problems
