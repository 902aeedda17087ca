"""`ryokin compare`."""

from collections import defaultdict
from pathlib import Path

from ryokin.errors import Unusable
from ryokin.price_review.parallel_run import Compared, Pattern
from ryokin_app.bills.comparing import compare, ours_at_the_site, ours_from_files
from ryokin_app.site import Site
from ryokin_cli.options import LAYER, MONTH, argument, option
from ryokin_cli.output import (
    emit,
    finish,
    prints_json,
    remark,
    repeat_warnings,
    say,
    show,
    show_table,
    sum_up,
    words,
    yen_or,
)
from ryokin_cli.running import ALLOW_PLACEHOLDERS, ARCHIVE_URL, REDIS_URL, site_command
from ryokin_cli.terminal import progress_bar
from ryokin_messages.message import Message, Phrase

_EXAMPLES = 5


@site_command("compare", ALLOW_PLACEHOLDERS, ARCHIVE_URL, REDIS_URL)
async def compare_with_another_system(
    site: Site,
    path: Path = argument(
        "FILE", "The other system's bills: supply_point_id and total_yen, with any dates, usage and lines."
    ),
    month: str = MONTH,
    reads: Path | None = option("--reads", "FILE", "Rate these reads, without a site. Needs --contracts."),
    contracts: Path | None = option("--contracts", "FILE", "Contracts, one row a version."),
    layer: Path | None = LAYER,
) -> None:
    """Set another system's bills for a month against ours.

    It gives the first cause that fits each difference, and exits 1 if there is any.
    """
    if bool(reads) != bool(contracts) or (layer and not reads):
        raise Unusable(Phrase("--reads and --contracts go together, and --catalog needs both"))
    same = 0
    bad_rows = 0
    patterns = defaultdict[tuple[str, str], Pattern](Pattern)

    def report(problem: Message) -> None:
        nonlocal bad_rows
        bad_rows += 1
        remark(problem)

    if reads and contracts:
        ours = ours_from_files(site, month, reads, contracts, layer, report)
    else:
        ours = ours_at_the_site(site, month)
    with progress_bar(say("Comparing"), beside_output=True):
        async for found in compare(path, month, ours, report):
            if found.cause is None:
                same += 1
                continue
            (pattern := patterns[found.cause, found.plan or ""]).add(found)
            if prints_json() or pattern.bills <= _EXAMPLES:
                emit({"type": "difference", **found._asdict()}, _line(found))
    counts = {"same": same, "different": sum(own.bills for own in patterns.values()), "bad_rows": bad_rows}
    if patterns:
        rows = [(*key, own.bills, own.yen, _pattern(own)) for key, own in sorted(patterns.items())]
        show()
        show_table([say("cause|plan|bills|ours less theirs|pattern").split("|"), *rows])
    sum_up(counts, say("{same:,} the same, {different:,} different; {bad_rows:# bad row}.", **counts))
    repeat_warnings()
    finish(patterns or bad_rows or not same)


def _line(found: Compared) -> str:
    amounts = {"ours": yen_or("-", found.ours_yen), "theirs": yen_or("-", found.theirs_yen)}
    text = say(
        "{point}  {cause}  ours {ours}, theirs {theirs}", point=found.supply_point_id, cause=found.cause, **amounts
    )
    return f"{text}  ({words(found.why)})" if found.why else text


def _pattern(own: Pattern) -> str:
    if own.bills > 1 and own.each_yen:
        return say("{yen:+¥} on each", yen=own.each_yen)
    if own.bills > 1 and (price := own.unit_price):
        return say("{price:+¥} a kWh or m³ on all {n:,} bills", price=price, n=own.bills)
    return ""
