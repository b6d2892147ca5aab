"""Each family's marginal values and duals, against dynamic programs. The target is 3%."""

import pytest
from oracles import marginal

CUTS = ("pricing", "pooling", "refinement", "smoothing")
CASES = {
    "cuts": (lambda: marginal.reservoirs(months=4), CUTS, "SDDP"),
    "cuts in two states": (lambda: marginal.reservoirs(2, months=4), CUTS, "SDDP"),
    "policy gradient": (lambda: marginal.reservoirs(months=4), ("cuts",), "policy gradient"),
    "imitation": (lambda: marginal.reservoirs(months=4), ("cuts", *CUTS), "tree"),
    "memory": (lambda: marginal.battery(hours=6), ("cuts",), ""),
    "entropic": (lambda: marginal.reservoirs(months=4, risk="entropic(0.005)"), ("cuts",), ""),
    "nested": (lambda: marginal.reservoirs(months=4, risk="nested_cvar(0.2, 0.5)"), (), "SDDP"),
    "squares": (lambda: marginal.reservoirs(months=4, smooth=True), CUTS, "SDDP"),
    "endless": (lambda: marginal.reservoirs(2, months=4, endless=True), (), "SDDP"),
    "grid": (lambda: marginal.lots(weeks=4), CUTS, "dynamic programming"),
    "surface": (lambda: marginal.lots(2, weeks=3), CUTS, "dynamic programming"),
}


@pytest.mark.parametrize("name", CASES)
def test_within_three_percent(cli, name):
    make, without, family = CASES[name]
    case = make()
    flags = [word for part in without for word in ("--without", part)]
    model = cli.write("case.toml", case.text)
    cli("solve", model, "-o", "p.policy", "--no-bound", "--effort", 0.2, *flags)
    files = ("--decisions", "decisions.csv", "--with-random", "--duals", "duals.csv")
    paths = ("--paths", 10, "--stages", 40) if name == "endless" else ("--paths", 50)
    assert family in cli.json("simulate", "p.policy", *paths, *files)["description"]
    points = marginal.with_rows_before(marginal.read_rows(cli.folder / "decisions.csv"))
    along = marginal.errors(case, points, marginal.read_rows(cli.folder / "duals.csv"))
    assert along.mean() < 0.03

    taken, found = [], []
    for row, before in points[-4:] if name == "endless" else points[:4]:
        history = cli.write("so_far.csv", marginal.history(case, row, before))
        advice = cli.json("decide", "p.policy", "--history", history)
        taken.append((row | marginal.as_row(advice, "decision"), before))
        found.append(marginal.as_row(advice, "marginal_values", "duals"))
    assert marginal.errors(case, taken, found).max() < 0.03
    assert cli.json("decide", "p.policy", "--history", history) == advice


def test_the_duals_are_those_of_the_best_decision_where_the_policy_is_far_from_it(cli):
    case = marginal.reservoirs()
    flags = [word for part in ("cuts", *CUTS) for word in ("--without", part)]
    cli("solve", cli.write("case.toml", case.text), "-o", "p.policy", "--no-bound", *flags)
    for stage, stored, inflow in [(2, 70, 80), (3, 100, 50), (10, 30, 70)]:
        before = {"stage": stage - 1, "stored[1]": stored, "inflow[1]": 40}
        row = {"stage": stage, "inflow[1]": inflow}
        history = cli.write("so_far.csv", marginal.history(case, row, before))
        dual = cli.json("decide", "p.policy", "--history", history)["duals"]["water"]
        assert dual == pytest.approx([case.truth["water[1]"](row, before)[0]], abs=0.06)
