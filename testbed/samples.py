"""Contracts and reads to vary, and totals worked out by hand for them."""

import random
from fractions import Fraction

POINT = "0400000000000000000001"
GAS_POINT = "10000000000000001"
HV_POINT = "0410000000000000000001"
BILL_ID = f"{POINT}-20260109"
ISSUER = {"issuer_name": "見本エネルギー", "issuer_registration_number": "T9000000000000"}


def point(number):
    return f"04{number:020}"


def contract(**fields):
    base = {"supply_point_id": POINT, "customer_id": "C1", "plan": "juryo-dento-b", "valid_from": "2024-04-01"}
    return base | {"amperes": 30, "direct_debit": True} | fields


def read(event_id="r1", **fields):
    base = {"supply_point_id": POINT, "previous_read_date": "2026-01-09", "read_date": "2026-02-09", "usage": "260"}
    return {name: value for name, value in ({"event_id": event_id} | base | fields).items() if value is not None}


def february_total(usage):
    """The default contract's bill for 2026-02, from the published prices, for usage above zero."""
    tiers = min(usage, 120) * 2120 + max(0, min(usage, 300) - 120) * 2567 + max(0, usage - 300) * 2862
    charges = Fraction(96342 + tiers + usage * (77 - 450) - 5500, 100)
    return int(charges) + usage * 398 // 100


def turbulent_month(points, seed):
    """Shuffled reads with repeats, corrections, voids and bad ones; and each point's right total."""
    chance, reads, totals = random.Random(seed), [], {}
    for number in range(points):
        own = []
        for revision in range(1, chance.choice([1, 1, 2, 3]) + 1):
            usage, voided = chance.randint(1, 900), revision > 1 and chance.random() < 0.2
            fields = {"supply_point_id": point(number), "usage": str(usage), "revision": revision, "voided": voided}
            own.append(read(f"r{number}-{revision}", **fields))
            totals[point(number)] = 0 if voided else february_total(usage)
        reads += own + chance.choices(own, k=chance.choice([0, 0, 1]))
        if number % 50 == 0:
            reads.append(read(f"bad{number}", supply_point_id=point(number), usage="-1"))
    chance.shuffle(reads)
    return [contract(supply_point_id=key) for key in totals], reads, totals


def assert_exactly_once(site, reads, totals):
    bills, posted = site.bills(), dict.fromkeys(totals, 0)
    assert len({(bill["bill_id"], bill["revision"]) for bill in bills}) == len(bills)
    for bill in bills:
        posted[bill["supply_point_id"]] += bill["delta_yen"]
    assert posted == totals
    bad = sorted(item["event_id"] for item in reads if item["usage"] == "-1")
    assert sorted(rejection["event_id"] for rejection in site.rejections()) == bad
    status = site.status()
    assert (status["reads_in"], status["billed"], status["unaccounted"]) == (len(reads), len(bills), 0)
