"""Contracts that have no bill."""

from collections import Counter
from typing import Any

from ryokin_app.reads.missing import Gap, NoBill, ReadingStep, missing_bills
from ryokin_app.site import Site
from ryokin_cli.options import MONTH
from ryokin_cli.output import emit, finish, say, tell
from ryokin_cli.running import REDIS_URL, site_command


@site_command("reads missing", REDIS_URL)
async def missing(site: Site, month: str = MONTH) -> None:
    """List contracts with no bill for a month, gaps and steps.

    A gap is contracted days between two billed periods. A step is a reading that does not follow on from
    the period before. Exits 1 if there is any.
    """
    counts = Counter[str]()
    async for found in missing_bills(site, month):
        record, text = _described(found)
        counts[record["type"]] += 1
        emit(record, f"{found.supply_point_id}  {text}")
    figures = {"month": month, "n": counts["no-bill"], "gaps": counts["gap"], "steps": counts["step"]}
    tell("{n:# contract} with no bill for {month}; {gaps:# gap}; {steps:# step}.", **figures)
    finish(counts)


def _described(found: NoBill | Gap | ReadingStep) -> tuple[dict[str, Any], str]:
    fields = found._asdict()
    if isinstance(found, Gap):
        record = {"type": "gap", "supply_point_id": found.supply_point_id, "from": found.first, "to": found.last}
        return record, say("gap between the readings of {first} and {last}", **fields)
    if isinstance(found, ReadingStep):
        text = say("step on {on}: closed at {closing_reading}, opened at {previous_reading}", **fields)
        if found.billed_twice:
            text += say(", so {billed_twice:,} are billed twice", **fields)
        return {"type": "step", **fields}, text
    parts = [say("no bill"), found.customer_id, found.plan]
    if found.held:
        parts.append(say("(held: {held:, })", **fields))
    if found.starts_this_month:
        parts.append(say("(starts this month, perhaps after the reading day)"))
    return {"type": "no-bill", **fields}, "  ".join(parts)
