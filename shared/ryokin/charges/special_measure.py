"""The government's special measures (電気・ガス料金支援)."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from ryokin.charges.charge import Charge, Part
from ryokin.charges.lines import NO_YEN, priced, prorated
from ryokin.charges.usage_months import UsageMonth
from ryokin.errors import Rejected
from ryokin.model.bill import Line, Supply
from ryokin.months import shift
from ryokin.provenance.figures import Figure, entry_for
from ryokin.provenance.workings import Workings
from ryokin.rates.rates import Rates
from ryokin.rounding import ONE, ZERO
from ryokin_messages.message import Message

LABEL = "電気・ガス料金支援"


class MeasureCharge(Charge[Part]):
    code = "special_measure"

    def __init__(self, month: UsageMonth, unit: Decimal, label: str = LABEL) -> None:
        self.month, self.unit = month, unit
        self._label, self._price = label + month.suffix, -unit

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        if part.scope.supply == "unmetered":
            quantity = part.scope.deemed_kwh or ONE
            return (prorated(priced(self.code, self._label, quantity, self._price, self.month.month), part.share),)
        is_in_block = part.scope.block_kwh and part.usage < part.block_kwh
        quantity = self.month.share_of(part.block_kwh, part) if is_in_block else self.month.usage_of(part)
        return (priced(self.code, self._label, quantity, self._price, self.month.month),)


def measure_yen(lines: Iterable[Line]) -> Decimal:
    yen = NO_YEN
    for line in lines:
        if line.code == "special_measure":
            yen -= line.amount
    return yen


def measure_unit(rates: Rates, supply: Supply, usage_month: str, why: Workings) -> Decimal:
    """Yen off for each kWh, m³ or contract."""
    if supply == "extra_high_voltage":
        rule = rates.rules["measure_high_voltage"]
        why.note(Message("step.special_measure"), 0, Message("working.extra_high_voltage"), rule)
        return ZERO
    entry = entry_for(usage_month, rates.national_measures, "special_measures")
    what = Message("step.special_measure_of_month", usage_month=usage_month)
    figure = getattr(entry, supply)
    if figure is None and not entry.none:
        raise Rejected("missing_rate", Message("catalog.lacks_measure", usage_month=usage_month, supply=supply))
    return why.cite(what, figure or Figure(value=ZERO), entry, f"special_measures {entry.span}")


def gas_measure_unit(rates: Rates, billing_month: str, price_month: str, why: Workings) -> Decimal:
    """A round runs between reading days, but its amounts go by the period's last day."""
    before = shift(billing_month, -1)
    rule = rates.rules["measure_gas"].for_months(billing_month, price_month)
    entry = entry_for(before, rates.national_measures, "special_measures")
    answer = Message("value.no") if entry.none else Message("value.yes")
    why.state(Message("step.in_a_round", month=before), answer, entry, f"special_measures {entry.span}")
    if entry.none:
        why.note(Message("step.special_measure"), 0, Message("working.in_no_round", month=before), rule)
        return ZERO
    usage_month = shift(price_month, -1)
    why.note(Message("step.usage_month"), usage_month, Message("working.month_before_last_day"), rule)
    return measure_unit(rates, "gas", usage_month, why)


def note_case(rates: Rates, usage_month: str, fuel: Decimal, measure: Decimal, why: Workings) -> None:
    """The terms work with unsigned prices in four cases. Each equals the signed price less the measure."""
    if fuel < 0:
        case = "イ"
    elif fuel == 0:
        case = "ロ"
    elif fuel < measure:
        case = "ハ"
    else:
        case = "ニ"
    what = Message("step.measure_case", case=case)
    why.note(what, fuel - measure, f"{fuel} − {measure}", rates.rules["measure_cases"].for_months(usage_month))
