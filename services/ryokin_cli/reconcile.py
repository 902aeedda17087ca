"""`ryokin reconcile`."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Annotated

from ryokin_cli.options import (
    AllowPlaceholders,
    Archive,
    By,
    DataDir,
    Invoicing,
    Json,
    OnlyMonth,
    OptionalWhy,
    Redis,
    month_from,
    option,
)
from ryokin_cli.output import counted, emit, finish, progress_bar, remark, show, show_json

if TYPE_CHECKING:
    from ryokin_operations.reconcile import Finding
    from ryokin_streams.server.connection import Connection

_EXAMPLES = 10


class _Report:
    """Findings counted by their kind, their store and the command that mends them."""

    def __init__(self, as_json: bool) -> None:
        self.counts: Counter[tuple[str, str, str]] = Counter()
        self.bills = self.differences = 0
        self._as_json = as_json

    def add(self, finding: Finding) -> None:
        key = finding.kind, finding.store, finding.mend
        self.counts[key] += 1
        self.differences += finding.is_difference
        if self._as_json:
            show_json(finding.record())
        elif self.counts[key] <= _EXAMPLES and finding.is_difference:
            show(str(finding))

    def close(self, compared: list[str], away: dict[str, str]) -> None:
        words = {"missing": "missing from", "on-its-way": "on the way to", "yen": "with other yen in"}
        lines = [
            f"{count:,} {words[kind]} the {store}: {mend}" for (kind, store, mend), count in sorted(self.counts.items())
        ]
        lines += [f"The {name} was not reached: {cause}" for name, cause in away.items()]
        lines.append(
            f"Compared {counted(self.bills, 'bill')} in the {', '.join(compared)}: "
            f"{counted(self.differences, 'difference')}."
        )
        counts = {
            "bills": self.bills,
            "differences": self.differences,
            "on_the_way": self.counts.total() - self.differences,
        }
        emit(self._as_json, {"type": "summary", **counts, "compared": compared, "not_reached": away}, "\n".join(lines))


def reconcile(
    month: OnlyMonth = None,
    without: Annotated[
        list[str] | None, option("--without", "STORE", "For a site that has no archive, or no invoicing.")
    ] = None,
    settle: Annotated[
        bool, option("--settle", None, "Where yen differ, issue a revision that makes them agree. Needs --reason.")
    ] = False,
    reason: OptionalWhy = None,
    by: By = None,
    allow_placeholders: AllowPlaceholders = False,
    as_json: Json = False,
    archive_url: Archive = None,
    invoicing_url: Invoicing = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Compare the ledger, the archive and the invoicing store.

    They must have the same revisions of each bill, and the same yen. A bill that is still on its way to a
    store is no difference. Exits 1 on a difference, naming the command that mends it, or if a store could
    not be reached.
    """
    import asyncio

    from ryokin import Unusable
    from ryokin_audit.reads import archived_bills
    from ryokin_cli.session import actor_for, with_redis
    from ryokin_operations import recovery
    from ryokin_operations.reconcile import Reconciliation
    from ryokin_operations.settings import SiteSettings
    from ryokin_operations.stores import ARCHIVE, INVOICING, LEDGER, open_stores
    from ryokin_streams.health import health_of

    if set(without or ()) - {ARCHIVE, INVOICING} or (settle and not reason):
        raise Unusable("--settle needs --reason" if settle and not reason else "--without takes archive or invoicing")
    where = {"archive_url": archive_url, "invoicing_url": invoicing_url, "redis_url": redis_url, "data_dir": data_dir}
    settings = SiteSettings.load(allow_placeholders=allow_placeholders or None, **where)
    month, report, reached, faults = month and month_from(month), _Report(as_json), list[str](), list[str]()

    async def compare(connection: Connection | None) -> None:
        reached.extend([LEDGER] * bool(connection) + [*stores.by_name])
        reconciliation, settled = Reconciliation(connection, stores, month), set()
        async for finding in reconciliation.findings(progress):
            if connection and settle and finding.kind == "yen" and finding.bill_id not in settled:
                policy, actor = await settings.policy(connection), await actor_for(connection, by, reason)
                settled.add(finding.bill_id)
                with archived_bills(settings) as archived:
                    delta_yen = await recovery.settle(connection, policy, finding, stores.postings, actor, archived)
                remark(f"Settled {finding.bill_id}: {delta_yen:+,} yen")
            elif finding.bill_id not in settled:
                report.add(finding)
        report.bills = reconciliation.bills
        if connection:
            health = await health_of(connection)
            faults.extend(health.faults)
            for line in (*(f"Warning: {warning}" for warning in health.warnings), *health.faults):
                remark(line)

    with open_stores(settings, without or ()) as stores, progress_bar("Comparing") as progress:
        away = {name: str(error) for name, error in stores.away.items()}
        try:
            with_redis(settings, compare, access="change" if settle else "look")
        except Unusable as error:
            if reached:
                raise
            away[LEDGER] = str(error)
            asyncio.run(compare(None))
    report.close(reached, away)
    finish(report.differences or away or faults)
