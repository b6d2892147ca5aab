"""Piecewise linear terms of variables against their rewriting by hand; `binary`; `discount`."""

import hedgerow as hr
import numpy as np
import pytest
from oracles import convex
from oracles.convex import BY_HAND, KINKS


def plant(*arguments, **options):
    return hr.parse(convex.plant(*arguments, **options))


def test_kinks_are_the_model_rewritten_by_hand():
    assert hr.tree(plant(KINKS)).value == pytest.approx(hr.tree(plant(*BY_HAND)).value, rel=1e-9)


@pytest.mark.parametrize("options", [{"effort": 0.05}, {"method": "paper", "trees": 3}])
def test_a_policy_pays_the_true_cost_and_shows_its_own_variables(options):
    solved = hr.solve(plant(KINKS, draw="uniform(2, 9)"), threads=1, bound=False, **options)
    paths = solved.policy.simulate(50).decisions()
    assert list(paths) == ["cost", "make", "stock", "demand", "fee"]
    make, stock = paths["make"], paths["stock"]
    cost = paths["fee"] * abs(np.diff(make, prepend=4)) + np.maximum(stock, -4 * stock)
    cost += make + 2 * np.maximum(make - 3, 0)
    assert paths["cost"] == pytest.approx(cost * 0.9 ** np.arange(3), abs=1e-5)
    assert list(solved.policy.decide({"demand": [3]}).decision) == ["make", "stock"]


def best(build):
    m = hr.Model(1)
    x = m.variable("x", 2, lower=-10, upper=10)
    m.maximize(build(m, x))
    return hr.tree(m).value


def test_terms_nest_and_stand_in_constraints():
    def in_a_diamond(m, x):
        m.constraint(hr.maximum(abs(x - [1, 2]).sum(), x[0] + 1) <= 3)
        return 2 * x[0] + x[1]

    assert best(in_a_diamond) == pytest.approx(8)
    assert best(lambda m, x: np.min(x * [1, 2]) - abs(x.sum() - 3)) == pytest.approx(2)
    assert best(lambda m, x: hr.interpolate(x[0], [0, 1, 2], [0, 3, 4])) == pytest.approx(12)


@pytest.mark.parametrize(
    ("cost", "constraints", "term"),
    [
        ("-abs(stock)", "", r"abs\(stock\) is convex"),
        ("min(make, 3)", "", r"min\(make, 3\) is concave"),
        ("make", 'c = "max(make, stock) >= 1"', r"max\(make, stock\) is convex"),
        ("make", 'c = "abs(stock) == 1"', r"abs\(stock\) is convex"),
        ("abs(abs(stock) - 1)", "", r"abs\(stock\) is convex"),
        ("(demand - 3) * abs(stock)", "", r"abs\(stock\) is convex"),
        ("interpolate(make, [0, 1, 2, 3], [0, 2, 3, 6])", "", "slopes of interpolate"),
    ],
)
def test_a_term_that_is_not_convex_is_named_with_its_rewriting(cost, constraints, term):
    with pytest.raises(hr.InputError, match=f"not convex: .*{term}.*With integers"):
        hr.tree(plant(cost, constraints=constraints))


def test_a_curve_of_a_random_quantity():
    xs, ys = np.arange(7.0), np.array([3, 1, 4, 1, 5, 9, 2])
    m = hr.Model(1)
    m.random("y", hr.interpolate(m.random("u", hr.uniform(0, 6)), xs, ys))
    m.minimize(m.variable("x", lower=0))
    paths = hr.Policy.from_function(m, lambda stage, past: {}).simulate(200).decisions()
    assert paths["y"] == pytest.approx(np.interp(paths["u"], xs, ys))


def test_binary():
    m = hr.Model(1)
    x = m.variable("x", 3, binary=True, upper=[5, 5, 0])
    m.constraint(np.array([2, 3, 1]) @ x <= 4.5)
    m.maximize(np.array([3, 4, 9]) @ x)
    assert hr.tree(m).first_stage["x"].tolist() == [0, 1, 0]


def test_a_discount_by_stage_is_the_factor_to_the_next():
    m = hr.Model(3)
    m.discount = hr.constant([0.5, 0.1])[m.t - 1]
    m.minimize(m.variable("x", lower=1))
    assert hr.tree(m).value == pytest.approx(1 + 0.5 + 0.05)
