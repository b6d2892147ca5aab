"""Marginal values in files, summaries, the report and Python, and where there are none."""

import pickle

import hedgerow
import numpy as np
import pandas as pd
import pytest

MODEL = """
stages = 3
calendar = { start = 2027-01-01, step = "1 month" }
[sets]
site = ["north", "south"]
[parameters]
price = { over = "site", value = [2, 3] }
[random]
rain = "discrete([1, 2, 4])"
[variables]
level = { over = "site", lower = 0, initial = 1 }
sold = { over = "site", lower = 0 }
[constraints]
balance = "level + sold == prev(level) + rain"
sold = "sum(sold) <= 1000"
[objective]
maximize = "t * sum(price * sold)"
"""


@pytest.fixture(scope="module")
def shop(module_cli):
    """All is kept for the last stage, at three times the price."""
    module_cli("solve", module_cli.write("shop.toml", MODEL), "-o", "shop.policy")
    module_cli.write("so_far.csv", "stage,rain\n1,2\n")
    return module_cli


def test_the_summary_shows_them_unless_they_are_not_wanted(shop):
    words = ("decide", "shop.policy", "--history", "so_far.csv")
    lines = [line.split() for line in shop(*words).stdout.splitlines()]
    assert ["level[south]", "9"] in lines
    assert ["balance[north]", "6"] in lines
    alone = shop.json(*words, "--no-marginal-values")
    assert alone == shop.json(*words) | dict.fromkeys(
        ["marginal_values", "duals", "marginal_method"]
    )


def test_the_file_has_dates_and_tells_a_constraint_from_its_namesake(shop):
    shop("simulate", "shop.policy", "--paths", 2, "--duals", "duals.csv")
    table = pd.read_csv(shop.folder / "duals.csv")
    assert list(table.columns) == [
        *("path", "stage", "date", "level[north]", "level[south]"),
        *("balance[north]", "balance[south]", "constraints.sold"),
    ]
    assert list(table["date"][:2]) == ["2027-01-01", "2027-02-01"]
    assert list(table["level[south]"]) == pytest.approx([9, 9, 0] * 2)


def test_the_file_never_replaces_an_input(shop):
    before = (shop.folder / "shop.policy").read_bytes()
    shop("simulate", "shop.policy", "--duals", "shop.policy", status=2)
    assert (shop.folder / "shop.policy").read_bytes() == before


def test_the_report_draws_them(shop):
    shop("simulate", "shop.policy", "--paths", 200, "--report", "report.html")
    section = (shop.folder / "report.html").read_text().partition('id="marginal"')[2]
    over_stages, _, against_level = section.partition("States against their level")
    assert "level[south]" in over_stages
    assert "level[south]" in against_level.partition("Constraints over the stages")[0]


def test_python_has_them_by_label(shop, tmp_path):
    policy = hedgerow.Policy.load(shop.folder / "shop.policy")
    advice = pickle.loads(pickle.dumps(policy.decide({"rain": [2]})))
    assert advice.marginal_values["level"].to_dict() == pytest.approx({"north": 6, "south": 9})
    assert advice.duals["balance"].index.name == "site"
    assert advice.duals["sold"] == 0
    assert policy.decide({"rain": [2]}, marginal_values=False).duals is None

    run = policy.simulate(5)
    assert run.duals()["balance"] == pytest.approx(np.tile([6, 9], (5, 3, 1)))
    run.write_duals(tmp_path / "duals.csv")
    written = pd.read_csv(tmp_path / "duals.csv", index_col=[0, 1, 2])
    assert written.to_numpy() == pytest.approx(run.duals().to_frame().to_numpy())
    assert pickle.loads(pickle.dumps(run)).value == run.value


def test_a_function_has_none(shop, tmp_path):
    policy = hedgerow.Policy.from_function(shop.folder / "shop.toml", lambda stage, past: {})
    advice = policy.decide({"rain": [2]})
    assert (advice.marginal_values, advice.duals) == (None, None)
    assert "`solve`" in advice.marginal_method
    with pytest.raises(hedgerow.InputError, match="no marginal values"):
        policy.simulate(5).write_duals(tmp_path / "duals.csv")
    assert list(tmp_path.iterdir()) == []


def test_an_endless_horizon_has_them_at_every_stage(tmp_path):
    """Half of a unit is left after each stage, and earns 1 there."""
    model = tmp_path / "bond.toml"
    model.write_text(
        """
        stages = 1
        repeat_from = 1
        [variables]
        held = { lower = 0, upper = 10, initial = 5 }
        [constraints]
        keep = "held == 0.5 * prev(held) + 1"
        [objective]
        maximize = "held"
        discount = 0.8
        """
    )
    policy = hedgerow.solve(model, effort=0.1).policy
    duals = policy.simulate(2, stages=50).duals()
    later = 0.4 / (1 - 0.4)
    assert duals["held"] == pytest.approx(np.full((2, 50), later), rel=0.01)
    assert duals["keep"] == pytest.approx(np.full((2, 50), 1 + later), rel=0.01)
