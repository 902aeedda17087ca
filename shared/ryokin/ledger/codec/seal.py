"""An account's first bytes: its format, and a checksum of all the rest."""

from zlib import crc32

from ryokin.errors import Unusable
from ryokin_messages.message import Message

# An account's two values. One that is absent is empty.
Stored = tuple[bytes, bytes]
_SEAL = b"%d %08x\n"
SEAL_BYTES = len(_SEAL % (0, 0))


def sealed(version: int, content: bytes, older: bytes) -> bytes:
    return _SEAL % (version, crc32(content, crc32(older))) + content


def unsealed(supply_point_id: str, version: int, stored: Stored) -> bytes:
    first, older = stored
    content = first[SEAL_BYTES:]
    if not first.startswith(_SEAL % (version, crc32(content, crc32(older)))):
        raise damaged(supply_point_id)
    return content


def damaged(supply_point_id: str) -> Unusable:
    return Unusable(Message("redis.ledger_damaged", supply_point_id=supply_point_id))
