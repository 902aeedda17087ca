"""Checks between the sections of a merged catalog."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import get_args

from ryokin.catalog.catalog import Document
from ryokin.catalog.formula_uses import misuse, uses_by, uses_in
from ryokin.catalog.plans import ElectricityPlan, ElectricityPrices, GasPrices, Plan
from ryokin.charges.charge import Prices
from ryokin.errors import suggestion
from ryokin.model.bill import Supply
from ryokin.rates.formulas import FuelFormula
from ryokin_messages.message import Message, Words

KeyPath = tuple[str | int, ...]  # the keys that lead to a value


def broken_references(document: Document, base: Document) -> Iterator[tuple[KeyPath, Message]]:
    for plan_id, plan in document.plans.items():
        for index, prices in enumerate(plan.prices):
            for key, problem in (*_price_problems(prices, document), *_size_problems(prices, plan)):
                yield ("plans", plan_id, "prices", index, key), problem
    yield from _slips_in_new_prices(document, base)
    yield from _sums_of_formulas(document)
    yield from _coefficients_over_ceiling(document)
    limited = {*document.plans, *get_args(Supply)}
    for name in document.checks.get("high_total", {}).keys() - limited:
        yield ("checks", "high_total", name), Message("plan.not_a_plan_or_supply", mend=suggestion(name, limited))
    for name in set(document.retailer.plans_sold) - document.plans.keys():
        yield ("retailer", "plans_sold"), Message("plan.unknown", name=name, mend=suggestion(name, document.plans))
    for name, rule in document.rules.items():
        if base.rules and name not in base.rules:
            yield ("rules", name), Message("plan.unknown_rule", mend=suggestion(name, base.rules))
        elif base.rules and rule.values.keys() != base.rules[name].values.keys():
            values: list[Words] = list(base.rules[name].values) or [Message("value.none")]
            yield ("rules", name), Message("plan.rule_values", values=list(values))


def _slips_in_new_prices(document: Document, base: Document) -> Iterator[tuple[KeyPath, Message]]:
    """Only in the layer's own, since `base` may be an archived catalog that bills were made from."""
    settled = uses_in(base)
    every = uses_in(document)
    formulas = document.fuel_formulas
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
                        yield (*place, "surcharges", number, "per"), Message("plan.surcharge_needs_size")
                for use in uses_by(plan_id, plan, prices, formulas):
                    if problem := misuse(use, settled, every):
                        yield (*place, "fuel"), problem
                    if prices.minimum_block and (
                        problem := _other_block(prices.minimum_block.kwh, use.formula, formulas)
                    ):
                        yield (*place, "minimum_block", "kwh"), problem


def _lines_that_are_absent(prices: Prices, formulas: Mapping[str, FuelFormula]) -> Iterator[tuple[KeyPath, Message]]:
    if isinstance(prices, ElectricityPrices | GasPrices):
        codes = prices.line_codes(formulas)
        for name, option in prices.options.items():
            if isinstance(option.of, list) and (absent := [code for code in option.of if code not in codes]):
                yield ("options", name, "of"), Message("plan.no_such_line", absent=absent[0], codes=list(codes))


def _other_block(kwh: int, name: str, formulas: Mapping[str, FuelFormula]) -> Message | None:
    """A block's unit is that of its kWh, except that each is rounded to ¥0.001."""
    unit, block_unit = formulas[name].unit.value, formulas[name].block_unit
    if not unit or not block_unit or abs(block_unit.value - kwh * unit) <= max(unit / 2, kwh * Decimal("0.001")):
        return None
    return Message("plan.other_block", kwh=kwh, name=name, formula_kwh=block_unit.value / unit)


def _price_problems(prices: Prices, document: Document) -> Iterator[tuple[str, Message]]:
    if isinstance(prices, GasPrices) and prices.raw_material not in document.gas_formulas:
        mend = suggestion(prices.raw_material, document.gas_formulas)
        yield "raw_material", Message("plan.unknown_gas_formula", raw_material=prices.raw_material, mend=mend)
    if not isinstance(prices, ElectricityPrices):
        return
    yield from _fuel_problems(prices, document.fuel_formulas)
    if prices.time_bands and prices.time_bands not in document.time_bands:
        mend = suggestion(prices.time_bands, document.time_bands)
        yield "time_bands", Message("plan.unknown_time_bands", time_bands=prices.time_bands, mend=mend)
    elif prices.time_bands:
        bands = sorted({rule.band for rule in document.time_bands[prices.time_bands].rules})
        if sorted(price.band for price in prices.bands or ()) != bands:
            yield "bands", Message("plan.each_band_once", bands=list(bands))


def _fuel_problems(prices: ElectricityPrices, known: Mapping[str, FuelFormula]) -> Iterator[tuple[str, Message]]:
    names = prices.fuel_names(known)
    if unknown := [name for name in names if name not in known]:
        mend = suggestion(unknown[0], [*known, "none"])
        yield "fuel", Message("plan.unknown_fuel_formula", unknown=unknown[0], mend=mend)
        return
    used = [*names, *(other for name in names for other in known[name].plus if other in known)]
    if len(set(used)) < len(used):
        yield "fuel", Message("plan.formula_twice")
    if prices.capped and not any(known[name].cap for name in names):
        yield "capped", Message("plan.no_cap", fuel=prices.fuel)
    for name in used if prices.minimum_block else ():
        if not known[name].block_unit or (name in names and known[name].published and not known[name].published_block):
            yield "fuel", Message("plan.block_needs_unit", name=name)


def _size_problems(prices: Prices, plan: Plan) -> Iterator[tuple[str, Message]]:
    if not isinstance(prices, ElectricityPrices) or not isinstance(plan, ElectricityPlan):
        return
    size = plan.size
    key = "basic_steps" if prices.basic_steps else "basic_by_size"
    if size is None:
        if prices.basic_steps or prices.basic_by_size:
            yield key, Message("plan.needs_size")
    elif prices.has_basic_charge:
        offered: Sequence[Decimal | None] = size.choices or (size.most if prices.basic_steps else None,)
        if not all(map(prices.prices_size, offered)):
            yield key, Message("plan.size_not_priced", offer=size.offer)
        if strays := [listed for listed in prices.basic_by_size if not size.offers(listed)]:
            yield key, Message("plan.size_not_offered", size=strays[0], offer=size.offer)


def _coefficients_over_ceiling(document: Document) -> Iterator[tuple[KeyPath, Message]]:
    for formula in document.fuel_formulas.values():
        market = formula.market
        if market and market.monthly_coefficient and market.ceiling:
            for index, entry in enumerate(document.market_coefficients):
                value = getattr(entry, market.monthly_coefficient).value
                if value > market.ceiling.value:
                    problem = Message("plan.above_ceiling", value=value, span=entry.span, ceiling=market.ceiling.value)
                    yield ("market_coefficients", index, market.monthly_coefficient), problem


def _sums_of_formulas(document: Document) -> Iterator[tuple[KeyPath, Message]]:
    for name, formula in document.fuel_formulas.items():
        for other in formula.plus:
            if other not in document.fuel_formulas or document.fuel_formulas[other].plus:
                yield ("fuel_formulas", name, "plus"), Message("plan.nested_plus", other=other)
        if formula.plus and formula.published and formula.cap and not formula.published_is_capped:
            yield ("fuel_formulas", name, "plus"), Message("plan.capped_sum")
