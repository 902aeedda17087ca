"""Checks between the sections of a merged catalog."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import get_args

from ryokin.catalog.document import Document
from ryokin.catalog.formula_uses import misuse, uses_by, uses_in
from ryokin.catalog.plans import ElectricityPlan, ElectricityPrices, GasPrices, Plan
from ryokin.charges.prices import Prices
from ryokin.errors import suggestion
from ryokin.model.bill import Supply
from ryokin.rates.formulas import FuelFormula

KeyPath = tuple[str | int, ...]  # the keys that lead to a value


def broken_references(document: Document, base: Document) -> Iterator[tuple[KeyPath, str]]:
    for plan_id, plan in document.plans.items():
        for index, prices in enumerate(plan.prices):
            for key, problem in (*_price_problems(prices, document), *_size_problems(prices, plan)):
                yield ("plans", plan_id, "prices", index, key), problem
    yield from _slips_in_new_prices(document, base)
    yield from _sums_of_formulas(document)
    yield from _coefficients_over_ceiling(document)
    limited = {*document.plans, *get_args(Supply)}
    for name in document.checks.get("high_total", {}).keys() - limited:
        yield ("checks", "high_total", name), f"is neither a plan nor a kind of supply; {suggestion(name, limited)}"
    for name in set(document.retailer.plans_sold) - document.plans.keys():
        yield ("retailer", "plans_sold"), f"{name} is not a plan; {suggestion(name, document.plans)}"
    for name, rule in document.rules.items():
        if base.rules and name not in base.rules:
            yield ("rules", name), f"is not a rule that ryokin follows; {suggestion(name, base.rules)}"
        elif base.rules and rule.values.keys() != base.rules[name].values.keys():
            yield (("rules", name), f"give exactly these values: {', '.join(base.rules[name].values) or 'none'}")


def _slips_in_new_prices(document: Document, base: Document) -> Iterator[tuple[KeyPath, str]]:
    """Only in the layer's own, since `base` may be an archived catalog that bills were made from."""
    settled, every, formulas = uses_in(base), uses_in(document), document.fuel_formulas
    for plan_id, plan in document.plans.items():
        known = base.plans[plan_id].prices if plan_id in base.plans else []
        for index, prices in enumerate(plan.prices):
            if prices in known:
                continue
            place = ("plans", plan_id, "prices", index)
            yield from (((*place, *keys), problem) for keys, problem in _lines_that_are_absent(prices, formulas))
            if isinstance(plan, ElectricityPlan) and isinstance(prices, ElectricityPrices):
                for number, surcharge in enumerate(prices.surcharges):
                    if surcharge.per == "size" and plan.size is None:
                        yield (
                            (*place, "surcharges", number, "per"),
                            "the plan has no size; give it one, or write contract",
                        )
                for use in uses_by(plan_id, plan, prices, formulas):
                    if problem := misuse(use, settled, every):
                        yield (*place, "fuel"), problem
                    if prices.minimum_block and (
                        problem := _other_block(prices.minimum_block.kwh, use.formula, formulas)
                    ):
                        yield (*place, "minimum_block", "kwh"), problem


def _lines_that_are_absent(prices: Prices, formulas: Mapping[str, FuelFormula]) -> Iterator[tuple[KeyPath, str]]:
    if isinstance(prices, ElectricityPrices | GasPrices):
        codes = prices.line_codes(formulas)
        for name, option in prices.options.items():
            if isinstance(option.of, list) and (absent := [code for code in option.of if code not in codes]):
                yield ("options", name, "of"), f"the plan has no {absent[0]} line; choose among {', '.join(codes)}"


def _other_block(kwh: int, name: str, formulas: Mapping[str, FuelFormula]) -> str | None:
    """A block's unit is that of its kWh, except that each is rounded to ¥0.001."""
    unit, block_unit = formulas[name].unit.value, formulas[name].block_unit
    if not unit or not block_unit or abs(block_unit.value - kwh * unit) <= max(unit / 2, kwh * Decimal("0.001")):
        return None
    cause = f"is {kwh}, but the block_unit of the formula {name} is for about {block_unit.value / unit:.0f} kWh"
    return f"{cause}; correct one of them"


