"""Steps that the tests of invoices share."""

from testbed.site import words_in

ISSUE = ("invoicing", "issue", "--month", "2026-02", "--out", "out")
ITEM_HEADER = "明細番号,お客さま番号,請求月,項目,金額,数量,単価,税区分\n"


def post(site, *reads):
    site.publish(reads)
    site.catch_up()


def issue(site, *arguments, **options):
    """The new invoices, by customer."""
    return {invoice["customer_id"]: invoice for invoice in site.json(*ISSUE, *arguments, **options)}


def lines_of(invoice):
    return [(line["kind"], line["revision"], line["amount_yen"]) for line in invoice["items"]]


def paper_of(site, invoice):
    return words_in((site.folder / "out" / f"{invoice['invoice_number']}.html").read_text("utf-8"))


def reprint_of(site, invoice):
    name = site.run("invoicing", "reprint", invoice["invoice_number"]).stdout.strip()
    return words_in((site.folder / name).read_text("utf-8"))


def load_items(site, *rows, **options):
    (site.folder / "items.csv").write_bytes((ITEM_HEADER + "\n".join(rows)).encode("cp932"))
    return site.run("invoicing", "items", "import", "items.csv", **options)


def load_addresses(site, *rows):
    (site.folder / "addresses.csv").write_text("\n".join(["お客さま番号,請求先名,敬称,住所", *rows]), "utf-8")
    site.run("invoicing", "addresses", "import", "addresses.csv")
