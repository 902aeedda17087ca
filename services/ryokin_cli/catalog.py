"""`ryokin catalog`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ryokin.checks.settings import checks_off
from ryokin_cli import publishing
from ryokin_cli.options import DataDir, Json, Layer, Redis, group, month_from, option
from ryokin_cli.output import counted, emit, finish, remark, show, show_json, show_table

if TYPE_CHECKING:
    from ryokin import Catalog
    from ryokin.price_review.month_needs import PlanMonth

app = group("Check, show and publish prices and index values (料金表).")
ForMonth = Annotated[str | None, option("--month", "YYYY-MM", "The billing month.")]


@app.command()
def check(
    layer: Layer = None,
    month: ForMonth = None,
    named: Annotated[
        list[str] | None, option("--plan", "ID", "Only this plan, by id or name. May be repeated.")
    ] = None,
    in_use: Annotated[bool, option("--in-use", None, "Only the plans of the loaded contracts.")] = False,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Check a catalog, and what a month still needs.

    Lists placeholders, checks that are off, and published unit prices that disagree with their inputs.
    With --month, says which plans can be billed and prints the missing rows of indices.csv, ready to
    fill in. It looks at the layer's `plans_sold` if there are any, unless --plan or --in-use is given.
    """
    from ryokin import load_catalog
    from ryokin.price_review.month_needs import plans_in
    from ryokin.price_review.odd_figures import disagreements_in, placeholders_in, questions_about
    from ryokin.price_review.preview import new_doubts
    from ryokin.rating.terms import plans_called

    catalog, month = load_catalog(layer), month and month_from(month)
    named = [plan for name in named or () for plan in plans_called(name, catalog) or [name]]
    sold = [*named, *(_plans_in_use(catalog, redis_url, data_dir) if in_use else ())]
    sold = sold or catalog.document.retailer.plans_sold
    emit(as_json, {"type": "catalog", "hash": catalog.hash}, f"Catalog {catalog.hash} loads.")
    plans = plans_in(catalog, month, sold) if month else []
    _show_month(plans, month or "", as_json)
    places = [
        p
        for p in placeholders_in(catalog)
        if not sold or not p.startswith("plans.") or p.startswith(tuple(f"plans.{plan}." for plan in sold))
    ]
    if places and not as_json:
        show("\nPlaceholders, to be replaced in a layer (`ryokin catalog init` writes one):")
    for place in places:
        emit(as_json, {"type": "placeholder", "place": place}, f"  {place}")
    if off := checks_off(catalog):
        emit(as_json, {"type": "checks-off", "checks": off}, f"\nChecks on reads that are off: {', '.join(off)}")
    for plan_id, question in (item for item in questions_about(catalog) if item[0] in sold or not sold):
        emit(as_json, {"type": "question", "plan": plan_id, "question": question}, f"\n{plan_id}: {question}")
    for doubt in new_doubts(load_catalog(), catalog):
        remark(f"Warning: {doubt}")
    disagreements = list(disagreements_in(catalog, month))
    for found in disagreements:
        emit(as_json, {"type": "disagreement", **found._asdict()}, f"\n{found}")
    finish(disagreements or any(plan.problems for plan in plans))


def _show_month(plans: "list[PlanMonth]", month: str, as_json: bool) -> None:
    for plan in plans:
        stand_ins = sorted(plan.placeholders)
        verdict = f"only with placeholders: {', '.join(stand_ins)}" if stand_ins else "yes"
        verdict = f"no: {plan.problems[0]}" if plan.problems else verdict
        about = {"plan": plan.plan, "billable": not plan.problems, "problems": plan.problems, "placeholders": stand_ins}
        emit(as_json, {"type": "plan", **about}, f"  {plan.plan:<18} can be billed for {month}? {verdict}")
    if (rows := sorted({row for plan in plans for row in plan.missing_rows})) and not as_json:
        show("\nFill these in, and add them to the layer's indices.csv:\nseries,period,value,status,source")
    for series, period in rows:
        emit(as_json, {"type": "missing-row", "series": series, "period": period}, f"{series},{period},,,")


def _plans_in_use(catalog: "Catalog", redis_url: str | None, data_dir: Path | None) -> list[str]:
    from ryokin import Unusable
    from ryokin_billing.contracts import plans_in_use
    from ryokin_cli.session import with_redis
    from ryokin_streams.settings import Settings

    settings = Settings.load(redis_url=redis_url, data_dir=data_dir)
    if not (plans := with_redis(settings, lambda connection: plans_in_use(connection, catalog), access="look")):
        raise Unusable("--in-use: no contract is loaded; import them first, or name the plans with --plan")
    return sorted(plans)


@app.command("show")
def show_(layer: Layer = None, month: ForMonth = None, as_json: Json = False) -> None:
    """List the plans, or a month's unit prices."""
    from ryokin import load_catalog
    from ryokin.price_review.month_needs import plans_in

    catalog = load_catalog(layer)
    if month:
        plans = plans_in(catalog, month_from(month))
        records = [price._asdict() for plan in plans for price in plan.unit_prices]
        notes = [f"{plan.plan}: {problem}" for plan in plans for problem in plan.problems]
        notes += [f"{p.plan}: placeholders: {', '.join(sorted(p.placeholders))}" for p in plans if p.placeholders]
        notes += ["Yen with tax. net = price + adjustment − measure; the levy comes on top."]
        notes += ["A 最低料金 row is for its whole block. A row marked 加算 is paid on top of the others."]
    else:
        records = [
            {"plan": plan_id, "name": plan.name, "supply": plan.supply, "regions": " ".join(plan.regions)}
            | {"billing_months": prices.span, "periods_from": prices.periods_from, "standing": prices.standing}
            for plan_id, plan in catalog.plans.items()
            for prices in plan.prices
        ]
        notes = [f"Catalog {catalog.hash}"]
    if as_json:
        for record in records:
            show_json(record)
    elif records:
        show_table([list(records[0]), *(list(record.values()) for record in records)])
    remark("\n".join(["", *notes]))
    finish(not records)