def _price_problems(prices: Prices, document: Document) -> Iterator[tuple[str, str]]:
    if isinstance(prices, GasPrices) and prices.raw_material not in document.gas_formulas:
        mend = suggestion(prices.raw_material, document.gas_formulas)
        yield "raw_material", f"{prices.raw_material} is not in gas_formulas; {mend}"
    if not isinstance(prices, ElectricityPrices):
        return
    yield from _fuel_problems(prices, document.fuel_formulas)
    if prices.time_bands and prices.time_bands not in document.time_bands:
        mend = suggestion(prices.time_bands, document.time_bands)
        yield "time_bands", f"{prices.time_bands} is not in time_bands; {mend}"
    elif prices.time_bands:
        bands = sorted({rule.band for rule in document.time_bands[prices.time_bands].rules})
        if sorted(price.band for price in prices.bands or ()) != bands:
            yield "bands", f"price each of {', '.join(bands)} once"


def _fuel_problems(prices: ElectricityPrices, known: Mapping[str, FuelFormula]) -> Iterator[tuple[str, str]]:
    names = prices.fuel_names(known)
    if unknown := [name for name in names if name not in known]:
        yield "fuel", f"{unknown[0]} is not in fuel_formulas; {suggestion(unknown[0], [*known, 'none'])}"
        return
    used = [*names, *(other for name in names for other in known[name].plus if other in known)]
    if len(set(used)) < len(used):
        yield "fuel", "takes one formula twice; keep one"
    if prices.capped and not any(known[name].cap for name in names):
        yield "capped", f"the formula {prices.fuel} has no cap; give it one, or write capped: false"
    for name in used if prices.minimum_block else ():
        if not known[name].block_unit or (name in names and known[name].published and not known[name].published_block):
            yield (
                "fuel",
                f"a minimum_block needs the formula {name} to have block_unit, and published_block if published",
            )


def _size_problems(prices: Prices, plan: Plan) -> Iterator[tuple[str, str]]:
    if not isinstance(prices, ElectricityPrices) or not isinstance(plan, ElectricityPlan):
        return
    size, key = plan.size, "basic_steps" if prices.basic_steps else "basic_by_size"
    if size is None:
        if prices.basic_steps or prices.basic_by_size:
            yield key, "needs the plan to have a size; give it one"
    elif prices.has_basic_charge:
        offered: Sequence[Decimal | None] = size.choices or (size.most if prices.basic_steps else None,)
        if not all(map(prices.prices_size, offered)):
            yield key, f"leaves out a size that the plan offers ({size.offer}); add it, or give basic for the rest"
        if strays := [listed for listed in prices.basic_by_size if not size.offers(listed)]:
            yield key, f"{strays[0]} is not a size that the plan offers; give {size.offer}"


def _coefficients_over_ceiling(document: Document) -> Iterator[tuple[KeyPath, str]]:
    for formula in document.fuel_formulas.values():
        market = formula.market
        if market and market.monthly_coefficient and market.ceiling:
            for index, entry in enumerate(document.market_coefficients):
                value = getattr(entry, market.monthly_coefficient).value
                if value > market.ceiling.value:
                    problem = f"{value} for {entry.span} is above the ceiling {market.ceiling.value}; check it"
                    yield ("market_coefficients", index, market.monthly_coefficient), problem


def _sums_of_formulas(document: Document) -> Iterator[tuple[KeyPath, str]]:
    for name, formula in document.fuel_formulas.items():
        for other in formula.plus:
            if other not in document.fuel_formulas or document.fuel_formulas[other].plus:
                yield ("fuel_formulas", name, "plus"), f"{other} is not a formula without a plus of its own; check it"
        if formula.plus and formula.published and formula.cap and not formula.published_is_capped:
            yield (
                ("fuel_formulas", name, "plus"),
                "a published sum cannot be capped afterwards; add published_is_capped",
            )
