"""ryokin on Redis. The names below are public; the modules are not."""

from ryokin_streams.keys import read_stream
from ryokin_streams.producer import publish_read

__all__ = ["publish_read", "read_stream"]
