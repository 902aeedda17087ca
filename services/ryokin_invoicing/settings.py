from pydantic import Field

from ryokin_streams.settings import Settings


class InvoicingSettings(Settings):
    issuer_name: str | None = None
    issuer_registration_number: str | None = Field(None, pattern=r"^T[0-9]{13}$")
