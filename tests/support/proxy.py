"""A loopback proxy that lets a command reach Redis, and then hangs up in place of the reply."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class ReplyDropper(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, redis_port, after, times):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.port = self.server_address[1]
        self.redis_port, self.after, self.times, self.dropped = redis_port, after, times, 0

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.socket.close()


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        proxy, client, armed = self.server, self.request, False
        with suppress(OSError), socket.create_connection(("127.0.0.1", proxy.redis_port)) as redis:
            while True:
                (source, *_), _, _ = select.select([client, redis], [], [])
                if not (data := source.recv(1 << 20)):
                    return
                if source is client:
                    armed = armed or proxy.after in data
                elif armed and data == b":1\r\n" and proxy.dropped < proxy.times:
                    proxy.dropped += 1
                    return
                else:
                    armed = False
                (redis if source is client else client).sendall(data)