@app.command("test")
def try_out(layer: Annotated[Path, option("--catalog", "DIR", "The layer.")], as_json: Json = False) -> None:
    """Run the worked examples in a layer.

    Exits 1 if any fails, or if there is none.
    """
    from ryokin import load_catalog
    from ryokin.layers.examples import try_examples

    results = try_examples(layer, load_catalog(layer))
    for tried in results:
        emit(as_json, {"type": "example", "passed": not tried.differences, **tried._asdict()}, str(tried))
    failed = sum(bool(tried.differences) for tried in results)
    text = f"{counted(len(results), 'example')}, {failed:,} failed." if results else "The layer has no `examples:`."
    emit(as_json, {"type": "summary", "examples": len(results), "failed": failed}, text)
    finish(failed or not results)


app.command()(publishing.publish)


@app.command()
def diff(layer: Layer = None, as_json: Json = False, redis_url: Redis = None, data_dir: DataDir = None) -> None:
    """Show what publishing would change. Exits 1 if anything."""
    from ryokin import load_catalog
    from ryokin.price_review.diff import changes_between
    from ryokin_cli.session import with_redis
    from ryokin_streams.settings import Settings
    from ryokin_streams.stores.catalogs import catalog_in_use

    catalog, settings = load_catalog(layer), Settings.load(redis_url=redis_url, data_dir=data_dir)
    changes = changes_between(
        with_redis(settings, lambda c: catalog_in_use(c.client), access="look", may_be_new=True), catalog
    )
    for change in changes:
        emit(as_json, change._asdict(), str(change))
    remark(f"{counted(len(changes), 'change')}.")
    finish(changes)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")]) -> None:
    """Write a layer with every placeholder to be replaced."""
    from ryokin import load_catalog
    from ryokin.layers.starter import write_starter

    for path in write_starter(folder, load_catalog()):
        show(f"Wrote {path}")
    show(f"Edit them, then run `ryokin catalog check --catalog {folder}`.")


@app.command("import-jepx")
def import_jepx(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="JEPX's spot_summary files.")],
    layer: Annotated[Path, option("--catalog", "DIR", "The layer to write into.")],
    month: Annotated[str | None, option("--month", "YYYY-MM", "Only this billing month's windows.")] = None,
    as_json: Json = False,
) -> None:
    """Write JEPX's spot prices and market means into a layer.

    Every area's half-hour prices go to spot/AREA.csv. Chubu's means go to indices.csv, for each window that
    lies within the files' dates; one with a missing slot is refused. Exits 1 then, or if --month gets no mean.
    """
    from ryokin import load_catalog
    from ryokin.layers.jepx import market_means, read_spot_prices, write_areas, write_into_layer

    areas = read_spot_prices(files)
    means, refused = market_means(load_catalog(), areas.get("chubu", {}), month and month_from(month))
    gaps = write_areas(layer, areas)
    remark(f"Wrote the half-hour prices of {', '.join(areas)} to {layer / 'spot'}.")
    for gap in gaps:
        remark(f"Warning: {gap}")
    for row in means:
        emit(as_json, row.model_dump(include={"series", "period", "value"}), f"{row.series},{row.period},{row.value}")
    for problem in refused:
        remark(f"Refused {problem}")
    if means:
        remark(f"Wrote {counted(len(means), 'row')} to {write_into_layer(layer, means)}.")
    elif not refused:
        remark("No market mean was written, as the files hold no whole window of Chubu's prices.")
    finish(refused or (month and not means))


@app.command()
def rebase(
    plan: Annotated[str, option("--plan", "ID", "A plan whose fuel formula is revised.")],
    month: Annotated[str, option("--month", "YYYY-MM", "The reference month. The terms use 2025-12.")],
    layer: Layer = None,
    as_json: Json = False,
) -> None:
    """Find energy prices that keep the burden level.

    New price = old price + the old fuel unit price for the month − the new formula's. Prints the plan's
    revised prices as YAML for a layer.
    """
    from ryokin import load_catalog
    from ryokin.layers.starter import prices_yaml
    from ryokin.price_review import rebase as rebasing

    result = rebasing.rebase(load_catalog(layer), plan, month_from(month))
    units = {"old_unit": result.old_unit, "new_unit": result.new_unit, "standing": result.new.standing}
    for (item, old), (_, new) in zip(result.old.energy_figures(), result.new.energy_figures(), strict=True):
        working = f"{old.value} + ({result.old_unit}) − ({result.new_unit}) = {new.value}"
        emit(as_json, {"item": item, "old_price": old.value, "new_price": new.value, **units}, f"# {item}: {working}")
    if not as_json:
        print(prices_yaml({plan: [result.new]}), end="")
