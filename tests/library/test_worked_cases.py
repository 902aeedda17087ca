"""The expected results come from a separate exact-fraction calculation, and two from published model bills."""

import json
from decimal import Decimal

import pytest

from tests.support.rating import ROOT


@pytest.mark.parametrize("name", ["core", "layered", "extended"])
def test_worked_cases_match(offline, name):
    folder = ROOT / "tests" / "cases" / name
    catalog = ["--catalog", folder / "catalog"] if (folder / "catalog").is_dir() else []
    answers = offline.json(
        "bill", folder / "reads.jsonl", "--contracts", folder / "contracts.jsonl", *catalog, status=1
    )
    cases = [json.loads(line) for line in (folder / "expected.jsonl").read_text().splitlines()]
    for case, answer in zip(cases, answers, strict=True):
        about = case.pop("about")
        for field, expected in case.items():
            exact = Decimal if field in ("usage", "special_measure_yen") else str
            assert exact(answer[field]) == exact(expected), f"{about}: {field}"
        if "total_yen" in case:
            assert sum(Decimal(line["amount"]) for line in answer["lines"]) == case["total_yen"], about
