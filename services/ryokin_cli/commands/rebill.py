"""`ryokin rebill`."""

from collections import Counter
from typing import Any

from ryokin.errors import Unusable
from ryokin.selection import Selection
from ryokin_app.bills.rebill import BillsWaiver, NotRated, Rebilled, rebill
from ryokin_app.site import Signature, Site
from ryokin_cli.options import MONTHS_POINT_AND_PLAN, switch
from ryokin_cli.output import emit, finish, say, sum_up, tell, warn
from ryokin_cli.running import ALLOW_PLACEHOLDERS, ARCHIVE_URL, BY_AND_OPTIONAL_WHY, REDIS_URL, site_command
from ryokin_messages.message import Phrase

_SHOWN = (
    "bill_id",
    "revision",
    "cause",
    "supply_point_id",
    "customer_id",
    "plan",
    "billing_month",
    "total_yen",
    "delta_yen",
)


@site_command("rebill", ALLOW_PLACEHOLDERS, ARCHIVE_URL, REDIS_URL)
async def revise(
    site: Site,
    apply: bool = switch("--apply", "Issue the revisions. Needs --reason."),
    refunds_only: bool = switch("--refunds-only", "Repay overcharges, and waive the rest."),
    selection: Selection = MONTHS_POINT_AND_PLAN,
    signed: Signature = BY_AND_OPTIONAL_WHY,
) -> None:
    """Revise bills after a price or contract is corrected.

    Rates each live period again under the published catalog and today's contracts, and shows the
    bills that differ. Nothing changes without --apply. Reads that have left Redis come from the archive.

    A waiver is no credit: a later refund is set against it first, and a rebill without --refunds-only
    charges it. Either is shown and logged as taken back.
    """
    if apply and not signed.reason:
        raise Unusable(Phrase("--apply needs --reason, which auditors will see in each new revision"))
    counts = Counter[str]()
    async for found in rebill(site, selection, signed, apply=apply, refunds_only=refunds_only):
        record, text = _described(found)
        counts[record["type"]] += 1
        counts.update({name: record.get(name, 0) for name in ("delta_yen", "waived_yen", "taken_back_yen")})
        emit(record, f"{record['bill_id']}  {text}")
    if refunds_only:
        _show_waived(counts, apply)
    if counts["taken_back_yen"]:
        _warn_of_waivers_taken_back(counts["taken_back_yen"], counts["waiver-taken-back"], apply)
    n = counts["revision"]
    issued = say("{n:# revision} issued", n=n) if apply else say("{n:# revision} would be issued", n=n)
    figures = {"issued": issued, "yen": counts["delta_yen"], "failed": counts["not-rated"]}
    tell("{issued}, {yen:+¥} in all; {failed:,} could not be rated", **figures)
    finish(counts["not-rated"] or (n and not apply))


def _described(found: Rebilled) -> tuple[dict[str, Any], str]:
    if isinstance(found, NotRated):
        record = {"type": "not-rated", **found._asdict(), **found.message.record()}
        return record, say("cannot be rated, and stands: {cause}", cause=found.message)
    if isinstance(found, BillsWaiver):
        kind, text = _of_waiver(found)
        point = found.supply_point_id
        return {"type": kind, "supply_point_id": point, **found.change.figures(point)}, text
    shown = found.fields(*_SHOWN)
    text = say("revision {revision}  {billing_month}  {plan}  {total_yen:¥} ({delta_yen:+¥})", **shown)
    return {"type": "revision", **shown}, text


def _of_waiver(waiver: BillsWaiver) -> tuple[str, str]:
    month, rise = waiver.change.billing_month, waiver.change.rise_yen
    if rise > 0:
        return "waived", say("stands  {month}  {yen:¥} waived", month=month, yen=rise)
    if rise < 0:
        return "waiver-taken-back", say("{month}  {yen:¥} of an earlier waiver taken back", month=month, yen=-rise)
    return "waived-before", say("stands  {month}  {yen:¥} waived before", month=month, yen=waiver.change.ruling.yen)


def _show_waived(counts: Counter[str], apply: bool) -> None:
    totals = {name: counts[name] for name in ("waived", "waived_yen", "taken_back_yen")}
    if apply:
        text = say("Waived {waived_yen:¥} on {waived:# bill}.", **totals)
    else:
        text = say("Would waive {waived_yen:¥} on {waived:# bill}.", **totals)
    sum_up({"revisions": counts["revision"], "refunded_yen": -counts["delta_yen"], **totals}, text)


def _warn_of_waivers_taken_back(yen: int, n: int, apply: bool) -> None:
    if apply:
        text = say("{yen:¥} of earlier waivers are taken back, on {n:# bill}.", yen=yen, n=n)
    else:
        text = say("{yen:¥} of earlier waivers would be taken back, on {n:# bill}.", yen=yen, n=n)
    mend = say("A later change is set against the waiver first. To let the customer keep it, use `ryokin adjust`.")
    warn(f"{text} {mend}")
