"""In the Chromium on PATH."""

import re
import shutil
import subprocess
from getpass import getuser

import pytest
from playwright.sync_api import expect, sync_playwright

from testbed.console import Console
from testbed.samples import GAS_POINT, HV_POINT, POINT, contract, february_total, point, read
from testbed.servers import eventually, free_port


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        yield browser


@pytest.fixture
def page(browser, console):
    """Fails if a page fetches from elsewhere, breaks its policy or runs a script."""
    page, faults = browser.new_page(base_url=console.url, locale="ja-JP"), []
    expect.set_options(timeout=30_000)
    page.on("request", lambda request: request.url.startswith(console.url) or faults.append(request.url))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    yield page
    page.close()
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


def test_a_clerk_finds_a_customer_and_answers_why_february_cost_more_by_keyboard_alone(page):
    page.goto("/")
    tab_to(page, "q")
    page.keyboard.type("たろう")
    follow(page, "検索")
    follow(page, "見本 タロウ商店")
    expect(page.get_by_role("img", name="使用量").locator("rect")).to_have_count(3)
    follow(page, "ほかのプランで試算")
    expect(page.get_by_role("row", name="ポイントプラン ¥14,044 +¥110")).to_be_visible()  # 6,824 + 7,110 + 2 × 55
    follow(page, "C-001")
    follow(page, "電気料金")
    expect(page.get_by_role("heading", name="+¥286")).to_be_visible()
    expect(page.get_by_role("row", name="1日あたりの使用量 +¥1,461.12")).to_be_visible()  # 48 kWh × 30.44
    source = page.get_by_text("別表 2(2)ホ")
    expect(source).to_be_hidden()
    tab_to(page, "電気・ガス料金支援")
    page.keyboard.press("Enter")
    expect(source).to_be_visible()
    page.locator("a.primary").click()
    expect(page.locator(".total")).to_contain_text("7,110円")
    expect(page.locator(".total")).to_have_css("display", "flex")


def test_a_half_hour_is_mended_in_review_and_its_bill_is_charted(site, page):
    values = ["0.2"] * 1488
    values[75] = "999999"
    site.publish([read(supply_point_id=point(3), usage=None, half_hours=values)])
    site.catch_up(services=["serve"])
    page.goto("/review")
    card = page.locator("article", has_text="見本工房")
    card.locator("summary", has_text="修正").click()
    expect(card.locator("[name=half_hour]")).to_have_value("2026-01-10 13:30")
    for name, text in {"reason": "エラーコード", "by": "料金係", "kwh": "なし"}.items():
        card.locator(f"[name={name}]").first.fill(text)
    page.keyboard.press("Enter")
    expect(card.locator("[name=kwh]")).to_be_focused()
    card.locator("[name=kwh]").fill("0.2")
    page.keyboard.press("Enter")
    expect(page.get_by_role("row", name="合計")).to_contain_text(f"¥{february_total(298):,}")
    page.get_by_role("button", name="修正").dblclick()
    expect(page.get_by_role("status")).to_contain_text("修正しました")
    site.catch_up()
    page.get_by_role("status").get_by_role("link").click()
    expect(page.locator(".tiles")).to_contain_text(f"¥{february_total(298):,}")
    expect(page.get_by_role("img", name="30分")).to_be_visible()


