"""The 最低料金 block: one charge for the first kWh, whether or not they are used."""

from collections.abc import Sequence
from typing import Self

from pydantic import model_validator

from ryokin.charges.charge import Charge, Part, Scope
from ryokin.charges.energy import EnergyPrices
from ryokin.charges.lines import lump, prorated
from ryokin.errors import BadValue
from ryokin.events.fields import Count
from ryokin.model.bill import Line
from ryokin.provenance.figures import Data, Figure
from ryokin.provenance.workings import ASSUMED, Workings
from ryokin.rounding import HALF_UP_1
from ryokin_messages.message import Message, all_of


class MinimumBlock(Data):
    kwh: Count
    price: Figure


class BlockPrices(EnergyPrices):
    minimum_block: MinimumBlock | None = None

    @model_validator(mode="after")
    def _tiers_follow_the_block(self) -> Self:
        if (block := self.minimum_block) and (not self.tiers or (self.tiers[0].up_to or block.kwh + 1) <= block.kwh):
            raise BadValue(Message("plan.block_needs_tiers"))
        return self


class BlockCharge(Charge[Part]):
    """It is never halved. The tiers, the fuel adjustment, the measure and the levy each look at `Part.block_kwh`."""

    code = "minimum_block"

    def __init__(self, block: MinimumBlock, scope: Scope) -> None:
        super().__init__(scope)
        self.label = f"最低料金（最初の{block.kwh}kWhまで）"
        self.yen = scope.cite(Message("step.block_price", kwh=block.kwh), block.price)

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        return (prorated(lump(self.code, self.label, self.yen), part.share),)

    def explain(self, part: Part, _: Sequence[Line], why: Workings) -> None:
        rule = Message("working.block")
        working = all_of([f"{part.scope.block_kwh} × {part.share}", rule]) if part.share else rule
        why.note(Message("step.block_kwh"), part.block_kwh, working, ASSUMED, HALF_UP_1 if part.share else None)
