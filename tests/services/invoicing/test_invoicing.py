import csv

import pytest
from alembic.migration import MigrationContext

from ryokin_invoicing import schema
from ryokin_invoicing.database import FORMAT, open_postings
from ryokin_invoicing.settings import InvoicingSettings
from ryokin_sql.database import StoreFailing
from testbed.samples import POINT, contract, point, read
from testbed.tables import columns_declared, columns_in

NAMES = ["<script>alert(1)</script>", '=HYPERLINK("x")', "＠SUM(A1)", "1-2", '見本, "A"']


@pytest.fixture
def posted(site):
    site.import_contracts(
        contract(supply_point_id=point(n), customer_id=f"00{n}", customer_name=name) for n, name in enumerate(NAMES, 1)
    )
    site.publish([read(usage="300"), *(read(supply_point_id=point(n), revision=2) for n in range(1, 6))])
    site.publish([read(supply_point_id=point(5), revision=3, voided=True)])
    site.serve()
    site.drain()
    assert site.json("invoicing", "serve", "--once")[0]["posted"] == 7
    return site


def test_a_redelivered_bill_is_posted_once(posted):
    posted.client.xgroup_setid(posted.key("bill-calculated"), "invoicing", "0")
    assert posted.json("invoicing", "serve", "--once")[0] == {"type": "summary", "posted": 0, "problems": 0}


def test_the_export_keeps_long_numbers_and_formula_like_names_as_text(posted):
    posted.run("invoicing", "export", "--month", "2026-02")
    content = (posted.folder / "bills-2026-02.csv").read_bytes()
    rows = list(csv.DictReader(content.decode("utf-8-sig").splitlines()))
    assert (content[:3], content.count(b"\r\n")) == (b"\xef\xbb\xbf", 8)
    assert (rows[0]["供給地点特定番号"], rows[0]["お客さま番号"]) == (f'="{POINT}"', '="001"')
    assert [row["お客さま名"] for row in rows[1:6]] == [NAMES[0], f"'{NAMES[1]}", f"'{NAMES[2]}", '="1-2"', NAMES[4]]
    assert sum(int(row["計上額"]) for row in rows) == 4 * 7110


def test_the_migrations_give_the_tables_as_declared(tmp_path):
    with open_postings(InvoicingSettings(data_dir=tmp_path), create=True) as postings, postings.turn() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "invoicing_version"})
        assert columns_in(connection, "invoicing_version") == columns_declared(schema)
        assert context.get_current_revision() == str(FORMAT)


def test_a_paused_writer_loses_the_stores_lock(site, invoicing_url, monkeypatch):
    if not invoicing_url.startswith("postgres"):
        pytest.skip("SQLite has no server to end a transaction")
    monkeypatch.setattr("ryokin_sql.database.IDLE_SECONDS", 1)
    site.import_contracts([contract()])
    site.publish([read()])
    site.run("serve", "--once")
    with open_postings(InvoicingSettings.load(invoicing_url=invoicing_url), create=True) as postings:
        paused = postings.turn()
        paused.__enter__()
        site.run("invoicing", "serve", "--once", invoicing_url=invoicing_url)
        with pytest.raises(StoreFailing, match=r"idle-in-transaction|closed the connection"):
            paused.__exit__(None, None, None)
