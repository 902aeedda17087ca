"""Commands that write a layer, or a part of one."""

from pathlib import Path

from ryokin.files.tables import cells
from ryokin.layers.jepx import market_means, read_spot_prices, write_areas, write_into_layer
from ryokin.layers.load import load_catalog
from ryokin.layers.starter import prices_yaml, write_starter
from ryokin.price_review.rebase import rebase
from ryokin_cli.options import LAYER, argument, command, option, required
from ryokin_cli.output import emit, finish, prints_json, say, show, tell, warn, words


@command("catalog init", has_json=False)
def init(folder: Path = argument("DIR", "The folder to write.")) -> None:
    """Write a layer with every placeholder to be replaced."""
    for path in write_starter(folder, load_catalog()):
        show(say("Wrote {path}", path=path))
    show(say("Edit them, then run `ryokin catalog check --catalog {folder}`.", folder=folder))


@command("catalog import-jepx")
def import_jepx(
    files: list[Path] = argument("FILE...", "JEPX's spot_summary files."),
    layer: Path = required("--catalog", "DIR", "The layer to write into."),
    month: str | None = option("--month", "YYYY-MM", "Only this billing month's windows.", cells.month),
) -> None:
    """Write JEPX's spot prices and market means into a layer.

    Every area's half-hour prices go to spot/AREA.csv. Chubu's means go to indices.csv, for each window that
    lies within the files' dates; one with a missing slot is refused. Exits 1 then, or if --month gets no mean.
    """
    areas = read_spot_prices(files)
    means, refused = market_means(load_catalog(), areas.get("chubu", {}), month)
    gaps = write_areas(layer, areas)
    tell("Wrote the half-hour prices of {areas:, } to {folder}.", areas=list(areas), folder=layer / "spot")
    for gap in gaps:
        warn(gap)
    for row in means:
        emit(row.model_dump(include={"series", "period", "value"}), f"{row.series},{row.period},{row.value}")
    for problem in refused:
        tell("Refused {problem}", problem=problem)
    if means:
        tell("Wrote {n:# row} to {path}.", n=len(means), path=write_into_layer(layer, means))
    elif not refused:
        tell("No market mean was written, as the files hold no whole window of Chubu's prices.")
    finish(refused or (month and not means))


@command("catalog rebase")
def level_prices(
    plan: str = required("--plan", "ID", "A plan whose fuel formula is revised."),
    month: str = required("--month", "YYYY-MM", "The reference month. The terms use 2025-12.", cells.month),
    layer: Path | None = LAYER,
) -> None:
    """Find energy prices that keep the burden level.

    New price = old price + the old fuel unit price for the month − the new formula's. Prints the plan's
    revised prices as YAML for a layer.
    """
    result = rebase(load_catalog(layer), plan, month)
    units = {"old_unit": result.old_unit, "new_unit": result.new_unit, "standing": result.new.standing}
    for (item, old), (_, new) in zip(result.old.energy_figures(), result.new.energy_figures(), strict=True):
        working = f"{old.value} + ({result.old_unit}) − ({result.new_unit}) = {new.value}"
        record = {"item": item, "old_price": old.value, "new_price": new.value, **units}
        emit(record, f"# {words(item)}: {working}")
    if not prints_json():
        print(prices_yaml({plan: [result.new]}), end="")
