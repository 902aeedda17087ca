"""The energy charge (電力量料金): by tier, by season or by time band."""

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.plans import BandPrice
from ryokin.errors import Invalid, quoted, suggestion
from ryokin.rating.parts import Part
from ryokin.rating.rated import Charge, priced
from ryokin.rating.workings import Workings
from ryokin.rounding import HALF_UP_1


def energy_charges(part: Part, catalog: Catalog, why: Workings | None) -> list[Charge]:
    tariff = part.tariff
    if tariff.tiers:
        return _by_tier(part, catalog, why)
    if tariff.prices.bands:
        return _by_band(part, tariff.prices.bands)
    return [priced("energy", s.label, part.usage_between(s.start, s.stop), s.price) for s in tariff.seasons]


def _by_tier(part: Part, catalog: Catalog, why: Workings | None) -> list[Charge]:
    lines, left = [], part.usage_kwh
    for label, whole_width, price in part.tariff.tiers:
        width = whole_width
        if whole_width is not None and part.share is not None:
            width = HALF_UP_1.share(whole_width, part.share)
            if why:
                why.note(
                    f"{label}, width", width, f"{whole_width} × {part.share}", catalog.rules["proration"], HALF_UP_1
                )
        quantity = left if width is None or left < width else width
        lines.append(Charge("energy", label, quantity, price, quantity * price))
        left -= quantity
        if not left:
            break
    return lines


def _by_band(part: Part, bands: list[BandPrice]) -> list[Charge]:
    known = [price.band for price in bands]
    if unknown := sorted(part.spreads.keys() - known):
        cause = f"{quoted(unknown[0])} is not a band of {part.contract.plan}"
        raise Invalid({"usage_by_band": f"{cause}; {suggestion(unknown[0], known)}"})
    usage = {band: spread.between(part.days.start, part.days.stop) for band, spread in part.spreads.items()}
    return [priced("energy", f"電力量料金 {p.label}", usage[p.band], p.price.value) for p in bands if p.band in usage]
