"""`ryokin rebill`."""

from collections import Counter
from typing import Annotated

from ryokin_cli.options import (
    AllowPlaceholders,
    Archive,
    By,
    DataDir,
    FirstMonth,
    Json,
    LastMonth,
    OnlyMonth,
    OnlyPlan,
    OnlyPoint,
    Redis,
    option,
    selection_from,
)
from ryokin_cli.output import counted, emit, finish, remark


def rebill(
    apply: Annotated[bool, option("--apply", None, "Issue the revisions. Needs --reason.")] = False,
    reason: Annotated[str | None, option("--reason", "TEXT", "Why; it is kept in each new revision.")] = None,
    refunds_only: Annotated[bool, option("--refunds-only", None, "Repay overcharges, and waive the rest.")] = False,
    month: OnlyMonth = None,
    first: FirstMonth = None,
    last: LastMonth = None,
    supply_point: OnlyPoint = None,
    plan: OnlyPlan = None,
    allow_placeholders: AllowPlaceholders = False,
    by: By = None,
    as_json: Json = False,
    archive_url: Archive = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Revise bills after a price or contract is corrected.

    Rates each live period again under the published catalog and today's contracts, and shows the
    bills that differ. Nothing changes without --apply. Reads that have left Redis come from the archive.

    A waiver is no credit: a later refund is set against it first, and a rebill without --refunds-only
    charges it. Either is shown and logged as taken back.
    """
    from ryokin import Unusable
    from ryokin_audit.reads import archived_bills
    from ryokin_billing.rebill import Rebill
    from ryokin_cli.session import actor_for, with_redis
    from ryokin_cli.views import yen
    from ryokin_operations.settings import SiteSettings
    from ryokin_streams.server.connection import Connection

    if apply and not reason:
        raise Unusable("--apply needs --reason, which auditors will see in each new revision")
    selection = selection_from(month, first, last, supply_point, plan)
    settings = SiteSettings.load(
        archive_url=archive_url, redis_url=redis_url, data_dir=data_dir, allow_placeholders=allow_placeholders or None
    )
    counts: Counter[str] = Counter()

    async def work(connection: Connection) -> None:
        policy = await settings.policy(connection)
        actor = await actor_for(connection, by, reason)
        job = Rebill(
            policy=policy, selection=selection, actor=actor, archived=archived, apply=apply, refunds_only=refunds_only
        )
        async for found in job.run(connection):
            counts[found["type"]] += 1
            counts.update({name: found.get(name, 0) for name in ("delta_yen", "waived_yen", "taken_back_yen")})
            if found["type"] == "revision":
                amounts = f"{yen(found['total_yen'])} ({yen(found['delta_yen'], signed=True)})"
                text = f"revision {found['revision']}  {found['billing_month']}  {found['plan']}  {amounts}"
            elif found["type"] == "waived":
                text = f"stands  {found['billing_month']}  {yen(found['waived_yen'])} waived"
            elif found["type"] == "waived-before":
                text = f"stands  {found['billing_month']}  {yen(found['still_waived_yen'])} waived before"
            elif found["type"] == "waiver-taken-back":
                text = f"{found['billing_month']}  {yen(found['taken_back_yen'])} of an earlier waiver taken back"
            else:
                text = f"cannot be rated, and stands: {found['message']}"
            emit(as_json, found, f"{found['bill_id']}  {text}")

    with archived_bills(settings) as archived:
        with_redis(settings, work, access="change" if apply else "look")
    if refunds_only:
        totals = {"refunded_yen": -counts["delta_yen"], "waived": counts["waived"], "waived_yen": counts["waived_yen"]}
        text = (
            f"{'Waived' if apply else 'Would waive'} {yen(counts['waived_yen'])} "
            f"on {counted(counts['waived'], 'bill')}."
        )
        totals["taken_back_yen"] = counts["taken_back_yen"]
        emit(as_json, {"type": "summary", "revisions": counts["revision"], **totals}, text)
    if counts["taken_back_yen"]:
        remark(
            f"Warning: {yen(counts['taken_back_yen'])} of earlier waivers {'are' if apply else 'would be'} taken back, "
            f"on {counted(counts['waiver-taken-back'], 'bill')}. A later change is set against the waiver first. "
            "To let the customer keep it, use `ryokin adjust`."
        )
    summary = f"{counted(counts['revision'], 'revision')} {'issued' if apply else 'would be issued'}"
    remark(f"{summary}, {yen(counts['delta_yen'], signed=True)} in all; {counts['not-rated']:,} could not be rated")
    finish(counts["not-rated"] or (counts["revision"] and not apply))
