"""Marginal values and duals that can be worked out by hand."""

import json

import pytest
from oracles.marginal import read_rows

SIDES = """
stages = 1
[sets]
site = ["north", "south"]
[parameters]
room = {{ over = "site", value = [1, 2] }}
cost = [2, 3, -5, 7, -11, 13, -17, 19, 23]
[variables]
x = {{ size = 9 }}
y = {{ lower = 2, upper = 2 }}
v = {{ size = 2, lower = 0, upper = 5 }}
z = {{ size = 2, lower = 0, upper = 4 }}
kept = {{ over = "site" }}
[constraints]
above = "x[1] >= 1"
turned = "4 <= x[2]"
below = "x[3] <= 6"
between = "2 <= x[4] <= 9"
falling = "8 >= x[5] >= 1"
chain = "y <= x[6] <= 3 * y"
falling_chain = "3 * y >= x[7] >= y"
equation = "5 == x[8]"
convex = "abs(x[9]) <= 2"
slack = "x[1] <= 100"
partly = "[0, 1] * v <= 3"
repeats_upper = "z[1] <= 4"
repeats_lower = "z[2] >= 0"
kept = "kept <= room"
[objective]
{sense} = "{sign} * (cost @ x - sum(v) + [-1, 1] @ z - sum(room * kept))"
"""


def advice(cli, text, *options, history=None):
    cli("solve", cli.write("model.toml", text), "-o", "p.policy", "--no-bound", *options)
    given = ("--history", cli.write("so_far.csv", history)) if history else ()
    return cli.json("decide", "p.policy", *given)


@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_dual_is_for_the_right_side_as_written(cli, sense, sign):
    found = advice(cli, SIDES.format(sense=sense, sign=sign))
    duals = found["duals"]
    assert found["marginal_values"] == {}
    assert duals.pop("kept") == pytest.approx({"north": -sign, "south": -2 * sign})
    assert duals.pop("partly") == pytest.approx([0, -sign])
    costs = {"above": 2, "turned": -3, "below": -5, "between": 7, "falling": -11, "chain": 13}
    costs |= {"falling_chain": -17, "equation": -19, "convex": -23, "slack": 0}
    costs |= {"repeats_upper": 0, "repeats_lower": 1}
    assert duals == pytest.approx({name: sign * cost for name, cost in costs.items()})


LEAD_TIME = """
stages = 4
[random]
demand = { value = "uniform(5, 15)", stages = "2..last" }
[variables]
order = { lower = 0, initial = 0 }
spot = { lower = 0 }
[constraints]
limit = "order <= 4"
need = { rule = "prev(order, 2) + spot >= demand", stages = "2..last" }
[objective]
minimize = "3 * order + 8 * spot"
discount = 0.9
"""


@pytest.mark.parametrize("without", [(), ("--without", "cuts")])
def test_a_longer_lag_is_in_the_money_of_its_stage(cli, without):
    found = advice(cli, LEAD_TIME, "--effort", 0.1, *without, history="stage,demand\n1,\n2,9\n")
    assert found["marginal_values"] == pytest.approx({"order": -8 * 0.81})
    assert found["duals"] == pytest.approx({"limit": 3 - 8 * 0.81, "need": 8})

    cli("simulate", "p.policy", "--paths", 130, "--duals", "duals.csv")
    assert (cli.folder / "duals.csv").read_text().startswith("path,stage,order,limit,need\n")
    rows = read_rows(cli.folder / "duals.csv")
    assert [(row["path"], row["stage"]) for row in rows] == [
        (path, stage) for path in range(1, 131) for stage in range(1, 5)
    ]
    assert [row["order"] for row in rows] == pytest.approx([-6.48, -6.48, 0, 0] * 130)
    assert ["need" in row for row in rows[:4]] == [False, True, True, True]


def test_a_file_without_the_discount_has_it_from_its_text_or_says_so(cli):
    whole = advice(cli, LEAD_TIME, "--effort", 0.1, history="stage,demand\n1,\n2,9\n")
    stored = json.loads((cli.folder / "p.policy").read_text())
    for stage in stored["program"]["stages"]:
        stage.pop("weight", None)

    def again():
        cli.write("p.policy", json.dumps(stored))
        return cli.json("decide", "p.policy", "--history", "so_far.csv")

    assert again()["duals"] == whole["duals"]
    del stored["model_text"]
    assert again()["duals"]["need"] == pytest.approx(8 * 0.9)
    assert "no discount" in again()["marginal_method"]


