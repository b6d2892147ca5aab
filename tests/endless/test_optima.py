"""Endless models, solved with the default options, against value iteration and closed forms."""

import json
from pathlib import Path

import pytest
from oracles import endless

HERE = Path(__file__).parent
RESERVOIR = HERE.parent.parent / "examples" / "endless_reservoir.toml"

# Each stage pays what `due` says.
BILLS = """
stages = {stages}
repeat_from = {first}
[random]
due = {due}
[variables]
paid = {{ lower = "due", initial = 0 }}
[objective]
minimize = "{cost}"
discount = {discount}
"""


def bills(cli, due, stages=1, first=1, discount=0.9, cost="paid"):
    return cli.write("bills.toml", BILLS.format(**locals()))


def assert_meets(result, optimum, looseness=0.005):
    worse = (-1 if result["maximize"] else 1) / abs(optimum)
    assert abs(result["value"] - optimum) <= 0.005 * abs(optimum)
    assert (result["guarantee"] - optimum) * worse >= -2 * result["std_error"] / abs(optimum)
    assert -1e-9 <= (optimum - result["bound"]) * worse <= looseness


@pytest.mark.parametrize(
    ("model", "oracle", "parameters"),
    [
        (RESERVOIR, endless.reservoir, {"weeks": 6, "yearly": 0.7}),
        (HERE / "shop.toml", endless.shop, {}),
        (HERE / "shop.toml", endless.shop, {"seasons": 1, "persistence": 0}),  # a chain of period 2
        (HERE / "backlog.toml", endless.backlog, {}),
        (HERE / "lots.toml", endless.lots, {}),
    ],
)
def test_the_policy_and_its_bound_meet_the_optimum(cli, model, oracle, parameters):
    settings = [word for item in parameters.items() for word in ("--set", "{}={}".format(*item))]
    assert_meets(cli.json("solve", model, *settings), oracle(**parameters))


def test_a_price_with_memory_has_a_good_policy_and_a_sampled_bound(cli):
    result = cli.json("solve", HERE / "trader.toml", "--effort", 0.03)
    assert_meets(result, endless.trader(301), looseness=0.02)
    assert "information relaxation" in result["bound_method"]


def test_a_state_that_no_decision_holds_does_not_run_away_from_the_cuts(cli):
    """The stock follows last stage's order. So many stages are worth all but 0.01% of all."""
    assert_meets(cli.json("solve", HERE / "backlog.toml", "--horizon", 181), endless.backlog())


def test_the_bound_of_a_nested_measure(cli):
    model = cli.write("nested.toml", RESERVOIR.read_text() + 'risk = "nested_cvar(0.4, 0.5)"\n')
    result = cli.json("solve", model, "--set", "weeks=4", "--set", "yearly=0.8")
    optimum = endless.reservoir(weeks=4, yearly=0.8, tail=0.4, caution=0.5)
    assert 0.995 * optimum <= result["bound"] <= optimum
    assert result["value"] is None
    assert result["mean"] < optimum


def test_t_returns_and_lags_reach_across_the_laps(cli):
    discount = '"if(t == 4, 0.5, 1.1)"'
    model = bills(cli, '"t^2"', 4, 3, discount, "paid + 10 * prev(t * paid, 3)")
    positions = [1, 2] + [3, 4] * 200
    total, weight = 0, 1
    for stage, t in enumerate(positions):
        total += weight * (t**2 + (10 * positions[stage - 3] ** 3 if stage >= 3 else 0))
        weight *= 0.5 if t == 4 else 1.1
    result = cli.json("solve", model)
    assert (result["stages"], result["repeat_from"]) == (4, 3)
    assert result["value"] == pytest.approx(total, rel=1e-9)
    assert 0.995 * total <= result["bound"] <= total < result["guarantee"] <= 1.0002 * total


def test_the_guarantee_covers_costs_that_grow(cli):
    result = cli.json("solve", bills(cli, '{ initial = 1, value = "1.08 * prev(due)" }'))
    total = 1.08 / (1 - 0.9 * 1.08)
    assert result["value"] < 0.97 * total
    assert total <= result["guarantee"] <= 1.05 * total


def test_costs_that_outgrow_the_discount_have_no_guarantee(cli):
    model = bills(cli, '{ initial = 1, value = "1.12 * prev(due)" }')
    result = cli.json("solve", model, "--effort", 0.1)
    assert result["guarantee"] is None
    assert result["gap"] is None
    assert "may be infinite" in " ".join(result["warnings"])


def test_without_a_floor_the_bound_is_not_called_proven(cli):
    """Nothing limits the wealth, of which it is best to take all that may be taken."""
    model = cli.write(
        "fund.toml",
        """
        stages = 1
        repeat_from = 1
        [variables]
        wealth = { lower = 0, initial = 100 }
        taken = {}
        [constraints]
        balance = "wealth == 1.05 * prev(wealth) - taken"
        pace = "0.01 * prev(wealth) <= taken <= 0.02 * prev(wealth)"
        [objective]
        maximize = "taken"
        discount = 0.9
        """,
    )
    result = cli.json("solve", model)
    assert_meets(result, 2 / (1 - 0.9 * 1.03))
    assert not result["bound_is_proven"]


def test_feasibility_cuts_reach_round_the_cycle(cli):
    """The first stage's need can only be met from what the lap before has made at a loss."""
    model = cli.write(
        "winter.toml",
        """
        stages = 4
        repeat_from = 1
        [random]
        need = "if(t == 1, discrete([2, 10], [0.98, 0.02]), 0)"
        [variables]
        made = { lower = 0, upper = 3 }
        stock = { lower = 0, upper = 50, initial = 10 }
        [constraints]
        balance = "stock == prev(stock) + made - need"
        [objective]
        minimize = "made + stock"
        discount = 0.95
        """,
    )
    result = cli.json("solve", model)
    assert result["infeasible_paths"] == 0
    assert result["gap"] <= 0.005


def weather_graph(samples):
    """toll.sof.json with two kinds of day, of which the bad one has twice the toll."""
    graph = json.loads((samples / "toll.sof.json").read_text())
    good = graph["nodes"].pop("day")
    bad = json.loads(json.dumps(good).replace('"toll": 8', '"toll": 16'))
    graph["nodes"] = {"good": good, "bad": bad}
    edges = [("start", "good", 1), ("good", "good", 0.8), ("good", "bad", 0.1)]
    edges += [("bad", "bad", 0.6), ("bad", "good", 0.3)]
    graph["edges"] = [{"from": a, "to": b, "probability": p} for a, b, p in edges]
    visits = [{"node": node, "support": {"toll": k}} for k, node in enumerate(["good", "bad"] * 4)]
    graph["test_scenarios"] = [{"probability": 1, "scenario": visits}]
    return json.dumps(graph)


def test_a_cyclic_graph_needs_no_horizon(cli, root):
    model = cli.write("weather.sof.json", weather_graph(root / "tests" / "formats" / "samples"))
    result = cli.json("solve", model, "--validation-result", "result.json")
    # good = 2 + 0.8 good + 0.1 bad, and bad = 4 + 0.6 bad + 0.3 good.
    assert_meets(result, 24)
    (scenario,) = json.loads((cli.folder / "result.json").read_text())["scenarios"]
    assert [node["objective"] for node in scenario] == pytest.approx(range(8))
