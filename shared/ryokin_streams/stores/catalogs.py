"""Catalogs in Redis: each stored under its hash for good, and one of them published."""

from typing import Literal, NamedTuple, Self, get_args

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Unusable
from ryokin.events.change import Actor, Change
from ryokin_messages.message import Message
from ryokin_streams.entries import DATA
from ryokin_streams.keys import CATALOG_CHANGES, CATALOGS, PUBLISHED_CATALOG, SPOT_PRICES
from ryokin_streams.scripts import Argument, Script
from ryokin_streams.server.client import Client

# The ways in which a catalog comes to be published, the weakest first. An operator's command is "always".
How = Literal["built-in", "restored", "layer", "always"]
NO_CATALOG = "none"
_publish = Script("publish_catalog")


class Published(NamedTuple):
    """`generation` rises with each change, a return to an earlier catalog included."""

    catalog: Catalog
    generation: int


class Publication(NamedTuple):
    """The fact that a catalog became the published one, in which way, and when by Redis's clock."""

    catalog_hash: str
    how: How
    at_ms: int

    @classmethod
    def logged_in(cls, change: Change) -> Self:
        about = change.details
        return cls(about["catalog_hash"], about["how"], about.get("published_ms", change.at_ms))

    def rank(self) -> tuple[int, int]:
        """Of two the higher stands, as in `publish_catalog.lua`: a worker's start never undoes an operator's word."""
        return get_args(How).index(self.how), self.at_ms

    def logged_by(self, actor: Actor) -> bytes:
        about = {"catalog_hash": self.catalog_hash, "how": self.how, "published_ms": self.at_ms}
        return actor.logs("catalog", None, Message("log.published", catalog_hash=self.catalog_hash), **about)


async def publish_catalog(
    client: Client,
    catalog: Catalog,
    actor: Actor,
    how: How = "always",
    *,
    replaces: str | None = None,
    at_ms: int | None = None,
) -> bool | None:
    """Whether that changed anything. None if the published catalog is no longer the one that it `replaces`.

    A restore gives the time of the first publication as `at_ms`.
    """
    await _store_spot_prices(client, catalog)
    if at_ms is None:
        at_ms = actor.after(standing.at_ms if (standing := await standing_publication(client)) else 0)
    logged = Publication(catalog.hash, how, at_ms).logged_by(actor)
    arguments: list[Argument] = [catalog.hash, catalog.stored, how, at_ms, logged, *([replaces] if replaces else [])]
    changed = await _publish(client, [CATALOGS, PUBLISHED_CATALOG, CATALOG_CHANGES], arguments)
    return None if changed < 0 else bool(changed)


async def store_catalog(client: Client, catalog: Catalog) -> None:
    """Without publishing it, for the bills that name it."""
    await _store_spot_prices(client, catalog)
    await client.hset(CATALOGS, catalog.hash, catalog.stored)


async def _store_spot_prices(client: Client, catalog: Catalog) -> None:
    for content_hash in catalog.document.spot_prices.values():
        if stored := catalog.stored_beside(content_hash):
            await client.hset(SPOT_PRICES, content_hash, stored)


async def standing_publication(client: Client) -> Publication | None:
    """Versions 1 and 2 kept no time."""
    content_hash, how, at_ms = await client.hmget(PUBLISHED_CATALOG, ["hash", "how", "at_ms"])
    return Publication(content_hash.decode(), how.decode(), int(at_ms or 0)) if content_hash else None


async def log_published_catalog(client: Client, actor: Actor) -> None:
    """For an archive that missed its publication."""
    if standing := await standing_publication(client):
        logged = standing._replace(at_ms=standing.at_ms or actor.after()).logged_by(actor)
        await client.xadd(CATALOG_CHANGES, {DATA: logged})


async def published_catalog(client: Client, known: Published | None = None) -> Published | None:
    """`known` saves fetching a catalog that the caller has."""
    content_hash, generation = await client.hmget(PUBLISHED_CATALOG, ["hash", "generation"])
    if content_hash is None:
        return None
    if known and known.catalog.hash == content_hash.decode():
        return Published(known.catalog, int(generation))
    catalog = await stored_catalog(client, content_hash.decode())
    if catalog is None:
        raise Unusable(Message("redis.catalog_damaged"))
    return Published(catalog, int(generation))


async def stored_catalog(client: Client, content_hash: str) -> Catalog | None:
    stored = await client.hget(CATALOGS, content_hash)
    beside: dict[str, bytes | None] = {}
    catalog = Catalog(stored, beside.get) if stored else None
    if catalog and (hashes := list(catalog.document.spot_prices.values())):
        beside.update(zip(hashes, await client.hmget(SPOT_PRICES, hashes), strict=True))
    return catalog if catalog and catalog.hash == content_hash else None
