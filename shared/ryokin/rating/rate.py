"""The one rating function. The worker, `ryokin bill` and replay all call it."""

from collections.abc import Mapping, Sequence
from decimal import localcontext

from ryokin.catalog.catalog import Catalog
from ryokin.charges.lines import sum_of
from ryokin.charges.manual_adjustments import add_adjustments
from ryokin.errors import Unusable, quoted
from ryokin.events.bill import Adjustment
from ryokin.events.plain_read import AnyRead
from ryokin.events.stored_contract import AnyContract
from ryokin.provenance.workings import Workings
from ryokin.rating.electricity import rate_electricity
from ryokin.rating.gas import rate_gas
from ryokin.rating.parts import parts_of
from ryokin.rating.rated import Rated
from ryokin.rating.terms import versions_covering
from ryokin.regions import is_gas
from ryokin.rounding import CUT_1, EXACT, included_tax_yen

# Raised whenever the same inputs would give another amount. Replay rates each bill as its own version did.
# Version 1 rounded each band of `usage_by_band` by itself even on a plan without bands.
ENGINE_VERSION = "2"


def rate(
    read: AnyRead,
    versions: Sequence[AnyContract],
    earlier_demand_kw: Mapping[str, int],
    catalog: Catalog,
    why: Workings | None = None,
    *,
    adjustments: Sequence[Adjustment] = (),
    engine_version: str = ENGINE_VERSION,
) -> Rated:
    """Rates a read on its supply point's contract versions, sorted by `valid_from`. Raises `Rejected`.

    `earlier_demand_kw` is the customer's maximum demand in other periods, by billing month.
    Each step is added to `why`, if it is given.
    """
    if engine_version not in ("1", ENGINE_VERSION):
        raise Unusable(f"a bill was rated by engine {quoted(engine_version)}, which is newer; upgrade ryokin")
    period = read.period
    covering = versions_covering(versions, read, period)
    if why:
        why.note(
            "period (料金算定期間)",
            f"{period.days} days",
            f"{period.first_day} to {period.last_day}",
            catalog.rules["period"],
        )
        _explain_meters(read, catalog, why)
    with localcontext(EXACT):
        if is_gas(read.supply_point_id):
            rated = rate_gas(read, period, covering, catalog, why)
        else:
            parts, tariffs = parts_of(read, period, covering, catalog, engine_version)
            rated = rate_electricity(parts, tariffs, covering, earlier_demand_kw, why)
        if adjustments and (own := [item for item in adjustments if item.customer_id == rated.customer_id]):
            add_adjustments(rated.lines, own, why)
            rated.adjustments, rated.total_yen = own, int(sum_of(rated.lines))
    if why:
        rule, percent = catalog.rules["total"], rated.tax_percent
        working = "the charges" if rated.supply == "gas" else "charges + renewable levy"
        after = rated.lines[[line.code for line in rated.lines].index("rounding") + 1 :]
        working += "".join(f" {line.amount:+} ({line.label})" for line in after)
        why.note("total (請求金額)", rated.total_yen, working, rule, CUT_1)
        working = f"{rated.total_yen} × {percent} / {100 + percent}"
        why.note("tax included (消費税等相当額)", included_tax_yen(rated.total_yen, percent), working, rule, CUT_1)
    return rated


def _explain_meters(read: AnyRead, catalog: Catalog, why: Workings) -> None:
    for number, meter in enumerate(read.meters, start=1):
        rollover = f" + {10 ** (meter.register_digits or 0)}" if meter.reading < meter.previous_reading else ""
        working = f"({meter.reading}{rollover} − {meter.previous_reading}) × {meter.multiplier}"
        gas = is_gas(read.supply_point_id)
        working += ", each reading cut first" if gas else ""
        why.note(f"meter {meter.meter_id or number}", meter.usage(gas=gas), working, catalog.rules["usage"])
