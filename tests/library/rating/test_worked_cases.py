"""The expected results come from a separate exact-fraction calculation, and some from published model bills."""

import json
import shutil
from decimal import Decimal

import pytest

from testbed.rating import ROOT

CASES = ROOT / "tests" / "cases"


@pytest.mark.parametrize("name", sorted(str(path.parent.relative_to(CASES)) for path in CASES.rglob("expected.jsonl")))
def test_worked_cases_match(offline, name):
    folder = CASES / name
    cases = [json.loads(line) for line in (folder / "expected.jsonl").read_text("utf-8").splitlines()]
    layers = [ROOT / (folder / "layer").read_text().strip()] if (folder / "layer").is_file() else []
    for source in (*layers, *folder.glob("catalog")):
        shutil.copytree(source, offline.folder / "layer", dirs_exist_ok=True)
    catalog = ["--catalog", "layer"] if (offline.folder / "layer").is_dir() else []
    reads, contracts = next(folder.glob("[rW][e5]*")), next(folder.glob("contracts.*"))
    done = offline.run("bill", reads, "--contracts", contracts, *catalog, "--json", status=None)
    assert bool(done.returncode) == any("total_yen" not in case for case in cases), done.stderr
    if refusal := cases[0].get("refused"):
        assert (refusal in done.stdout + done.stderr, "total_yen" in done.stdout) == (True, False)
        return
    for case, answer in zip(cases, map(json.loads, done.stdout.splitlines()), strict=True):
        about = case.pop("about")
        for field, expected in case.items():
            exact = Decimal if field in ("usage", "special_measure_yen") else str
            assert exact(answer[field]) == exact(expected), f"{about}: {field}"
        if "total_yen" in case:
            assert sum(Decimal(line["amount"]) for line in answer["lines"]) == case["total_yen"], about
