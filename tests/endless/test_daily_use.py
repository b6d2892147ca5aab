"""An endless model's policy, in every command and in Python."""

import csv
import json
from pathlib import Path

import hedgerow as hr
import numpy as np
import pytest
from oracles import endless

HERE = Path(__file__).parent
SMALL = ("--set", "weeks=4", "--set", "yearly=0.8")


@pytest.fixture(scope="module")
def model(examples):
    return examples / "endless_reservoir.toml"


@pytest.fixture(scope="module")
def solved(module_cli, model):
    return module_cli.json("solve", model, *SMALL, "-o", "a.policy", "--report", "a.html")


@pytest.fixture(scope="module")
def policy(module_cli, solved):
    return module_cli.folder / "a.policy"


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_the_report_says_that_there_is_no_end(module_cli, solved):
    assert "for ever" in (module_cli.folder / "a.html").read_text()


def test_stages_and_dates_count_on_and_a_replay_repeats_the_decisions(cli, policy):
    words = ("simulate", policy, "--decisions")
    drawn = cli.json(*words, "a.csv", "--with-random", "--paths", 3, "--stages", 60)
    rows = rows_of(cli.folder / "a.csv")
    assert (rows[59]["stage"], rows[59]["date"]) == ("60", "2028-02-21")
    fuel = 0.8 ** (59 / 4) * (85 * float(rows[59]["thermal"]) + 400 * float(rows[59]["shortage"]))
    assert float(rows[59]["cost"]) == pytest.approx(fuel)
    assert drawn["value"] == pytest.approx(sum(float(row["cost"]) for row in rows) / 3)
    assert (drawn["simulated_stages"], drawn["tail_allowance"]) == (60, None)
    replayed = cli.json(*words, "b.csv", "--with-random", "--replay", "a.csv")
    assert replayed["value"] == drawn["value"]
    assert rows_of(cli.folder / "b.csv") == rows


def test_each_lap_has_draws_of_its_own(cli, policy):
    cli("simulate", policy, "--paths", 1, "--stages", 80, "--decisions", "a.csv", "--with-random")
    assert len({row["inflow"] for row in rows_of(cli.folder / "a.csv")[1::4]}) == 3


def test_a_decision_depends_on_the_position_however_late(cli, policy):
    def decide(stage):
        history = cli.write("h.csv", f"stage,stored,inflow\n{stage - 1},9,\n{stage},,3\n")
        return cli.json("decide", policy, "--history", history)

    early, late, latest = decide(8), decide(48), decide(400_000_008)
    assert early["decision"] == late["decision"] == latest["decision"]
    assert decide(9)["cost"] == pytest.approx(0.8**2 * 60 * 7)  # the first week's fuel
    assert late["cost"] == pytest.approx(early["cost"] * 0.8**10)
    assert (latest["stage"], latest["date"], late["date"]) == (400_000_008, None, "2027-11-29")
    history = cli.write("h.csv", "date,stored,inflow\n2027-11-24,9,\n2027-11-30,,3\n")
    assert cli.json("decide", policy, "--history", history)["stage"] == 48


def test_water_values_are_in_the_money_of_their_stage(cli, policy):
    """At the year's end, against the slope of the next year's value."""
    history = cli.write("h.csv", "stage,stored,inflow\n399,60,\n400,,4\n")
    result = cli.json("decide", policy, "--history", history)
    level = round(result["decision"]["stored"])
    slopes = 0.8**0.25 * np.diff(endless.reservoir_values(weeks=4, yearly=0.8))
    assert result["marginal_values"]["stored"] == pytest.approx(slopes[level], rel=0.03)
    simulated = hr.Policy.load(policy).simulate(paths=2, stages=30)
    assert simulated.duals().stages == 30


def test_a_late_history_is_told_what_it_lacks(cli, policy):
    history = cli.write("h.csv", "stage,inflow\n5000,3\n")
    assert "'stored' at stage 4999" in cli("decide", policy, "--history", history, status=2).stderr


def test_compare_with_rolling_plans(cli, policy, solved):
    result = cli.json("compare", policy, "--baseline", "mean-value", "--paths", 4)
    own, plans = result["policies"]
    assert own["simulated_stages"] == plans["simulated_stages"] == solved["simulated_stages"]
    assert 0 < plans["tail_allowance"] < 1e-3 * plans["value"]
    assert own["value"] == cli.json("simulate", policy, "--paths", 4)["value"]
    assert plans["infeasible_paths"] == 0


