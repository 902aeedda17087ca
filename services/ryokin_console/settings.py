from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from pathlib import Path

from pydantic import Field, SecretStr, field_validator

from ryokin_app.results import Settings


class ConsoleSettings(Settings):
    """`console_hosts` lists, with commas, the other names by which browsers reach it.

    `console_proxies` lists the addresses or networks from which `console_user_header` is believed.
    """

    console_host: str = "127.0.0.1"
    console_port: int = Field(8080, ge=1, le=65535)
    console_token: SecretStr | None = None
    console_hosts: str = ""
    console_read_only: bool = False
    console_users: Path | None = None
    console_user_header: str | None = None
    console_proxies: str = "127.0.0.1,::1"
    console_invoices_dir: Path | None = None

    @field_validator("console_proxies")
    @classmethod
    def _are_networks(cls, given: str) -> str:
        _networks_in(given)
        return given

    def is_a_proxy(self, address: str) -> bool:
        return any(ip_address(address) in network for network in _networks_in(self.console_proxies))

    @property
    def is_on_loopback(self) -> bool:
        try:
            return ip_address(self.console_host).is_loopback
        except ValueError:
            return self.console_host == "localhost"

    @property
    def host_names(self) -> set[str]:
        names = {"localhost", "127.0.0.1", "::1", self.console_host, *self.console_hosts.split(",")}
        return {name.strip().strip("[]").lower() for name in names} - {""}


def _networks_in(text: str) -> list[IPv4Network | IPv6Network]:
    return [ip_network(part.strip()) for part in text.split(",")]
