"""Settings that every service shares. Each comes from a flag, or else from `RYOKIN_<NAME>`."""

import os
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from ryokin.errors import Unusable
from ryokin.events.validation import explain
from ryokin.ledger.account import HISTORY_MONTHS
from ryokin_messages.message import Message, all_of
from ryokin_streams.keys import MAX_PARTITIONS


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "ryokin"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RYOKIN_", env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=_default_data_dir)
    partitions: int | None = Field(None, ge=1, le=MAX_PARTITIONS)
    history_months: int = Field(HISTORY_MONTHS, ge=2, le=600)
    allow_placeholders: bool = False
    reclaim_idle_seconds: float = Field(30, gt=0, le=86400)
    sql_timeout_seconds: float | None = Field(None, ge=1, le=86400)
    http_host: str = "127.0.0.1"
    http_port: int | None = Field(None, ge=1, le=65535)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def load(cls, **flags: Any) -> Self:
        """A flag that is None was not given. One of another service is passed over."""
        try:
            return cls(**{name: v for name, v in flags.items() if v is not None and name in cls.model_fields})
        except ValidationError as error:
            problems = [explain(e).at(Message("place.setting", name=str(e["loc"][0]).upper())) for e in error.errors()]
            raise Unusable(all_of(problems)) from None

    def private_dir(self) -> Path:
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise Unusable(Message("setting.bad_data_dir", data_dir=self.data_dir, cause=error.strerror)) from None
        return self.data_dir.resolve()
