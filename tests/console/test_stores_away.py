"""What is not known must not be shown as none."""

import os
import threading
from urllib.parse import quote

import pytest
from sqlalchemy import make_url

from testbed.console import Console
from testbed.proxy import Proxy
from testbed.samples import BILL_ID, POINT, contract, read
from testbed.servers import eventually
from testbed.site import words_in


def test_a_store_that_is_away_is_named_and_the_rest_is_shown(site):
    site.delete_store("archive")
    console = Console(site)
    assert (list(console.api("month")["away"]), console.api(f"bills/{BILL_ID}")["bill"]["total_yen"]) == (
        ["archive"],
        7110,
    )
    assert "The archive is away" in words_in(console.ask("/?lang=en").text)
    site.catch_up()
    assert console.api("month")["away"] == {}


def test_the_console_outlives_redis(own_site, server):
    own_site.import_contracts([contract()])
    own_site.publish([read()])
    own_site.catch_up()
    server.kill()
    console = Console(own_site)
    assert (list(console.api("month")["away"]), console.api("month")["billed"]) == (["redis"], 1)
    assert console.ask("/review").status == 503
    server.start()
    console.api("review")
    server.kill()
    console.api("review", status=503)
    server.start()
    eventually(lambda: console.ask("/review").status == 200)


@pytest.mark.parametrize("loss", ["all", "a partition"])
def test_a_redis_that_has_lost_its_data_is_not_taken_at_its_word(site, console, loss):
    site.client.flushall() if loss == "all" else site.lose_partition(0)
    month = console.api("month")
    assert ([month[name] for name in ("held", "rejected", "missing")], "lost" in month["away"]["redis"]) == (
        [None] * 3,
        True,
    )
    for path in ("/", f"/supply-points/{POINT}", "/customers/C-001", f"/search?q={quote('見本')}", "/review"):
        shown = words_in(console.ask(path).text)
        assert (
            "失われています" in shown,
            "契約なし" in shown,
            "ありません" in shown.replace("完全ではありません", ""),
        ) == (True, False, False), shown
    assert console.api("customers/C-001")["months"][0]["total_yen"] == 7110


def test_rejections_are_unknown_without_the_archive(site):
    site.publish([read("bad", usage="-1")])
    site.catch_up()
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("archive")
    assert Console(site).api("month")["rejected"] is None


class Staller(Proxy):
    """While it is not `moving`, it passes nothing on."""

    moving = threading.Event()

    def drops(self, request, reply):
        return not self.moving.wait(120)


def test_a_postgresql_that_hangs_is_given_up_on(site, invoicing_url):
    if not str(invoicing_url).startswith("postgres"):
        pytest.skip("SQLite's readers wait for no one")
    site.settings["invoicing_url"] = invoicing_url
    site.catch_up(services=["invoicing serve"])
    url = make_url(invoicing_url)
    with Staller(url.port or int(os.environ.get("PGPORT", "5432"))) as proxy:
        proxy.moving.set()
        console = Console(site, invoicing_url=url.set(host="127.0.0.1", port=proxy.port).render_as_string(False))
        assert console.api("month")["billed"] == 1
        proxy.moving.clear()
        try:
            month = console.api("month")
            assert ("timeout" in month["away"]["invoicing"], month["billed"], month["held"]) == (True, None, 1)
            assert console.api(f"bills/{BILL_ID}")["bill"]["total_yen"] == 7110
        finally:
            proxy.moving.set()
        eventually(lambda: console.api("month")["billed"] == 1)
