"""From a URL to a FastStream broker, for one server, a cluster or Sentinel."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Self
from urllib.parse import parse_qsl, urlencode

from faststream.redis import RedisBroker, RedisClusterBroker, RedisSentinelBroker

from ryokin.errors import Unusable
from ryokin_messages.message import Message

_HOST = r"(?:[\w.-]+|\[[0-9a-fA-F:]+\])(?::[0-9]{1,5})?"
_URL = re.compile(
    rf"(?P<scheme>rediss?|unix)(?:\+(?P<kind>cluster|sentinel))?://(?P<login>[^/?#]*@)?"
    rf"(?P<hosts>{_HOST}(?:,{_HOST})*)?(?P<path>/[^?@]*)?(?:\?(?P<query>.*))?"
)
_DEFAULTS = {"socket_timeout": "15", "socket_connect_timeout": "3", "max_connections": "4096"}
_BROKER: dict[str, Any] = {"logger": None, "apply_types": False, "graceful_timeout": 5}


@dataclass(frozen=True)
class Endpoint:
    """Printing one never shows a password."""

    scheme: str
    kind: str
    hosts: tuple[str, ...]
    path: str
    login: str = field(repr=False)
    options: dict[str, str] = field(repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        parts = _URL.fullmatch(url)
        if not parts or not parts["path" if parts["scheme"] == "unix" else "hosts"]:
            raise Unusable(Message("redis.bad_url"))
        if parts["kind"] == "sentinel" and len(parts["path"] or "") < 2:
            raise Unusable(Message("redis.no_primary"))
        # The second protocol version has the same reply shapes on every server and client version.
        options = _DEFAULTS | dict(parse_qsl(parts["query"] or "")) | {"protocol": "2"}
        hosts = tuple((parts["hosts"] or "").split(","))
        return cls(parts["scheme"], parts["kind"] or "", hosts, parts["path"] or "", parts["login"] or "", options)

    def __str__(self) -> str:
        return f"{self.scheme}{self.kind and '+'}{self.kind}://{','.join(self.hosts)}{self.path}"

    def as_cluster(self) -> Self:
        return replace(self, kind="cluster")

    def broker(self) -> RedisBroker:
        if self.kind == "sentinel":
            return self._sentinel_broker()
        url = f"{self.scheme}://{self.login}{self.hosts[0]}{self.path}?{urlencode(self.options)}"
        if self.kind == "cluster":
            # By default the nodes that are found replace the URL's, and so are lost if they all move.
            options: dict[str, Any] = {"dynamic_startup_nodes": False, **_BROKER}
            return RedisClusterBroker(url, startup_nodes=self._addresses(6379)[1:], **options)
        return RedisBroker(url, **_BROKER)

    def _sentinel_broker(self) -> RedisBroker:
        options = {k: v for k, v in self.options.items() if not k.startswith("sentinel_")}
        # A rediss:// URL would replace the connection class that follows the primary.
        tls: dict[str, Any] = {"ssl": True} if self.scheme == "rediss" else {}
        for_sentinels = {
            "socket_timeout": 3,
            "socket_connect_timeout": 3,
            "protocol": 2,
            **tls,
            **{k: v for k, v in options.items() if k.startswith("ssl_")},
            **{k.removeprefix("sentinel_"): v for k, v in self.options.items() if k not in options},
        }
        return RedisSentinelBroker(
            f"redis://{self.login}{self.hosts[0]}?{urlencode(options)}",
            sentinels=self._addresses(26379),
            sentinel_master_name=self.path[1:],
            sentinel_kwargs=for_sentinels,
            **tls,
            **_BROKER,
        )

    def _addresses(self, default_port: int) -> list[tuple[str, int]]:
        split = [re.split(r":(?=[0-9]+$)", host) for host in self.hosts]
        return [(host.strip("[]"), int(port[0]) if port else default_port) for host, *port in split]