def test_a_tree_says_where_it_ends(cli, model):
    cut = cli.json("tree", model, *SMALL, "--scenarios", 5)
    assert "first 121 stages" in cut["warnings"][0]
    assert (
        cut["value"] == cli.json("tree", model, *SMALL, "--scenarios", 5, "--horizon", 121)["value"]
    )
    text = model.read_text().replace('"weeks"\nrepeat_from = 1', "4")
    finite = cli.write("finite.toml", text)
    exact = ("--set", "weeks=1", "--set", "room=5", "--exact")
    assert cli.json("tree", model, *exact, "--horizon", 4)["value"] == pytest.approx(
        cli.json("tree", finite, *exact)["value"]
    )


def test_threads_checkpoints_and_a_start_change_nothing_that_they_should_not(
    cli, model, policy, solved
):
    for threads in (1, 3):
        again = cli.json("solve", model, *SMALL, "--threads", threads, "--checkpoint", "saved")
        assert (again["value"], again["bound"]) == (solved["value"], solved["bound"])
    resumed = cli.json("solve", model, *SMALL, "--start", policy)
    assert resumed["history"][0]["bound"] >= solved["bound"]
    cheaper = cli.json("solve", model, *SMALL, "--set", "shortage_cost=100", "--start", policy)
    assert cheaper["bound"] <= cheaper["guarantee"] < solved["bound"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"yearly ^ (1 / weeks)"', "1", "must be below 1"),
        ('discount = "yearly ^ (1 / weeks)"', "", "needs a `discount`"),
        ("repeat_from = 1", "repeat_from = 53", "from 1 to 52"),
        ("[objective]", '[objective]\nrisk = "cvar(0.1)"', "nested_cvar"),
        (
            "[random]",
            '[random]\nx = { history = "1..100", period = 5, method = "kernel" }',
            "5 seas",
        ),
    ],
)
def test_a_model_that_cannot_repeat_is_refused(cli, model, old, new, cause):
    changed = cli.write("m.toml", model.read_text().replace(old, new))
    assert cause in cli("check", changed, status=2).stderr


def test_a_constraint_cannot_vanish_after_the_first_lap(cli):
    text = (
        (HERE / "shop.toml").read_text().replace("[variables]", "[variables]\nx = { stages = 1 }")
    )
    text = text.replace("[constraints]", '[constraints]\nroom = "stock <= prev(x, t - 1)"')
    assert "the first time only" in cli("check", cli.write("m.toml", text), status=2).stderr


@pytest.mark.parametrize("words", [("solve", "--method", "paper"), ("tree", "--exact")])
def test_what_needs_an_end_says_how_to_give_one(cli, model, words):
    assert "--horizon" in cli(words[0], model, *words[1:], status=2).stderr


@pytest.mark.parametrize(
    "change",
    [
        lambda program: program["cycle"].update(first=0),
        lambda program: program["cycle"].update(first=5),
        lambda program: program["cycle"].update(discount=1),
        lambda program: program["cycle"].update(written_first=3),
        lambda program: program["stages"][-1].update(states=[1]),
        lambda program: program["naming"]["clock"].update(seconds=0),
        lambda program: program.pop("cycle"),
    ],
)
def test_a_damaged_cycle_is_refused(cli, policy, change):
    file = json.loads(policy.read_text())
    assert file["needs"] == ["cycle"]
    change(file["program"])
    cli("simulate", cli.write("b.policy", json.dumps(file)), "--paths", 2, status=2)


def test_in_python_with_a_simulator_and_a_rule():
    m = hr.Model(3, repeat_from=2, discount=0.5, calendar=("2027-01-31", "1 month"))
    due = m.random_from_simulator("due", lambda stage, _, noise: stage + 0 * noise[:, 0])
    paid = m.variable("paid", lower=due)
    m.minimize(paid)
    assert m.compile().repeat_from == 2
    result = hr.solve(m, effort=0.1)
    assert result.value == pytest.approx(1 + (2 / 2 + 3 / 4) / (1 - 1 / 4))
    paths = result.policy.simulate(paths=2, stages=9).decisions()
    assert list(paths["paid"][0]) == [1, 2, 3, 2, 3, 2, 3, 2, 3]
    assert str(paths.to_frame().index[-1][-1].date()) == "2027-09-30"
    rule = hr.Policy.from_function(m, lambda stage, _: {"paid": 10.0 * stage})
    assert list(rule.simulate(paths=2, stages=9).decisions()["paid"][1]) == list(range(10, 100, 10))
