"""The forms of the review page, sent as a browser sends them."""

import html
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

from testbed.rating import layer
from testbed.samples import contract, february_total, point, read
from testbed.servers import eventually
from testbed.site import words_in


def form_in(answer, action):
    """The hidden fields of the first form that goes there."""
    body = answer.text.partition(f' action="{action}"')[2].partition("</form>")[0]
    return [
        (name, html.unescape(value)) for name, value in re.findall(r'type="hidden" name="(.*?)" value="(.*?)"', body)
    ]


def send(console, answer, action, **typed):
    body = urlencode([*form_in(answer, action), *typed.items()])
    return console.ask(action, body, content_type="application/x-www-form-urlencoded")


def hold_many(site, numbers, **fields):
    site.import_contracts(contract(supply_point_id=point(n), customer_id=f"K{n}") for n in numbers)
    site.publish(read(supply_point_id=point(n), **fields) for n in numbers)
    site.catch_up(services=["serve"])


def test_a_form_that_is_sent_twice_is_acted_on_once_and_says_so_both_times(site, console):
    asked = send(console, console.ask("/review"), "/review/try/mend", **{"new.usage": "310", "reason": "phoned"})
    assert (f"{february_total(310):,}" in asked.text, len(site.bills())) == (True, 4)
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: send(console, asked, "/review/mend"), range(2)))
    answers.append(send(console, asked, "/review/mend"))
    assert {answer.headers["location"] for answer in answers} == {f"/review?done=mend&count=1&bill={point(2)}-20260109"}
    assert len(site.bills()) == 5


def test_a_release_is_refused_once_another_check_holds_the_read(site, console):
    shown = console.ask("/review")
    checks = layer(site.folder / "layer", "checks: {high_usage: {times: 4, above: 300}}")
    site.run("catalog", "publish", "--catalog", checks, "--by", "the engineer")
    site.catch_up(services=["serve"])
    refusal = send(console, shown, "/review/try/release", reason="phoned")
    said = words_in(refusal.text)
    assert (refusal.status, "別の理由でも保留されました（使用量がふだんより大幅に多いです）" in said) == (400, True)
    assert "the engineer が変更" in said


def test_a_release_is_refused_once_its_amount_has_changed(site, console):
    asked = send(console, console.ask("/review"), "/review/try/release", reason="phoned")
    site.import_contracts([contract(supply_point_id=point(2), customer_id="C-002", direct_debit=False)])
    assert f"¥{february_total(3100) + 55:,} に変わりました" in send(console, asked, "/review/release").text
    assert len(site.bills()) == 4


def test_a_refusal_keeps_the_page_and_the_form_and_success_goes_back_there(site, console):
    hold_many(site, range(10, 40), usage="9999")
    second = console.ask("/review?skip=25&cause=capacity")
    refusal = send(console, second, "/review/try/mend", **{"new.usage": "many", "reason": "phoned"})
    assert refusal.text.count("<article") == second.text.count("<article") == 6
    assert re.search(r'name="new.usage" value="many"[^>]*aria-invalid[^>]*>\s*<span role="alert">', refusal.text)
    assert 'name="reason" value="phoned"' in refusal.text
    asked = send(console, refusal, "/review/try/withdraw", reason="phoned")
    assert "同じ検針値をもう一度送っても、重複として扱われ請求されません" in asked.text
    assert send(console, asked, "/review/withdraw").headers["location"].startswith("/review?skip=25&cause=capacity&")


def test_all_that_a_filter_finds_are_released_with_one_reason(site, console):
    hold_many(site, range(10, 40), usage="2600")
    hold_many(site, [50], usage="2600", previous_read_date="2025-12-09", read_date="2026-01-09")
    site.publish([read(supply_point_id=point(60))])
    site.catch_up(services=["serve"])
    shown = console.ask("/review?cause=capacity&month=2026-02")
    asked = send(console, shown, "/review/try/release", all="1", reason="A cold month")
    assert f"+¥{30 * february_total(2600) + february_total(3100):,}" in asked.text
    assert "count=31" in send(console, asked, "/review/release").headers["location"]
    assert [row["held"]["supply_point_id"] for row in console.api("review")["reads"]] == [point(50), point(60)]


def test_a_read_that_an_earlier_release_frees_is_counted_once(site, console):
    site.run(
        "catalog", "publish", "--catalog", layer(site.folder / "on", "checks: {high_usage: {times: 4, above: 300}}")
    )
    hold_many(site, [10], usage="200", previous_read_date="2025-11-09", read_date="2025-12-09")
    hold_many(site, [10], usage="1200", previous_read_date="2025-12-09", read_date="2026-01-09")
    hold_many(site, [10], usage="1200")
    asked = send(console, console.ask("/review?point=00010"), "/review/try/release", all="1", reason="A kiln")
    assert "done=release" in send(console, asked, "/review/release").headers["location"]
    _, january, february = (bill["total_yen"] for bill in site.bills() if bill["supply_point_id"] == point(10))
    assert f"<strong>+¥{january + february:,}<" in asked.text


def test_invoices_are_not_issued_once_they_come_to_more_than_was_shown(site, console):
    def finished():
        eventually(lambda: "http-equiv" not in console.ask("/close?month=2026-02").text)
        return console.ask("/close?month=2026-02")

    send(console, finished(), "/close/try")
    shown = finished()
    site.publish([read(supply_point_id=point(3))])
    site.catch_up()
    send(console, shown, "/close/issue")
    assert "何も発行していません" in finished().text
    assert console.api("lists/invoices?month=2026-02")["rows"] == []
