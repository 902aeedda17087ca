"""Looking at a layer, and trying it out."""

from collections.abc import Iterator
from pathlib import Path

from ryokin.errors import Unusable
from ryokin.files.tables import cells
from ryokin.layers.examples import try_examples
from ryokin.layers.load import load_catalog
from ryokin.price_review.month_needs import PlanMonth, plans_in
from ryokin_app.catalogs import check_catalog
from ryokin_app.contracts import plans_in_use
from ryokin_app.site import Site
from ryokin_cli.options import LAYER, command, option, required, switch
from ryokin_cli.output import emit, finish, remark, say, show, show_json, show_table, sum_up, warn, words
from ryokin_cli.running import REDIS_URL, site_command
from ryokin_messages.message import Message, Phrase, Words

FOR_MONTH = option("--month", "YYYY-MM", "The billing month.", cells.month)


@site_command("catalog check", REDIS_URL)
async def check(
    site: Site,
    layer: Path | None = LAYER,
    month: str | None = FOR_MONTH,
    named: list[str] | None = option("--plan", "ID", "Only this plan, by id or name. May be repeated."),
    in_use: bool = switch("--in-use", "Only the plans of the loaded contracts."),
) -> None:
    """Check a catalog, and what a month still needs.

    Lists placeholders, checks that are off, and published unit prices that disagree with their inputs.
    With --month, says which plans can be billed and prints the missing rows of indices.csv, ready to
    fill in. It looks at the layer's `plans_sold` if there are any, unless --plan or --in-use is given.
    """
    catalog = load_catalog(layer)
    used = sorted(await plans_in_use(site, catalog)) if in_use else []
    if in_use and not used:
        raise Unusable(Phrase("--in-use: no contract is loaded; import them first, or name the plans with --plan"))
    found = check_catalog(catalog, month, [*(named or ()), *used])
    emit({"type": "catalog", "hash": catalog.hash}, say("Catalog {hash} loads.", hash=catalog.hash))
    _show_month(found.plans, month or "")
    if found.placeholders:
        show("\n" + say("Placeholders, to be replaced in a layer (`ryokin catalog init` writes one):"))
    for place in found.placeholders:
        emit({"type": "placeholder", "place": place}, f"  {place}")
    if off := found.checks_off:
        emit({"type": "checks-off", "checks": off}, "\n" + say("Checks on reads that are off: {off:, }", off=off))
    for plan_id, question in found.questions:
        emit({"type": "question", "plan": plan_id, "question": question}, f"\n{plan_id}: {words(question)}")
    for doubt in found.doubts:
        warn(doubt)
    for disagreement in found.disagreements:
        emit({"type": "disagreement", **disagreement._asdict()}, f"\n{words(disagreement.detail)}")
    finish(found.disagreements or any(plan.problems for plan in found.plans))


def _show_month(plans: list[PlanMonth], month: str) -> None:
    for plan in plans:
        stand_ins = sorted(plan.placeholders)
        verdict: Words = (
            say("only with placeholders: {names:, }", names=stand_ins) if stand_ins else Message("value.yes")
        )
        if plan.problems:
            verdict = say("no: {problem}", problem=plan.problems[0])
        about = {"plan": plan.plan, "billable": not plan.problems, "problems": plan.problems, "placeholders": stand_ins}
        question = say("can be billed for {month}?", month=month)
        emit({"type": "plan", **about}, f"  {plan.plan:<18} {question} {words(verdict)}")
    if rows := sorted({row for plan in plans for row in plan.missing_rows}):
        show("\n" + say("Fill these in, and add them to the layer's indices.csv:"))
        show("series,period,value,status,source")
    for series, period in rows:
        emit({"type": "missing-row", "series": series, "period": period}, f"{series},{period},,,")


@command("catalog show")
def show_prices(layer: Path | None = LAYER, month: str | None = FOR_MONTH) -> None:
    """List the plans, or a month's unit prices."""
    catalog = load_catalog(layer)
    if month:
        plans = plans_in(catalog, month)
        records = [price._asdict() for plan in plans for price in plan.unit_prices]
        notes = list(_notes_on(plans))
    else:
        records = [
            {"plan": plan_id, "name": plan.name, "supply": plan.supply, "regions": " ".join(plan.regions)}
            | {"billing_months": prices.span, "periods_from": prices.periods_from, "standing": prices.standing}
            for plan_id, plan in catalog.plans.items()
            for prices in plan.prices
        ]
        notes = [f"{say('Catalog')} {catalog.hash}"]
    for record in records:
        show_json(record)
    if records:
        show_table([list(records[0]), *(list(record.values()) for record in records)])
    remark("\n".join(["", *notes]))
    finish(not records)


def _notes_on(plans: list[PlanMonth]) -> Iterator[str]:
    yield from (f"{plan.plan}: {words(problem)}" for plan in plans for problem in plan.problems)
    for plan in (plan for plan in plans if plan.placeholders):
        yield say("{plan}: placeholders: {names:, }", plan=plan.plan, names=sorted(plan.placeholders))
    yield say("Yen with tax. net = price + adjustment − measure; the levy comes on top.")
    yield say("A 最低料金 row is for its whole block. A row marked 加算 is paid on top of the others.")


@command("catalog test")
def try_out(layer: Path = required("--catalog", "DIR", "The layer.")) -> None:
    """Run the worked examples in a layer.

    Exits 1 if any fails, or if there is none.
    """
    results = try_examples(layer, load_catalog(layer))
    for tried in results:
        emit({"type": "example", "passed": not tried.differences, **tried._asdict()}, tried.detail)
    counts = {"examples": len(results), "failed": sum(bool(tried.differences) for tried in results)}
    text = (
        say("{examples:# example}, {failed:,} failed.", **counts) if results else say("The layer has no `examples:`.")
    )
    sum_up(counts, text)
    finish(counts["failed"] or not results)
