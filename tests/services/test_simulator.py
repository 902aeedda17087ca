"""About a minute of the simulator. `make simulate` runs it for longer."""

import pytest

from ryokin.ledger import fold
from testbed.simulator.search import open_simulator
from testbed.simulator.steps import LOSSES


@pytest.fixture
def simulator(program, tmp_path):
    with open_simulator(program, tmp_path) as simulator:
        yield simulator


@pytest.mark.parametrize("seeds", [(1, 2, 3), (4, 5, 6)])
def test_seeded_scripts_find_nothing(simulator, seeds):
    for seed in seeds:
        if failure := simulator.run_seed(seed):
            pytest.fail(f"Seed {seed}, shrunk:\n{simulator.shrink(failure)}")
    assert any(simulator.counts[loss] for loss in LOSSES)


def test_a_planted_fault_is_found_and_shrunk_to_the_steps_that_show_it(simulator, monkeypatch):
    monkeypatch.setattr(fold, "_note_adjustments", lambda account, _: account)
    needed = [
        ("contract", "home", "2023-01-09", "A", 30, "import"),
        ("publish", "home", ("2024-04-09", "2024-05-09", 1, 100)),
        ("adjust", "home", "2024-04-09", "x", -300),
    ]
    steps = [("trim",), needed[0], ("price", "2025-01", 22, False), needed[1], ("lose_redis",), needed[2], ("trim",)]
    assert simulator.shrink(simulator.run_script(history_months=36, steps=steps)).steps == needed


def test_a_bill_is_adjusted_with_the_move_that_was_inferred_for_it(simulator):
    steps = [
        ("contract", "plant", "2024-04-09", "B", 20, "import"),
        ("contract", "plant", "2024-06-28", "A", 50, "import"),
        ("publish", "plant", ("2024-06-09", "2024-06-28", 5, 50, 100)),
        ("contract", "plant", "2024-04-09", "A", 50, "replace"),
        ("adjust", "plant", "2024-06-09", "x", -2000),
    ]
    assert simulator.run_script(history_months=36, steps=steps) is None


def test_a_store_that_is_rebuilt_after_a_failover_needs_no_second_settling(simulator):
    steps = [
        ("contract", "home", "2023-01-09", "B", 20, "import"),
        ("publish", "home", ("2024-09-09", "2024-10-09", 1, 260)),
        ("fail_over", "2024-09-09"),
        ("contract", "home", "2024-09-09", "C", 50, "import"),
        ("publish", "home", ("2024-09-09", "2024-10-09", 4, 200)),
        ("lose_invoicing",),
        ("lose_invoicing",),
    ]
    assert simulator.run_script(history_months=36, steps=steps) is None


def test_a_bill_is_adjusted_with_the_earlier_demand_that_it_was_rated_on(simulator):
    steps = [
        ("contract", "plant", "2024-06-09", "B", 20, "import"),
        ("publish", "plant", ("2024-04-09", "2024-05-09", 1, 200, 150), ("2025-02-09", "2025-02-27", 1, 260, 150)),
        ("publish", "plant", ("2025-02-27", "2025-03-09", 3, 50, 90)),
        ("contract", "plant", "2023-01-09", "A", 50, "replace"),
        ("publish", "plant", ("2025-02-09", "2025-02-27", 2, 100, 90)),
        ("adjust", "plant", "2025-02-27", "y", -5000),
    ]
    assert simulator.run_script(history_months=36, steps=steps) is None


def test_settling_keeps_a_bill_on_the_contract_that_it_was_rated_on(simulator):
    steps = [
        ("contract", "home", "2023-01-09", "B", 20, "import"),
        ("publish", "home", ("2024-09-09", "2024-10-09", 1, 260)),
        ("fail_over", "2024-09-09"),
        ("contract", "home", "2023-01-09", "A", 50, "import"),
        ("lose_invoicing",),
    ]
    assert simulator.run_script(history_months=36, steps=steps) is None


def test_a_held_read_that_was_copied_into_the_archive_is_copied_again_when_that_is_put_back(simulator):
    steps = [
        ("publish", "home", ("2025-01-09", "2025-02-09", 1, 100)),
        ("put_redis_back",),
        ("put_archive_back",),
        ("put_archive_back",),
        ("lose_redis",),
    ]
    assert simulator.run_script(history_months=6, steps=steps) is None


def test_an_archive_that_has_only_the_later_copy_of_a_settled_revision_agrees(simulator):
    steps = [
        ("contract", "home", "2024-04-09", "A", 30, "import"),
        ("publish", "home", ("2024-07-09", "2024-08-09", 1, 260)),
        ("fail_over", "2024-07-09"),
        ("put_archive_back",),
    ]
    assert simulator.run_script(history_months=36, steps=steps) is None
