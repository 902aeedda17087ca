"""JEPX's half-hourly area prices (エリアプライス). A catalog names each month of them by its hash."""

from typing import Literal

from ryokin.events.fields import Month, Quantity
from ryokin.provenance.figures import Sourced

Area = Literal["hokkaido", "tohoku", "tokyo", "chubu", "hokuriku", "kansai", "chugoku", "shikoku", "kyushu"]


class SpotMonth(Sourced):
    """Yen a kWh before tax, for each half hour from 00:00 on the first. A gap is null."""

    area: Area
    month: Month
    prices: list[Quantity | None]

    @property
    def name(self) -> str:
        return f"{self.area} {self.month}"
