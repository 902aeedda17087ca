from ipaddress import ip_address

from pydantic import Field, SecretStr

from ryokin_app.results import Settings


class ConsoleSettings(Settings):
    """`console_hosts` lists, with commas, the other names by which browsers reach it."""

    console_host: str = "127.0.0.1"
    console_port: int = Field(8080, ge=1, le=65535)
    console_token: SecretStr | None = None
    console_hosts: str = ""
    console_read_only: bool = False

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
