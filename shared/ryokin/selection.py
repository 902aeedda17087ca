"""Which bills a command looks at."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Selection:
    """Billing months from `first_month` to `last_month`. Whatever is None does not narrow the choice."""

    first_month: str | None = None
    last_month: str | None = None
    supply_point_id: str | None = None
    plan: str | None = None

    def includes(self, month: str, plan: str) -> bool:
        return (self.first_month or month) <= month <= (self.last_month or month) and self.plan in (None, plan)
