"""In the Chromium on PATH. Screenshots are left in each test's temporary folder."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from testbed.samples import BILL_ID, POINT, february_total, point, read


@pytest.fixture
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        yield browser


@pytest.fixture
def page(browser, console):
    """Fails if a page fetches from elsewhere, breaks its policy or runs a script."""
    page, faults = browser.new_page(base_url=console.url, locale="en-US"), []
    expect.set_options(timeout=30_000)
    page.on("request", lambda request: request.url.startswith(console.url) or faults.append(request.url))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    yield page
    assert faults == []


def tab_to(page, text):
    for _ in range(40):
        page.keyboard.press("Tab")
        if text in page.evaluate("document.activeElement.innerText || document.activeElement.name || ''"):
            return
    pytest.fail(f"the keyboard does not reach {text}")


def follow(page, text):
    tab_to(page, text)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_a_clerk_answers_why_february_cost_more_by_keyboard_alone(page):
    page.goto("/")
    tab_to(page, "q")
    page.keyboard.type("たろう")
    follow(page, "Search")
    follow(page, POINT)
    expect(page.get_by_role("img", name="Usage by month").locator("rect")).to_have_count(3)
    follow(page, "February 2026")
    expect(page.get_by_role("heading", name="Against last month: +¥286")).to_be_visible()
    expect(page.get_by_role("row", name="Usage +¥1,461.12")).to_be_visible()  # 48 kWh × 30.44
    source = page.get_by_text("別表 2(2)ホ")
    expect(source).to_be_hidden()
    tab_to(page, "電気・ガス料金支援")
    page.keyboard.press("Enter")
    expect(source).to_be_visible()
    page.get_by_role("link", name="Statement").click()
    expect(page.locator(".total")).to_contain_text("7,110円")
    expect(page.locator(".total")).to_have_css("display", "flex")


def test_a_half_hour_is_mended_in_review_and_its_bill_is_charted(site, page):
    values = ["0.2"] * 1488
    values[75] = "999999"
    site.publish([read(supply_point_id=point(3), usage=None, half_hours=values)])
    site.catch_up()
    page.goto("/review")
    card = page.locator("article", has_text="見本工房")
    card.locator("summary", has_text="Mend").click()
    expect(card.get_by_label("Half hour from")).to_have_value("2026-01-10 13:30")
    for label, text in {"Its kWh": "0.2", "Reason": "an error code", "Your name": "the clerk"}.items():
        card.get_by_label(label).first.fill(text)
    card.get_by_role("button", name="Mend").click()
    expect(page.get_by_role("status")).to_contain_text("The read is mended.")
    site.catch_up()
    page.get_by_role("link", name="See its bill").click()
    expect(page.locator(".tiles")).to_contain_text(f"¥{february_total(298):,}")
    expect(page.get_by_role("img", name="Half hours")).to_be_visible()


def test_every_page_is_in_both_languages_fits_a_phone_and_keeps_names_as_text(page, tmp_path):
    paths = ["/", "/search?q=script", f"/supply-points/{point(2)}", f"/bills/{BILL_ID}", "/review", "/catalog"]
    for language, width, search in (("日本語", 1280, "検索"), ("English", 390, "Search")):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto("/")
        page.get_by_role("link", name=language).click()
        for number, path in enumerate(paths):
            assert page.goto(path).status == 200
            expect(page.get_by_role("button", name=search)).to_be_visible()
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            assert ("<script>alert(1)</script>" in page.inner_text("main")) == (number in (1, 2, 4))
            page.screenshot(path=tmp_path / f"{number}-{width}.png")


def test_a_japanese_page_shows_no_english_sentence(page):
    """Sources, commands and what users typed stay as they were written."""
    paths = ["/", "/search?q=x", f"/supply-points/{point(2)}", f"/bills/{BILL_ID}", "/review", "/catalog", "/bills/1"]
    for path in paths:
        page.goto(f"{path}{'&' if '?' in path else '?'}lang=ja")
        page.evaluate("document.querySelectorAll('cite, code, pre').forEach(element => element.remove())")
        assert re.findall(r"[A-Za-z]{2,}(?: [a-z]{2,}){2,}", page.text_content("body")) == [], path


def test_an_invoice_fits_a_phone_and_prints_as_one_a4_page_a_sheet(site, browser):
    site.run("invoicing", "issue", "--month", "2026-02", "--customer", "C-001", "--out", "out")
    page = browser.new_page(viewport={"width": 360, "height": 800})
    page.goto(next((site.folder / "out").iterdir()).as_uri())
    expect(page.get_by_role("img", name="13か月のご使用量")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 4
