"""Squares, exp, log and sqrt of variables, against closed forms and a conic solver."""

import json
from functools import cache

import hedgerow as hr
import numpy as np
import pytest
from oracles.convex import ConvexTree, regulator, saving


@cache
def optimum_of(seed):
    return ConvexTree(seed).optimum()


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 18, 19])
def test_trees_match_a_conic_solver_at_any_scale(seed):
    optimum = optimum_of(seed)
    for scale in (1e-3, 1, 1e6):
        value = hr.tree(hr.parse(ConvexTree(seed, scale).text())).value
        assert value == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_small_tree_is_solved_exactly(seed):
    solved = hr.solve(hr.parse(ConvexTree(seed).text()), threads=1)
    assert solved.exact
    assert solved.value == pytest.approx(optimum_of(seed), rel=1e-4)


@pytest.mark.parametrize("seed", [1, 5])
def test_cuts_close_on_a_tree_from_below(seed):
    optimum = optimum_of(seed)
    solved = hr.solve(hr.parse(ConvexTree(seed).text()), threads=1, without=["exact"], effort=0.2)
    assert optimum - 0.01 * abs(optimum) <= solved.bound <= optimum + 1e-6
    assert solved.value == pytest.approx(optimum, rel=0.01)


@pytest.mark.parametrize(
    "case",
    [regulator(2, 4), regulator(2, 4, scale=1e6), saving(4), saving(4, wealth=1e-3)],
    ids=["regulator", "large regulator", "saving", "small saving"],
)
def test_policies_and_bounds_match_closed_forms(case):
    text, optimum = case
    solved = hr.solve(hr.parse(text), threads=1, effort=0.1)
    assert solved.value == pytest.approx(optimum, rel=0.01)
    assert solved.bound == pytest.approx(optimum, rel=0.05)


def test_no_path_is_left_with_nothing_to_take_the_logarithm_of():
    model = hr.parse(saving(4, spread=0.8)[0])
    solved = hr.solve(model, threads=1, effort=0.1, bound=False, test_paths=200)
    assert solved.policy.simulate(5000).infeasible_paths == 0


PLANT = """stages = 3
[random]
demand = "uniform(2, 6)"
[variables]
make = { lower = 0, initial = 3 }
buy = { lower = 0 }
stock = { lower = 0, initial = 1 }
[constraints]
balance = "stock == prev(stock) + make + buy - demand"
fumes = "make^2 + exp(buy / 4) <= 12 + demand"
[objective]
minimize = "demand / 4 * (make - prev(make))^2 + 3 * buy - sqrt(stock) - log(make)"
"""


def check_paths(paths):
    make, buy, stock, demand = (paths[name] for name in ("make", "buy", "stock", "demand"))
    change = np.diff(make, prepend=3)
    cost = demand / 4 * change**2 + 3 * buy - np.sqrt(stock) - np.log(make)
    assert paths["cost"] == pytest.approx(cost, abs=1e-9)
    room = 12 + demand - make**2 - np.exp(buy / 4)
    assert -1e-5 < room.min() < 1e-3


@pytest.mark.parametrize(
    "options",
    [{"effort": 0.03}, {"effort": 0.03, "without": ["cuts"]}, {"method": "paper", "trees": 2}],
    ids=["cuts", "gradient", "paper"],
)
def test_a_policy_pays_the_true_cost_and_meets_the_true_limit(options, tmp_path):
    sizes = {"selection_paths": 200, "test_paths": 200, "bound": False}
    solved = hr.solve(hr.parse(PLANT), threads=1, **sizes, **options)
    assert solved.value == hr.solve(hr.parse(PLANT), threads=2, **sizes, **options).value
    paths = solved.policy.simulate(150).decisions()
    assert list(paths) == ["cost", "make", "buy", "stock", "demand"]
    check_paths(paths)
    solved.policy.save(tmp_path / "plant.policy")
    loaded = hr.Policy.load(tmp_path / "plant.policy")
    assert loaded.simulate(150).decisions()["make"].tolist() == paths["make"].tolist()
    alone = loaded.decide({"demand": paths["demand"][77]}).decision
    assert alone["make"] == paths["make"][77, -1]


