"""The small rules of a paper."""

from datetime import date

import pytest

from ryokin_invoicing.due_dates import due_date_of
from ryokin_invoicing.recipients import Recipient
from ryokin_invoicing.settings import InvoicingSettings


@pytest.mark.parametrize(
    ("issued", "due"),
    [
        ("2026-02-03", "2026-03-05"),
        ("2026-02-18", "2026-03-23"),  # 春分の日, then a weekend
        ("2026-04-02", "2026-05-07"),  # Saturday 2 May, and then through the substitute holiday on the 6th
        ("2026-12-01", "2027-01-04"),
        ("2026-11-30", "2026-12-30"),
    ],
)
def test_the_due_date_is_a_day_on_which_banks_are_open(issued, due):
    assert str(due_date_of(date.fromisoformat(issued), 30)) == due


@pytest.mark.parametrize(
    ("name", "honorific", "printed"),
    [
        ("見本 一号", None, "見本 一号 様"),
        ("見本 一号 様", None, "見本 一号 様"),
        ("株式会社見本", None, "株式会社見本 御中"),
        ("㈱見本", None, "㈱見本 御中"),
        ("見本商店御中", None, "見本商店御中"),
        ("見本工業 総務部", None, "見本工業 総務部 御中"),
        ("阿部", None, "阿部 様"),
        ("見本屋", "御中", "見本屋 御中"),
        ("見本屋 様", "御中", "見本屋 御中"),
    ],
)
def test_a_name_gets_one_fitting_title(name, honorific, printed):
    assert Recipient("C1", name, honorific).addressed_as == printed


# 7000012050002 is the National Tax Agency's own corporate number.
@pytest.mark.parametrize(
    ("given", "is_right"),
    [("T7-0000-1205-0002", True), ("Ｔ７００００１２０５０００２", True), ("T7000012050003", False)],
)
def test_a_registration_number_may_have_hyphens_and_its_check_digit_is_checked(given, is_right):
    issuer = InvoicingSettings(issuer_name="見本", issuer_registration_number=given).issuer
    assert (issuer.registration_number[:13], issuer.has_its_check_digit) == ("T700001205000", is_right)
