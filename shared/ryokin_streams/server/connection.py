"""Opens the Redis that the settings name, and says how safe a commit is in it."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote

from faststream.redis import RedisBroker
from redis.asyncio.cluster import RedisCluster
from redis.exceptions import ResponseError

from ryokin.errors import Unusable
from ryokin.events.change import Actor
from ryokin.values import japan_time
from ryokin_messages.message import Message
from ryokin_streams.consuming.retries import REDIS_ERRORS, ReplicasBehind, why_unusable
from ryokin_streams.keys import Keys, partition_of
from ryokin_streams.server.client import Client
from ryokin_streams.server.embedded import EmbeddedServer
from ryokin_streams.server.endpoint import Endpoint
from ryokin_streams.server.layout import Access, Layout, agree_on_layout
from ryokin_streams.settings import Settings

_REPLICA_TIMEOUT_MS = 1000


@dataclass(frozen=True)
class Connection:
    """`start_server` starts the embedded server if it has died."""

    broker: RedisBroker
    client: Client
    endpoint: Endpoint
    layout: Layout
    start_server: Callable[[], None] | None = None

    @cached_property
    def partitions(self) -> list[Keys]:
        return [Keys(partition) for partition in range(self.layout.partitions)]

    def keys_of(self, supply_point_id: str) -> Keys:
        return self.partitions[partition_of(supply_point_id, self.layout.partitions)]

    def by_partition(self, supply_point_ids: Iterable[str]) -> dict[Keys, list[str]]:
        points: dict[Keys, list[str]] = {}
        for point in supply_point_ids:
            points.setdefault(self.keys_of(point), []).append(point)
        return points

    async def now_ms(self) -> int:
        """Redis's clock, which also stamps stream entries."""
        seconds, microseconds = await self.client.time()
        return int(seconds * 1000 + microseconds // 1000)

    async def actor(self, by: str, reason: str | None) -> Actor:
        return Actor(by, reason, japan_time(await self.now_ms()))

    async def reconnect(self) -> None:
        """After a failover behind one address, an open connection still leads to the old primary."""
        if self.start_server:
            await asyncio.to_thread(self.start_server)
        if not isinstance(self.client, RedisCluster):
            await self.client.connection_pool.update_active_connections_for_reconnect()
            await self.client.connection_pool.disconnect(inuse_connections=False)


@asynccontextmanager
async def connect(settings: Settings, *, access: Access = "set up") -> AsyncIterator[Connection]:
    async with AsyncExitStack() as stack:
        start_server = None
        if settings.redis_url:
            endpoint = Endpoint.parse(settings.redis_url.get_secret_value())
        else:
            server = stack.enter_context(EmbeddedServer(settings.private_dir()))
            endpoint = Endpoint.parse(f"unix://{quote(str(server.socket))}")
            start_server = server.ensure_running
        try:
            broker, client = await _open(endpoint, stack)
            if not endpoint.kind and await _is_cluster(client):
                endpoint = endpoint.as_cluster()
                broker, client = await _open(endpoint, stack)
            layout = await agree_on_layout(client, settings.partitions, access)
            yield Connection(broker, client, endpoint, layout, start_server)
        except REDIS_ERRORS as error:
            raise Unusable(why_unusable(str(endpoint), error)) from None


async def _open(endpoint: Endpoint, stack: AsyncExitStack) -> tuple[RedisBroker, Client]:
    try:
        broker = endpoint.broker()
        client: Client = await broker.connect()
        stack.push_async_callback(client.aclose)
        await client.ping()
    except (TypeError, ValueError):
        raise Unusable(Message("redis.bad_option", endpoint=endpoint)) from None
    # Entries stay as Redis sends them. redis-py's dicts cost time, and hide a field given twice.
    for command in ("XREADGROUP", "XRANGE"):
        client.set_response_callback(command, lambda reply, **_: reply or [])
    return broker, client


async def _is_cluster(client: Client) -> bool:
    """Hosted servers may rename or forbid INFO. Only a cluster answers CLUSTER INFO."""
    with suppress(ResponseError):
        return bool((await client.info("cluster")).get("cluster_enabled"))
    with suppress(ResponseError):
        await client.execute_command("CLUSTER", "INFO")
        return True
    return False


async def durability_warnings(connection: Connection) -> list[Message]:
    """What each primary would lose. INFO is used because hosted servers often forbid CONFIG."""
    client = connection.client
    targets = [{"target_nodes": n} for n in client.get_primaries()] if isinstance(client, RedisCluster) else [{}]
    warnings = set()
    for target in targets:
        try:
            info = await client.info("memory", **target) | await client.info("persistence", **target)
        except ResponseError:
            return [Message("redis.no_info")]
        if (policy := info.get("maxmemory_policy")) != "noeviction":
            warnings.add(Message("redis.may_evict", policy=policy))
        if not info.get("aof_enabled"):
            warnings.add(Message("redis.no_append_only"))
    return sorted(warnings, key=str)


async def wait_for_replicas(client: Client, keys: Keys, replicas: int) -> None:
    """WAIT covers only its own connection's writes. Replication keeps order, so a later write will do."""
    pipeline = client.pipeline(transaction=False)
    pipeline.hincrby(keys.counts, "waits", 1)
    node = {"target_nodes": client.get_node_from_key(keys.counts)} if isinstance(client, RedisCluster) else {}
    pipeline.execute_command("WAIT", replicas, _REPLICA_TIMEOUT_MS, **node)
    _, reached = await pipeline.execute()
    if reached < replicas:
        raise ReplicasBehind(f"the last commit reached {reached} of {replicas} replicas; billing waits for them")