def test_a_rule_is_costed_and_checked_by_the_true_curves():
    def rule(make):
        policy = hr.Policy.from_function(hr.parse(PLANT), lambda *_: {"make": make, "buy": 3})
        return policy.simulate(20)

    paths = rule(3).decisions()
    assert paths["cost"] == pytest.approx(9 - np.sqrt(paths["stock"]) - np.log(3), abs=1e-9)
    assert rule(4).infeasible_paths == rule(0).infeasible_paths == 20


def test_a_damaged_term_in_a_policy_file_is_refused(tmp_path):
    path = tmp_path / "plant.policy"
    hr.solve(hr.parse(PLANT), threads=1, effort=0.01, bound=False).policy.save(path)
    text = path.read_text()
    assert json.loads(text)["needs"] == ["convex terms"]
    for damage in ({"argument": 99}, {"value": 0}, {"function": "log"}, {"function": "cube"}):
        stored = json.loads(text)
        stored["program"]["stages"][0]["convex"][0] |= damage
        path.write_text(json.dumps(stored))
        with pytest.raises(hr.InputError, match=r"convex"):
            hr.Policy.load(path)


def test_a_curved_limit_at_the_end_is_seen_coming():
    m = hr.Model(3)
    x, u = m.variable("x", 2, initial=0), m.variable("u", 2, lower=-0.8, upper=0.8)
    m.constraint(x == hr.prev(x) + u + m.random("gust", hr.uniform(-0.3, 0.3, 2)))
    m.constraint(x @ x <= 0.25, stages=3)
    m.maximize(x[0] + 2 * x[1])
    solved = hr.solve(m, threads=1, effort=0.1, bound=False, test_paths=2000)
    assert solved.infeasible_paths == 0
    last = solved.policy.simulate(100).decisions()["x"][:, -1]
    assert (last**2).sum(axis=1).max() == pytest.approx(0.25, rel=1e-6)


def one_stage(cost, limit="x[1] <= 9", more=""):
    return hr.parse(
        f"""stages = 1
[variables]
x = {{ size = 2 {more} }}
[constraints]
limit = "{limit}"
[objective]
minimize = "{cost}"
"""
    )


@pytest.mark.parametrize(
    ("cost", "best", "value"),
    [
        ("sum((x - [1, 2])^2)", [1, 2], 0),
        ("2 * x[1] * x[1] - 4 * x[1] - x[2] * (6 - x[2])", [1, 3], -11),
        ("x @ [[2, 1], [1, 2]] @ x - [6, 0] @ x", [2, -1], -6),
        ("(x - 1) @ [[1, 1], [1, 1]] @ (x - 1) + x[1]^2", [0, 2], 0),
        ("exp(x[1]) - x[1] - log(x[2]) + 1e-4 * x[2]", [0, 1e4], 2 - np.log(1e4)),
        ("x[1]^2 - 2 * x[1] - x[2]^0.5 + x[2] / 4", [1, 4], -2),
        ("min(x[1] - 2, 0)^2 + x[1] + (x[2]^2 + 1)^2", [1.5, 0], 2.75),
    ],
)
def test_forms_of_terms(cost, best, value):
    found = hr.tree(one_stage(cost))
    assert found.value == pytest.approx(value, abs=1e-6)
    assert found.first_stage["x"] == pytest.approx(best, rel=1e-3, abs=1e-3)


def test_integers():
    model = one_stage("sum((x - [1.4, 2.6])^2)", "exp(x[2]) <= 15", ", integer = true")
    assert hr.tree(model).first_stage["x"].tolist() == [1, 2]
    assert hr.solve(model, threads=1).value == pytest.approx(0.16 + 0.36)


@pytest.mark.parametrize(
    ("cost", "limit", "message"),
    [
        ("-x[1]^2", "x <= 1", r"x\[1\]\^2 is convex, so it can only be minimized.*With integers"),
        ("log(x[1])", "x <= 1", r"log\(x\[1\]\) is concave.*With integers"),
        ("x[1]", "exp(x) == 2", r"exp\(x\) is convex"),
        ("x[1] * x[2]", "x <= 1", r"x\[1\] \* x\[2\] multiplies two variables.*With integers"),
        ("x @ [[1, 2], [2, 1]] @ x", "x <= 1", "semidefinite"),
        ("(x[1]^2 - 1)^2", "x <= 1", r"has x\[1\]\^2 in it.*never negative"),
        ("x[1]", "sqrt(sum(x^2)) <= 1", r"needs a concave argument, and x\^2 makes it convex"),
        ("x[1]^3", "x <= 1", r"x\[1\]\^3 is a power.*interpolate"),
    ],
)
def test_a_term_that_is_not_convex_is_named(cost, limit, message):
    with pytest.raises(hr.InputError, match=message):
        one_stage(cost, limit)