@pytest.mark.parametrize(
    "name",
    ["cvar_priced", "exact", "history", "integer_cuts", "lead_time", "smps_cuts", "simulator"],
)
def test_policies_of_version_1_have_them_unless_their_process_is_lost(cli, root, name):
    stored = root / "tests" / "release" / "0.1.0" / "policies"
    lines = (stored / f"{name}.paths.csv").read_text().splitlines()
    history = cli.write("so_far.csv", "\n".join(lines[:2]))
    found = cli.json("decide", stored / f"{name}.policy.gz", "--history", history)
    if name == "simulator":
        assert found["duals"] is None
        assert "a function in the program that made it" in found["marginal_method"]
    else:
        assert found["marginal_values"].keys() <= found["decision"].keys()
        assert found["marginal_values"] and found["duals"] is not None


NEWSVENDOR = """
stages = 2
[random]
demand = {{ value = "{demand}", stages = 2 }}
[variables]
stock = {{ lower = 0, stages = 1 }}
short = {{ lower = 0, stages = 2 }}
[constraints]
room = "stock <= 100"
cover = "short >= demand - prev(stock)"
[objective]
minimize = ["stock", "5 * short"]
risk = "{risk}"
"""


# Half of the demands are above the stock, and so are all of the worst fifth.
@pytest.mark.parametrize(
    ("risk", "share"),
    [("expectation", 0.5), ("cvar(0.2, 0.5)", 0.75), ("nested_cvar(0.2, 0.5)", 0.75)],
)
@pytest.mark.parametrize("demand", ["uniform(0, 200)", "discrete([20, 60, 140, 180])"])
def test_a_risk_measure_weighs_the_outcomes(cli, risk, share, demand):
    found = advice(cli, NEWSVENDOR.format(demand=demand, risk=risk), "--effort", 0.1)
    assert found["marginal_values"] == pytest.approx({"stock": -5 * share}, rel=0.03)
    assert found["duals"] == pytest.approx({"room": 1 - 5 * share}, rel=0.03)


HYDRO = """
stages = 2
[random]
inflow = { value = "discrete([0, 50, 100])", stages = 2 }
[parameters]
fuel = [100, 240]
[variables]
volume = { lower = 0, upper = 200, initial = 100 }
hydro = { lower = 0 }
thermal = { lower = 0 }
[constraints]
first = { rule = "volume + hydro <= prev(volume)", stages = 1 }
second = { rule = "volume + hydro <= prev(volume) + inflow", stages = 2 }
demand = "hydro + thermal == 120"
[objective]
minimize = "fuel[t] * thermal"
"""


def test_on_a_kink_of_a_tree_the_water_has_the_price_of_fuel(cli):
    """Kept water saves 160 a unit up to 70, and 80 beyond."""
    found = advice(cli, HYDRO)
    assert found["decision"]["volume"] == pytest.approx(70)
    assert found["marginal_values"] == pytest.approx({"volume": -100})
    assert found["duals"] == pytest.approx({"first": -100, "demand": 100})


def test_an_empty_reservoir_has_the_value_of_its_first_unit(cli):
    text = HYDRO.replace("[100, 240]", "[300, 240]")
    assert advice(cli, text)["marginal_values"] == pytest.approx({"volume": -240})
    cli("simulate", "p.policy", "--paths", 3, "--duals", "duals.csv")
    assert read_rows(cli.folder / "duals.csv")[0]["volume"] == pytest.approx(-240)


def test_off_its_tree_a_policy_has_the_value_of_what_it_hands_on(cli):
    """It steers for 70 units whatever the fuel costs, though at 200 it should keep 20."""
    text = HYDRO.replace("[parameters]\nfuel = [100, 240]", 'fuel = "if(t == 1, 100, 240)"')
    found = advice(cli, text.replace("fuel[t]", "fuel"), history="stage,fuel\n1,200\n")
    assert found["decision"]["volume"] == pytest.approx(70)
    assert -160 <= found["marginal_values"]["volume"] <= -80
    assert found["duals"] == pytest.approx({"first": -200, "demand": 200})


def test_duals_hold_for_the_integers_as_taken(cli):
    """Relaxed, the large unit would cost 2.5 a unit. Switched on, one more costs 2."""
    found = advice(
        cli,
        """
        stages = 1
        [variables]
        on = { size = 2, binary = true }
        made = { size = 2, lower = 0 }
        [constraints]
        range = "10 * on <= made <= 100 * on"
        demand = "sum(made) == 60"
        [objective]
        minimize = "[50, 500] @ on + [2, 1] @ made"
        """,
    )
    assert found["duals"]["demand"] == pytest.approx(2)
    assert found["duals"]["range"] == pytest.approx([0, -1])


def test_an_integer_at_a_longer_lag_has_the_value_of_what_it_allows(cli):
    found = advice(
        cli,
        """
        stages = 3
        [variables]
        trucks = { integer = true, lower = 0, upper = 2, stages = 1 }
        sold = { lower = 0, stages = 3 }
        [constraints]
        haul = "sold <= 10 * prev(trucks, 2)"
        [objective]
        maximize = ["-trucks", "3 * sold"]
        """,
    )
    assert found["marginal_values"] == pytest.approx({"trucks": 30})
