from pathlib import Path

from pydantic import Field, field_validator

from ryokin.errors import BadValue
from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import BATCH_BYTES, BATCH_ENTRIES
from ryokin_streams.settings import Settings


class BillingSettings(Settings):
    catalog: Path | None = None
    # A worker then never sets up an empty Redis, which may be one that has lost its ledger.
    require_catalog: bool = False
    batch_entries: int = Field(BATCH_ENTRIES, ge=1, le=10_000)
    batch_bytes: int = Field(BATCH_BYTES, ge=1024, le=64 * 1024 * 1024)
    wait_replicas: int = Field(0, ge=0, le=16)
    once: bool = False
    workers: int = Field(1, ge=1, le=256)
    share: str = "1/1"

    @field_validator("share")
    @classmethod
    def _is_one_of_several(cls, share: str) -> str:
        index, _, count = share.partition("/")
        if not (index.isdecimal() and count.isdecimal() and 1 <= int(index) <= int(count)):
            raise BadValue(Message("setting.bad_share"))
        return share

    def own_partitions(self, partitions: int) -> range:
        """Every k-th partition. With more shares than partitions, workers compete for one."""
        index, count = map(int, self.share.split("/"))
        return range((index - 1) % partitions, partitions, count)