@pytest.mark.parametrize(
    ("cost", "limit", "more", "message"),
    [
        ("x[1]", "sum(x^2) <= 1", ", lower = 0.8", r"(?s)infeasible.*x\^2"),
        ("-log(x[1])", "sum(x) <= 0", ", lower = 0", r"(?s)infeasible.*log\(x\[1\]\)"),
        ("x[1]^2 + x[2]", "x <= 1", "", r"unbounded.*x\[2\] falls"),
        ("-log(x[1])", "x >= 1", "", "unbounded"),
    ],
)
def test_a_model_without_an_optimum_is_explained(cost, limit, more, message):
    with pytest.raises(hr.SolveError, match=message):
        hr.tree(one_stage(cost, limit, more))


def quadratic_file(path, products, constraints=()):
    """Two stages: out = in + u from 3, at the cost of these products and 2 (out - w)^2."""
    terms = [*products, (4, "out", "out"), (-4, "out", "w"), (4, "w", "w")]
    function = {
        "type": "ScalarQuadraticFunction",
        "constant": 0,
        "affine_terms": [],
        "quadratic_terms": [
            {"coefficient": c, "variable_1": a, "variable_2": b} for c, a, b in terms
        ],
    }
    motion = [{"coefficient": c, "variable": v} for c, v in ((1, "out"), (-1, "in"), (-1, "u"))]
    subproblem = {
        "version": {"major": 1, "minor": 2},
        "variables": [{"name": name} for name in ("in", "out", "u", "w")],
        "objective": {"sense": "min", "function": function},
        "constraints": [
            {
                "function": {"type": "ScalarAffineFunction", "terms": motion, "constant": 0},
                "set": {"type": "EqualTo", "value": 0},
            },
            *constraints,
        ],
    }
    outcomes = [{"probability": 0.5, "support": {"w": w}} for w in (0, 2)]
    node = {"subproblem": "p", "realizations": outcomes}
    states = {"x": {"in": "in", "out": "out"}}
    graph = {
        "version": {"major": 1, "minor": 0},
        "root": {"state_variables": {"x": 3}, "successors": {"1": 1}},
        "nodes": {"1": {**node, "successors": {"2": 1}}, "2": node},
        "subproblems": {
            "p": {"state_variables": states, "random_variables": ["w"], "subproblem": subproblem}
        },
    }
    path.write_text(json.dumps(graph))
    return path


def test_stoch_opt_format_with_a_quadratic_objective(tmp_path):
    path = quadratic_file(tmp_path / "q.sof.json", [(2, "u", "u"), (1, "in", "u"), (2, "in", "in")])
    by_hand = """stages = 2
[random]
w = "discrete([0, 2])"
[variables]
x = { initial = 3 }
[objective]
minimize = "(x - prev(x) / 2)^2 + 0.75 * prev(x)^2 + 2 * (x - w)^2"
"""
    assert hr.tree(hr.read(path)).value == pytest.approx(hr.tree(hr.parse(by_hand)).value, rel=1e-7)
    with pytest.raises(hr.InputError, match=r"not convex.*indefinite"):
        hr.read(quadratic_file(path, [(2, "u", "u"), (3, "in", "u"), (2, "in", "in")]))


def test_stoch_opt_format_with_a_quadratic_constraint(tmp_path):
    square = {
        "type": "ScalarQuadraticFunction",
        "constant": 0,
        "affine_terms": [],
        "quadratic_terms": [{"coefficient": 2, "variable_1": "u", "variable_2": "u"}],
    }
    path = tmp_path / "q.sof.json"
    quadratic_file(path, [], [{"function": square, "set": {"type": "LessThan", "upper": 0.25}}])
    # Both stages step down by all of 0.5, to 2.5 and to 2.
    assert hr.tree(hr.read(path)).value == pytest.approx(2.5**2 + 0.5**2 + 2**2, rel=1e-6)
    quadratic_file(path, [], [{"function": square, "set": {"type": "GreaterThan", "lower": 1}}])
    with pytest.raises(hr.InputError, match="not convex"):
        hr.read(path)
