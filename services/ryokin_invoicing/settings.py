import re
from typing import NamedTuple
from unicodedata import normalize

from pydantic import Field, SecretStr, field_validator

from ryokin.errors import Unusable
from ryokin_messages.message import Message
from ryokin_streams.settings import Settings


class Issuer(NamedTuple):
    name: str
    registration_number: str

    @property
    def has_its_check_digit(self) -> bool:
        """The first of the 13 digits is 9 less the remainder, by 9, of the others weighted 2, 1, 2, 1 and so on."""
        check, *digits = map(int, self.registration_number[1:])
        return check == 9 - (2 * sum(digits[::2]) + sum(digits[1::2])) % 9


class InvoicingSettings(Settings):
    invoicing_url: SecretStr | None = None
    issuer_name: str | None = None
    issuer_registration_number: str | None = Field(None, pattern=r"^T[0-9]{13}$")

    due_days: int = Field(30, ge=0, le=366)

    @field_validator("issuer_registration_number", mode="before")
    @classmethod
    def _as_it_is_printed(cls, given: object) -> object:
        return re.sub(r"[-‐−ー\s]", "", normalize("NFKC", given)).upper() if isinstance(given, str) else given

    @property
    def issuer(self) -> Issuer | None:
        name, number = self.issuer_name, self.issuer_registration_number
        return Issuer(name, number) if name and number else None


def require_issuer(issuer: Issuer | None) -> Issuer:
    if issuer is None:
        raise Unusable(Message("invoicing.no_issuer"))
    return issuer
