import re
from base64 import b64encode
from urllib.parse import quote, urlencode

from ryokin_console import api, pages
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
    routes = [*pages.router.routes, *api.router.routes]
    assert len(routes) >= 16
    return [(route.path.format(**values), RULING if "POST" in route.methods else None) for route in routes]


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
