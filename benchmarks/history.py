"""A worker's rate and the ledger's size once every supply point has years of history."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from benchmarks.harness import bill_all, fresh_site, report
from ryokin.months import days_in, shift
from testbed.samples import contract, point, read
from testbed.site import Site

POINTS = 10_000
HALF_HOUR_POINTS = 600
MONTHS = [shift("2024-07", n) for n in range(33)]  # all that the built-in rates cover
_TIMED_MONTHS = 5


def write_layer_of_all_months(folder: Path) -> None:
    """Into one that `catalog init` has written."""
    with (folder / "indices.csv").open("a") as indices:
        indices.writelines(f"fuel_unit.chubu,{month},1.00,assumed,for the benchmark\n" for month in MONTHS)
    settings = folder / "settings.yaml"  # some of the months may be yet to come
    settings.write_text(settings.read_text("utf-8").replace("future: true", "future: false"), "utf-8")


@contextmanager
def site_of(points: int) -> Iterator[Site]:
    with fresh_site() as (site, _):
        write_layer_of_all_months(site.folder / "layer")
        site.run("catalog", "publish", "--catalog", "layer", "--yes")
        site.import_contracts(contract(supply_point_id=point(n), customer_id=f"C{n:08}") for n in range(points))
        yield site


def dates_of(month: str) -> dict[str, str]:
    return {"previous_read_date": f"{shift(month, -1)}-09", "read_date": f"{month}-09"}


def bill_month(site: Site, month: str) -> float:
    site.client.delete(site.key("bill-calculated"))
    dates = dates_of(month)
    site.publish(read(f"r{n}", supply_point_id=point(n), usage=str(50 + n % 650), **dates) for n in range(POINTS))
    worker = site.start("serve", "--once")
    per_second = bill_all(site, worker, POINTS)
    worker.wait()
    return per_second


def rates() -> None:
    """Each of the last months is billed on a site with all the earlier ones, and on a new site."""
    with_history, with_none = [], []
    with site_of(POINTS) as site:
        for month in MONTHS[:-_TIMED_MONTHS]:
            bill_month(site, month)
        for month in MONTHS[-_TIMED_MONTHS:]:
            with_history.append(bill_month(site, month))
            with site_of(POINTS) as new:
                with_none.append(bill_month(new, month))
    report(
        f"One worker in the last of {len(MONTHS)} months",
        median(with_history),
        "with no history",
        median(with_none),
        0.85,
    )


def size() -> None:
    with site_of(HALF_HOUR_POINTS) as site:
        for month in MONTHS:
            usage = {"usage": None, "half_hours": ["0.21"] * 48 * days_in(shift(month, -1))} | dates_of(month)
            site.publish(read(f"r{n}-{month}", supply_point_id=point(n), **usage) for n in range(HALF_HOUR_POINTS))
        site.catch_up()
        assert site.count() == HALF_HOUR_POINTS * len(MONTHS)
        site.run("audit", "trim")
        keys = [key for key in site.client.scan_iter(site.key("*")) if site.client.type(key) != b"stream"]
        each = sum(site.client.memory_usage(key, samples=0) for key in keys) / HALF_HOUR_POINTS
    scaled = each * 36 / len(MONTHS)
    print(f"Redis bytes a supply point, streams aside: {each:,.0f}; scaled to 36 months {scaled:,.0f}, target 5,000")


if __name__ == "__main__":
    rates()
    size()