NGINX = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http {
  access_log off; client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
  server {
    listen 127.0.0.1:%d ssl; ssl_certificate own.crt; ssl_certificate_key own.key;
    location / { proxy_pass %s; proxy_set_header Host $host; proxy_set_header X-User 料金係; }
  }
}
"""


@pytest.fixture
def behind_tls(site, browser):
    """A page on nginx, which names the user and passes the Host on without its port."""
    if not (nginx := shutil.which("nginx")):
        pytest.skip("needs nginx on PATH")
    site.run("users", "add", "users.csv", "料金係", "--role", "operator")
    console, port = Console(site, console_users="users.csv", console_user_header="X-User"), free_port()
    certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
    subprocess.run([*certify.split(), "-keyout", "own.key", "-out", "own.crt"], cwd=site.folder, check=True)
    (site.folder / "nginx.conf").write_text(NGINX % (port, console.url), "utf-8")
    with subprocess.Popen([nginx, "-e", "stderr", "-p", site.folder, "-c", "nginx.conf"]) as proxy:
        eventually((site.folder / "nginx.pid").exists)
        page = browser.new_page(base_url=f"https://localhost:{port}", locale="ja-JP", ignore_https_errors=True)
        yield page
        page.close()
        proxy.terminate()


def test_an_operator_behind_a_tls_proxy_clears_a_month_closes_it_and_issues_it(site, behind_tls):
    page = behind_tls
    site.publish([read(supply_point_id=point(3), usage="2600")])
    site.catch_up()
    page.goto("/")
    page.locator(".tiles a[href*=no-bill]").click()
    with page.expect_download() as saving:
        page.get_by_role("link", name="CSV で保存").click()
    assert len(saving.value.path().read_text("utf-8").splitlines()) == 3
    page.goto("/review/")
    for box in page.locator("article").get_by_role("checkbox").all():
        box.check()
    page.get_by_text("まとめて処理する").click()
    page.locator("#many [name=reason]").fill("寒い月でした")
    page.get_by_role("button", name="承認の確認へ").click()
    page.get_by_role("button", name="承認").click()
    expect(page.get_by_role("status")).to_contain_text("2 件を承認しました")
    site.catch_up()
    page.get_by_role("link", name="締めと発行").click()
    page.get_by_role("button", name="締めを実行").click()
    expect(page.locator(".notice.good")).to_contain_text("料金係", timeout=90_000)
    page.get_by_role("button", name="発行内容を確認").click()
    page.get_by_role("button", name="発行する").click(timeout=90_000)
    yen = sum(bill["total_yen"] for bill in site.bills())
    expect(page.get_by_role("status").last).to_contain_text(f"3 通、合計 ¥{yen:,} を発行しました", timeout=90_000)
    assert len(list((site.folder / "data/invoices/2026-02").iterdir())) == 3
    page.get_by_role("link", name="ご請求書").click()
    page.locator("a.id").first.click()
    expect(page.locator("body")).to_contain_text("お支払期日")
    assert {invoice["by"] for invoice in site.json("invoicing", "invoices", "--month", "2026-02")} == {"料金係"}


@pytest.fixture
def every_page(site):
    """The paths, on a site with every kind of supply and many kinds of trouble."""
    site.settings["allow_placeholders"] = "true"
    others = {"amperes": None, "direct_debit": False, "customer_id": "C-001"}
    terms = [(GAS_POINT, "katene-gas-2", None), (HV_POINT, "hv-tou", None), (point(4), "smart-life", 10)]
    site.import_contracts(contract(supply_point_id=own, plan=plan, kva=kva, **others) for own, plan, kva in terms)
    site.import_contracts([contract(customer_id="C-001", customer_name="見本 タロウ商店", district="1")])
    may = {"previous_read_date": "2026-05-01", "read_date": "2026-06-01", "power_factor": 95}
    half_hours = {"usage": None, "half_hours": ["0.2"] * 1488}
    site.publish([read(supply_point_id=GAS_POINT, usage="70"), read(supply_point_id=point(4), **half_hours)])
    site.publish([read(supply_point_id=HV_POINT, **may, **half_hours), read(supply_point_id=point(9))])
    site.publish([read(usage="1"), read(supply_point_id=point(3), usage="-1"), read(previous_read_date="2026-01-20")])
    site.publish(
        [
            read(
                supply_point_id=point(4),
                previous_read_date="2026-11-09",
                read_date="2026-12-09",
                usage=None,
                usage_by_band={"day": 1},
            )
        ]
    )
    site.catch_up()
    site.run("invoicing", "close", "--month", "2026-02", status=1)
    paths = [
        "/?month=2026-02",
        "/search?q=script",
        "/customers/C-002",
        "/review",
        "/customers/C-001",
        "/close?month=2026-02",
    ]
    paths += [f"/supply-points/{own}" for own in (POINT, point(3), f"{POINT}/plans?customer=C-001")]
    paths += [f"/bills/{bill['bill_id']}" for bill in site.bills() if bill["billing_month"] >= "2026-02"]
    paths += [f"/lists/{kind}?month=2026-02" for kind in ("billed", "no-bill", "rejected", "held", "outdated")]
    return [*paths, "/catalog?month=2026-02", "/catalog?month=2026-09", "/bills/1", "/nowhere", "/review?month=x"]


def test_every_page_fits_a_phone_keeps_names_as_text_and_in_japanese_has_no_english_or_id(every_page, page):
    """Sources, files and what users typed stay as they were written."""
    known = {
        "ryokin",
        "English",
        "kWh",
        "kVA",
        "CSV",
        "LNG",
        "LPG",
        "MMBtu",
        "JEPX",
        "Redis",
        "script",
        "alert",
        getuser(),
    }
    english = set()
    for language, width in (("en", 1280), ("ja", 390)):
        page.set_viewport_size({"width": width, "height": 800})
        for number, path in enumerate(every_page):
            assert page.goto(f"{path}{'&' if '?' in path else '?'}lang={language}").status < 500, path
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            assert "<script>alert(1)</script>" in page.inner_text("main") or number not in (1, 2, 3)
            page.evaluate("document.querySelectorAll('cite, pre').forEach(element => element.remove())")
            words = re.findall(
                r"[A-Za-z][A-Za-z_-]{2,}", re.sub(r"indices\.csv|[0-9a-f]{16,}", "", page.text_content("body"))
            )
            english |= {(word, path) for word in words if language == "ja" and word not in known}
    assert english == set()


def test_an_invoice_fits_a_phone_and_prints_as_one_a4_page_a_sheet(site, browser):
    site.run("invoicing", "issue", "--month", "2026-02", "--customer", "C-001", "--out", "out")
    page = browser.new_page(viewport={"width": 360, "height": 800})
    page.goto(next((site.folder / "out").iterdir()).as_uri())
    expect(page.get_by_role("img", name="13か月のご使用量")).to_have_count(3)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 4
