from pydantic import Field, SecretStr

from ryokin_streams.settings import Settings


class AuditSettings(Settings):
    archive_url: SecretStr | None = None
    keep_hours: float = Field(24, ge=0, le=24 * 365 * 100)
    # Groups that must exist before any bill is trimmed, so that a consumer not yet started loses nothing.
    bill_consumers: str = "invoicing"

    @property
    def bill_consumer_groups(self) -> list[str]:
        return [name for name in self.bill_consumers.replace(",", " ").split() if name != "none"]
