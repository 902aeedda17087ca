"""A supply point's contract versions as facts: each has a stamp, and the later stands wherever two copies disagree."""

from typing import Self

import msgspec

from ryokin.events.change import Change
from ryokin.model.contract import Contract, stored_contract

# Redis's time, as in an entry id.
Stamp = tuple[int, int]
NEVER: Stamp = (0, 0)


class Version(msgspec.Struct, array_like=True, gc=False):
    valid_from: str
    stamp: Stamp
    body: msgspec.Raw

    @classmethod
    def of(cls, contract: Contract, stamp: Stamp) -> Self:
        return cls(contract.valid_from.isoformat(), stamp, msgspec.Raw(contract.to_json()))


class Versions(msgspec.Struct, gc=False):
    """In order of `valid_from`. Any version stamped before `replaced_at` has been dropped, in every copy."""

    current: list[Version] = []
    replaced_at: Stamp = NEVER

    @classmethod
    def logged_in(cls, change: Change) -> Self:
        current = [
            Version(day, tuple(stamp), msgspec.Raw(msgspec.json.encode(body)))
            for day, stamp, body in change.details["versions"]
        ]
        # Version 2 named only what a replacement dropped. It stamped all that it kept.
        inferred = min(version.stamp for version in current) if change.details["dropped"] else NEVER
        return cls(current, tuple(change.details.get("replaced_at", inferred)))

    @property
    def contracts(self) -> list[Contract]:
        return [stored_contract(bytes(version.body)) for version in self.current]

    @property
    def bodies(self) -> dict[str, bytes]:
        return {version.valid_from: bytes(version.body) for version in self.current}

    def stamp_for(self, now_ms: int) -> Stamp:
        """For a change made now, which must come after these even if the clock has been put back."""
        milliseconds, sequence = max([self.replaced_at, *(version.stamp for version in self.current)])
        return max((now_ms, 0), (milliseconds, sequence + 1))


def merged(*copies: Versions) -> Versions:
    """The fold, for an import, an event and a restore alike. A change that is handled late never undoes a newer one."""
    replaced_at = max((copy.replaced_at for copy in copies), default=NEVER)
    kept = [version for copy in copies for version in copy.current if version.stamp >= replaced_at]
    kept.sort(key=lambda version: (version.valid_from, version.stamp))
    return Versions(list({version.valid_from: version for version in kept}.values()), replaced_at)
