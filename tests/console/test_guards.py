import json
import re
import socket
from base64 import b64encode
from contextlib import suppress
from http.client import HTTPConnection
from urllib.parse import quote, urlencode

import pytest

from ryokin_console.app import ROUTERS
from testbed.console import Console
from testbed.samples import BILL_ID, point, read
from testbed.servers import free_port

RULING = {"supply_point_id": point(2), "previous_read_date": "2026-01-09", "reason": "phoned"}
FORM = {"content_type": "application/x-www-form-urlencoded"}
TOKEN = "a-long-and-random-token"


def test_any_address_but_loopback_needs_a_token(offline):
    assert "RYOKIN_CONSOLE_TOKEN" in offline.run("console", "--host", "0.0.0.0", "--port", free_port(), status=2).stderr


def test_a_token_is_asked_for_and_the_name_beside_it_is_logged(site):
    console = Console(site, console_token=TOKEN)
    for path in ("/", "/api/month", "/openapi.json"):
        assert (console.ask(path).status, console.ask(path, authorization="Bearer guess").status) == (401, 401)
    assert console.ask("/api/month", authorization=f"Bearer {TOKEN}").status == 200
    basic = "Basic " + b64encode(f"the clerk:{TOKEN}".encode()).decode()
    assert console.ask("/api/review/release", RULING, authorization=basic).status == 200
    assert (site.bills()[-1]["release"]["by"], TOKEN in console.process.log()) == ("the clerk", False)


def test_a_foreign_host_is_refused(site):
    console = Console(site, console_hosts="desk.example")
    hosts = {
        "other.example": 400,
        "localhost.example": 400,
        "x@localhost": 400,
        "DESK.example:443": 200,
        "[::1]:1": 200,
    }
    assert {host: console.ask("/api/month", host=host).status for host in hosts} == hosts


def test_a_change_from_another_site_is_refused(console):
    token = re.search(r'name="form_token" value="(.*?)"', console.ask("/review").text)[1]
    form = urlencode(RULING | {"form_token": token})
    refused = [
        console.ask("/review/release", urlencode(RULING), **FORM),
        console.ask("/review/release", form, origin="http://other.example", **FORM),
        console.ask("/review/release", form, sec_fetch_site="same-site", **FORM),
        console.ask("/api/review/release", RULING, origin="null"),
        console.ask("/api/review/release", RULING, content_type="text/plain"),
        console.ask("/review/release"),
    ]
    assert ([answer.status for answer in refused], console.api("review")["total"]) == (
        [403, 403, 403, 403, 415, 405],
        1,
    )
    assert console.ask("/review/release", form, origin=console.url, **FORM).status == 303


def test_a_read_only_console_offers_and_takes_no_change_but_quotes(site):
    console = Console(site, "--read-only")
    assert ('method="post"' in console.ask("/review").text, console.ask("/api/review/release", RULING).status) == (
        False,
        403,
    )
    assert console.api("quote", {"read": read()})["total_yen"] == 7110


def every_route():
    """Each route's path with its parameters filled in, and a body if it takes one."""
    values = {"supply_point_id": point(1), "bill_id": BILL_ID, "action": "release"}
    values |= {"customer_id": "C-001", "number": "1", "kind": "billed", "work": "try"}
    routes = [route for router in ROUTERS for route in router.routes]
    assert len(routes) >= 27
    return [(route.path_format.format(**values), RULING if "POST" in route.methods else None) for route in routes]


def test_every_route_asks_for_the_token(site):
    console = Console(site, console_token=TOKEN)
    assert {console.ask(path, body).status for path, body in every_route()} == {401}


def test_every_answer_has_a_policy_and_no_name_is_logged(console):
    for path, body in (*every_route(), (f"/search?q={quote('タロウ')}", None), (f"/{quote('タロウ')}", None)):
        assert console.ask(path, body).headers["content-security-policy"].startswith("default-src 'none'"), path
    console.process.terminate()
    assert console.process.wait() == 0
    log = console.process.log()
    assert ("/search" in log, [form for form in ("タロウ", quote("タロウ"), r"\u30bf") if form in log]) == (True, [])


def test_a_port_in_use_is_one_line(site, console):
    assert "choose another --port" in site.run("console", "--port", console.port, status=2).stderr


def test_named_users_have_their_roles_and_sign_with_their_own_names(site):
    tokens = {
        name: site.run("users", "add", "users.csv", name, "--role", role).stdout.strip()
        for name, role in (("受付", "clerk"), ("料金係", "operator"))
    }
    console = Console(site, "--users", "users.csv", console_token=TOKEN)
    clerk, operator, shared = ({"authorization": f"Bearer {token}"} for token in (*tokens.values(), TOKEN))
    assert [console.ask("/review", **who).status for who in (clerk, operator, shared, {})] == [200, 200, 200, 401]
    changes = [(path, body) for path, body in every_route() if body and path != "/api/quote"]
    assert {console.ask(path, body, **clerk).status for path, body in changes} == {403}
    assert console.ask("/api/review/release", RULING | {"by": "someone else"}, **operator).status == 200
    assert site.bills()[-1]["release"]["by"] == "料金係"
    site.run("users", "remove", "users.csv", "受付")
    assert console.ask("/", **clerk).status == 401
    kept = (site.folder / "users.csv").read_text("utf-8") + console.process.log()
    assert [token for token in tokens.values() if token in kept] == []
    assert "料金係" in [json.loads(line).get("user") for line in console.process.log().splitlines() if line[0] == "{"]


@pytest.mark.parametrize(("proxies", "status"), [("127.0.0.0/8", 200), ("192.0.2.1", 401)])
def test_a_header_names_the_user_only_from_a_trusted_proxy(site, proxies, status):
    (site.folder / "users.csv").write_text("name,role\ndesk-1,clerk\n")
    console = Console(site, console_users="users.csv", console_user_header="X-User", console_proxies=proxies)
    assert [console.ask("/", x_user=name).status for name in ("desk-1", "desk-2")] == [status, 401]


def test_a_body_in_chunks_is_cut_off_whatever_its_length_is_said_to_be(console):
    head = "POST /api/quote HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: 2\r\n"
    with socket.create_connection(("127.0.0.1", console.port), timeout=60) as client:
        with suppress(OSError):
            client.sendall(f"{head}Transfer-Encoding: chunked\r\n\r\n100001\r\n".encode() + b" " * 0x100001)
        assert client.recv(100).startswith(b"HTTP/1.1 413")


def test_what_a_proxy_sends_is_answered(console):
    assert console.ask("/review/?skip=1").headers["location"] == "/review?skip=1"
    assert console.ask("//other.example/").headers["location"] == "/other.example"
    assert console.ask("/api/review/release", RULING, host="localhost", origin="https://localhost:8443").status == 200
    assert console.ask("/api/review/release", RULING, host="localhost:1", origin="http://localhost:2").status == 403
    connection = HTTPConnection("127.0.0.1", console.port)
    connection.request("HEAD", "/")
    assert ((answer := connection.getresponse()).status, answer.read()) == (200, b"")
    connection.close()
