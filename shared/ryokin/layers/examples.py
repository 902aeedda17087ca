"""A layer's worked examples: a contract, a read, and what the bill must be."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import Field, model_validator

from ryokin.catalog.catalog import Catalog
from ryokin.charges.lines import sum_of
from ryokin.errors import BadValue, Invalid, Rejected, Unusable, suggestion
from ryokin.events.contract import checked_contract
from ryokin.events.fields import Number, Quantity
from ryokin.events.read import checked_read
from ryokin.layers.load import yaml_files
from ryokin.layers.spot_files import SpotDay, areas_used, stored_months, with_spot_months
from ryokin.model.bill import Bill
from ryokin.model.contract import CONTRACT_FIELDS
from ryokin.model.period import DAY, SLOTS_A_DAY
from ryokin.model.read import READ_FIELDS
from ryokin.names import normalised
from ryokin.provenance.figures import Data, Prose
from ryokin.rating.rate import rate_as_sent
from ryokin.rating.terms import admit, plans_called
from ryokin.regions import any_supply_point
from ryokin_messages.message import Message, one_a_line


class Example(Data):
    """The contract and the read need no ids or supply point. 1 or 48 `half_hours` are repeated over the period.

    `lines` gives amounts by label or by code. `spot_price` stands for every half hour's.
    """

    name: Prose
    contract: dict[str, Any]
    read: dict[str, Any]
    spot_price: Quantity | None = None
    total_yen: Number | None = None
    tax_yen: Number | None = None
    lines: dict[str, Number] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _expects_something(self) -> Self:
        if self.total_yen is None and not self.lines:
            raise BadValue(Message("example.expects_nothing"))
        return self


class ExampleResult(NamedTuple):
    name: str
    place: Message
    differences: list[Message]

    @property
    def detail(self) -> Message:
        if self.differences:
            return Message("example.failed", name=self.name, place=self.place, differences=self.differences)
        return Message("example.passed", name=self.name)


def try_examples(folder: Path, catalog: Catalog) -> list[ExampleResult]:
    results = []
    for file in yaml_files(folder):
        examples = file.validated(list[Example], file.content.get("examples", []), "examples")
        for index, example in enumerate(examples):
            results.append(ExampleResult(example.name, file.where(("examples", index)), _differences(example, catalog)))
    return results


def require_examples_to_pass(folder: Path | None, catalog: Catalog) -> None:
    if folder and (failed := [tried.detail for tried in try_examples(folder, catalog) if tried.differences]):
        raise Unusable(one_a_line([*failed, Message("example.not_published")]))


def _differences(example: Example, catalog: Catalog) -> list[Message]:
    try:
        bill = _rated(example, catalog)
    except Rejected as error:
        return [error.detail.at(error.reason)]
    pairs = [
        ("total_yen", Decimal(bill.total_yen), example.total_yen),
        ("tax_yen", Decimal(bill.tax_yen), example.tax_yen),
    ]
    differences = []
    for name, expected in example.lines.items():
        lines = [line for line in bill.lines if normalised(name) in (normalised(line.code), normalised(line.label))]
        if lines:
            pairs.append((name, sum_of(lines), expected))
        else:
            mend = suggestion(name, [line.label for line in bill.lines])
            differences.append(Message("example.no_such_line", name=name, mend=mend))
    for name, found, wanted in pairs:
        if wanted not in (None, found):
            differences.append(Message("example.differs", name=name, found=found, wanted=wanted))
    return differences


def _rated(example: Example, catalog: Catalog) -> Bill:
    plan_ids = plans_called(str(example.contract.get("plan")), catalog)
    plan = catalog.plan(plan_ids[0] if plan_ids else str(example.contract.get("plan")))
    region = str(example.contract.get("region", plan.regions[0]))
    given = example.contract.get("supply_point_id") or example.read.get("supply_point_id")
    point = {"supply_point_id": given or any_supply_point(region, gas=plan.supply == "gas")}
    defaults = {"customer_id": "example", "valid_from": "2000-01-01", **({} if given else {"region": region})}
    if unknown := example.contract.keys() - CONTRACT_FIELDS or example.read.keys() - READ_FIELDS:
        raise Invalid({min(unknown): Message("field.unknown")})
    contract = admit(checked_contract(defaults | point | example.contract), catalog)
    fields = {"event_id": "example"} | point | example.read
    if isinstance(values := fields.get("half_hours"), list) and len(values) in (1, SLOTS_A_DAY):
        days = checked_read(fields | {"half_hours": None}).period.days
        fields["half_hours"] = values * (days * SLOTS_A_DAY // len(values))
    read = checked_read(fields)
    return rate_as_sent(read, [contract], {}, _with_spot_price(catalog, example.spot_price, read.read_date))[1]


def _with_spot_price(catalog: Catalog, price: Decimal | None, near: date) -> Catalog:
    if price is None:
        return catalog
    days = {near + n * DAY: SpotDay([price] * SLOTS_A_DAY) for n in range(-460, 63)}
    areas = areas_used(catalog.document)
    months = {name: stored for area in areas for name, stored in stored_months(area, days).items()}
    return with_spot_months(catalog, catalog.document, months)
