"""`ryokin simulate`."""

import asyncio
import csv
import sys
from collections import Counter
from decimal import Decimal
from operator import attrgetter
from pathlib import Path

from ryokin.errors import Unusable
from ryokin.files.tables import cells
from ryokin.files.writing import spreadsheet_text
from ryokin.price_review.other_terms import OtherTerms, Simulated
from ryokin.selection import Selection
from ryokin_app.bills.simulation import other_terms, simulate
from ryokin_app.site import Site
from ryokin_cli.options import MONTHS_AND_POINT, WORKERS, option, switch
from ryokin_cli.output import prints_json, remark, say, show_json, sum_up, warn, words
from ryokin_cli.running import ALLOW_PLACEHOLDERS, ARCHIVE_URL, REDIS_URL, site_command
from ryokin_cli.terminal import progress_bar
from ryokin_cli.views import warn_of_an_idle_layer
from ryokin_messages.message import Phrase

_FIELDS = ("supply_point_id", "customer_id", "plan", "before_yen", "after_plan", "after_yen", "reason")
_row_of = attrgetter(*_FIELDS)
_REASONS_SHOWN = 10


@site_command("simulate", ALLOW_PLACEHOLDERS, ARCHIVE_URL, REDIS_URL)
def simulate_other_terms(
    site: Site,
    selection: Selection = MONTHS_AND_POINT,
    layer: Path | None = option("--catalog", "DIR", "With this layer over the published catalog."),
    prices_of: str | None = option("--prices-of", "YYYY-MM", "With the plans' prices of this month.", cells.month),
    moves: list[str] | None = option("--move", "A=B", "With everyone on plan A moved to B. May be repeated."),
    cheapest: bool = switch("--cheapest", "On the cheapest plan on sale for each supply point."),
    workers: int = WORKERS,
    as_csv: bool = switch("--csv", "Print CSV."),
) -> None:
    """Rate stored usage again under other prices or plans.

    It writes nothing. Fuel adjustments, special measures and the levy stay each period's own.
    """
    pairs = [move.partition("=") for move in moves or ()]
    if not (selection.first_month or selection.last_month):
        raise Unusable(Phrase("choose the usage with --month, or --from and --to"))
    if not all(before and after for before, _, after in pairs):
        raise Unusable(Phrase("--move takes two plans, such as juryo-dento-b=otoku"))

    async def ask() -> OtherTerms:
        async with site:
            return await other_terms(site, layer, prices_of, {a: b for a, _, b in pairs}, cheapest=cheapest)

    terms = asyncio.run(ask())
    totals = Counter[str]()
    reasons = Counter[str]()
    writer = csv.writer(sys.stdout)
    as_csv = as_csv and not prints_json()
    if as_csv:
        writer.writerow(_FIELDS)
    with progress_bar(say("Simulating"), beside_output=as_csv or prints_json()):
        for found in simulate(site, selection, terms, workers):
            _count(found, totals, reasons)
            if as_csv:
                writer.writerow(v if isinstance(v, int | None) else spreadsheet_text(words(v)) for v in _row_of(found))
            elif prints_json():
                row = zip(_FIELDS, _row_of(found), strict=True)
                show_json({"type": "supply-point"} | {name: value for name, value in row if value is not None})
    _show_totals(totals, reasons, as_csv)
    if not totals["compared"] and not reasons:
        warn(say("the archive has no bill of those months."))
    elif layer and not totals["touched"]:
        warn_of_an_idle_layer()
    if gap := totals["history_gap_yen"]:
        warn(say("{yen:+¥} of the change is not due to those terms, but to what the earlier system charged.", yen=gap))


def _count(found: Simulated, totals: Counter[str], reasons: Counter[str]) -> None:
    if found.after_yen is None:
        reasons[words(found.reason or "")] += 1
        return
    change = found.after_yen - found.before_yen
    totals["compared"] += 1
    totals["before_yen"] += found.before_yen
    totals["after_yen"] += found.after_yen
    totals["history_gap_yen"] += found.history_gap_yen
    totals["touched"] += change != found.history_gap_yen
    if change > 0:
        totals["pay_more"] += 1
        totals["more_yen"] += change
    elif change < 0:
        totals["pay_less"] += 1
        totals["less_yen"] -= change
    else:
        totals["pay_the_same"] += 1


def _show_totals(totals: Counter[str], reasons: Counter[str], as_csv: bool) -> None:
    names = ("compared", "before_yen", "after_yen", "pay_more", "more_yen", "pay_less", "less_yen", "pay_the_same")
    percent = Decimal(100 * (totals["after_yen"] - totals["before_yen"])) / (totals["before_yen"] or 1)
    figures: dict[str, object] = {name: totals[name] for name in names}
    figures |= {"change_percent": round(percent, 2), "not_compared": reasons.total()}
    lines = [
        say("{compared:# supply point}: {before_yen:¥} before, {after_yen:¥} after ({change_percent:+}%).", **figures),
        say(
            "{pay_more:,} pay {more_yen:¥} more, {pay_less:,} pay {less_yen:¥} less, and {pay_the_same:,} the same.",
            **figures,
        ),
    ]
    if reasons:
        lines.append(say("{not_compared:,} cannot be rated on those terms, and are left out:", **figures))
        lines += [f"  {count:,}  {reason}" for reason, count in reasons.most_common(_REASONS_SHOWN)]
    if as_csv:
        remark("\n".join(lines))
    else:
        sum_up(figures, "\n".join(lines))
