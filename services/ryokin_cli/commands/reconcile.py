"""`ryokin reconcile`."""

from collections import Counter

from ryokin.errors import Unusable
from ryokin_app.recovery.comparison import Finding
from ryokin_app.recovery.reconcile import Reconciled, Settled, reconcile
from ryokin_app.site import ARCHIVE, INVOICING, Signature, Site
from ryokin_cli.options import ONLY_MONTH, option, switch
from ryokin_cli.output import finish, remark, say, show, show_json, sum_up, tell, warn, words
from ryokin_cli.running import (
    ALLOW_PLACEHOLDERS,
    ARCHIVE_URL,
    BY_AND_OPTIONAL_WHY,
    INVOICING_URL,
    REDIS_URL,
    site_command,
)
from ryokin_cli.terminal import progress_bar
from ryokin_messages.message import Message, Phrase

_EXAMPLES = 10


@site_command("reconcile", ALLOW_PLACEHOLDERS, ARCHIVE_URL, INVOICING_URL, REDIS_URL)
async def compare_the_stores(
    site: Site,
    month: str | None = ONLY_MONTH,
    without: list[str] | None = option("--without", "STORE", "For a site that has no archive, or no invoicing."),
    settle: bool = switch("--settle", "Where yen differ, issue a revision that makes them agree. Needs --reason."),
    signed: Signature = BY_AND_OPTIONAL_WHY,
) -> None:
    """Compare the ledger, the archive and the invoicing store.

    They must have the same revisions of each bill, and the same yen. A bill that is still on its way to a
    store is no difference. Exits 1 on a difference, naming the command that mends it, or if a store could
    not be reached.
    """
    if settle and not signed.reason:
        raise Unusable(Phrase("--settle needs --reason"))
    if set(without or ()) - {ARCHIVE, INVOICING}:
        raise Unusable(Phrase("--without takes archive or invoicing"))
    report = _Report()
    settling = signed if settle else None
    with progress_bar(say("Comparing")):
        done = await reconcile(site, month, report.add, without=without or (), settling=settling)
    warnings, faults = (done.health.warnings, done.health.faults) if done.health else ([], [])
    for warning in warnings:
        warn(warning)
    for fault in faults:
        remark(fault)
    report.close(done)
    finish(report.differences or done.away or faults)


class _Report:
    """Findings counted by their kind, their store and the command that mends them."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str, str]] = Counter()
        self.differences = 0

    def add(self, found: Finding | Settled) -> None:
        if isinstance(found, Settled):
            tell("Settled {bill_id}: {delta_yen:+,} yen", **found._asdict())
            return
        key = found.kind, found.store, words(found.mend)
        self.counts[key] += 1
        self.differences += found.is_difference
        show_json(found.record())
        if self.counts[key] <= _EXAMPLES and found.is_difference:
            show(found.detail)

    def close(self, done: Reconciled) -> None:
        lines = [f"{_counted(kind, store, n)}: {mend}" for (kind, store, mend), n in sorted(self.counts.items())]
        for store, cause in done.away.items():
            lines.append(say("The {store} was not reached: {cause}", store=_name_of(store), cause=cause))
        counts = {"bills": done.bills, "differences": self.differences}
        stores = list(map(_name_of, done.compared))
        lines.append(
            say("Compared {bills:# bill} in the {stores:, }: {differences:# difference}.", stores=stores, **counts)
        )
        counts["on_the_way"] = self.counts.total() - self.differences
        sum_up({**counts, "compared": done.compared, "not_reached": done.away}, "\n".join(lines))


def _name_of(store: str) -> Message:
    return Message(f"store_name.{store}")


def _counted(kind: str, store: str, n: int) -> str:
    if kind == "missing":
        return say("{n:,} missing from the {store}", n=n, store=_name_of(store))
    if kind == "twice":
        return say("{n:,} issued twice", n=n)
    if kind == "yen":
        return say("{n:,} with other yen in the {store}", n=n, store=_name_of(store))
    return say("{n:,} on the way to the {store}", n=n, store=_name_of(store))
