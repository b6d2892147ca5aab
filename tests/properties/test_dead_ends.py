"""Models without relatively complete recourse, through the command."""

import json

import pytest
from oracles import cases

CASES = {case.name: case for case in cases()}


def test_clearance_earns_its_optimum(cli, examples):
    result = cli.json("solve", examples / "clearance.toml", "-o", "clearance.policy")
    assert result["value"] == pytest.approx(19700)


@pytest.mark.parametrize(
    ("name", "paths"),
    [
        ("clearance_random", 10**6),
        ("no_backlog", 10**6),
        ("ramping", 10**5),
        ("swing_minimum_take", 10**5),
    ],
)
def test_no_dead_end_and_within_two_percent_of_the_optimum(cli, name, paths):
    case = CASES[name]
    result = cli.json("solve", case.file, "--no-bound", "--test-paths", paths)
    assert result["infeasible_paths"] == 0
    noise = 3 * result["std_error"] / abs(case.optimum)
    assert -noise - 1e-3 <= case.shortfall(result["value"]) <= 0.02 + noise


def test_unbounded_demand_against_a_hard_cap_is_counted_and_explained(cli):
    cli.write(
        "cap.toml",
        """
        stages = 3
        random = { demand = "lognormal(2, 0.25)" }
        constraints = { balance = "stock == prev(stock) + make - demand" }
        objective = { minimize = "make" }
        [variables]
        make = { lower = 0, upper = 12 }
        stock = { lower = 0, upper = 2, initial = 2 }
        """,
    )
    small = ["--method", "paper", "--trees", 1, "--selection-paths", 128, "--test-paths", 1000]
    done = cli("solve", "cap.toml", "--json", *small, status=1)
    result = json.loads(done.stdout)
    assert result["value"] is None
    assert 3 <= result["infeasible_paths"] <= 60  # a demand above 14 comes on 1.6% of paths
    assert "no policy can meet balance at stage" in done.stderr
