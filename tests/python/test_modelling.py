"""Models written in Python: formulas against NumPy, whole models against their files."""

import math

import hedgerow as hr
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import tomllib

A = np.arange(1.0, 13).reshape(3, 4) / 7
V = np.array([0.5, -2, 3, 1.25])


def value_of(formula):
    """formula(a, v) as the solver computes it, with a and v for parameters."""
    m = hr.Model(1)
    expression = formula(m.parameter("a", A), m.parameter("v", V))
    x = m.variable("x", expression.shape)
    m.constraint(x == expression)
    m.minimize(x.sum())
    return hr.tree(m).first_stage["x"]


FORMULAS = [
    lambda a, v: -(v[0] ** 2) - (v[1] - v[2]) + (-v[1]) ** 2 - -3,
    lambda a, v: v[0] / (v[1] / v[2]) / v[3] * (v[0] + 1) + (-2) ** v[2] + 2 ** -v[0],
    lambda a, v: (v[2] ** v[0]) ** v[3] - v[2] ** v[0] ** v[3] + v % 2 + v // 2 + abs(v),
    lambda a, v: A @ v + a @ V + (np.ones(3) @ a) @ v + np.dot(A, v),
    lambda a, v: V * (a.T @ (a @ v)) - V / v + np.float64(2) * v,
    lambda a, v: a[-1, 1:3] + a[:2, 0] + a[1][-2:] + v[::-2] + v[[3, 0]],
    lambda a, v: a[[0, 2], [1, 3]] + v[np.array([True, False, True, False])] + a[..., 1][1:],
    lambda a, v: a[:, 0][:, None] * v[None, :] + np.outer(a[:, 1], V) + v,
    lambda a, v: a.sum(axis=0) + np.sum(a, -1)[0] + a.mean() + np.prod(v) + sum(a),
    lambda a, v: np.cumsum(v) + a.cumsum(1)[1] + a.reshape(-1, 2)[2:, 1] + a.cumsum()[3:7],
    lambda a, v: np.where((v > 0) & ~(v >= 3) | (v == -2), np.exp(v), np.maximum(v, 1)),
    lambda a, v: np.clip(v, -1, 1) + np.max(a, axis=0) + np.min(v) + np.sign(v) + np.ceil(v),
    lambda a, v: np.concatenate([v, V, a[0, :2]]) + np.diag(np.diag(v)).sum(),
    lambda a, v: np.stack([v, V, [v[0], 1, 2, v[1]]]) + a,
    lambda a, v: scipy.sparse.csr_array(A) @ v + np.array([v[0], v[1], v[2]]) @ a[:, :3],
    lambda a, v: (pd.Series(V) * v) @ v + (pd.DataFrame(A) @ v).sum() + pd.Series(V) @ v,
    lambda a, v: np.arange(80.0).reshape(20, 4) @ v + 1e-5 + 1e3,
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_means_what_it_does_in_numpy(formula):
    expected = np.asarray(formula(A, V))
    assert np.shape(value := value_of(formula)) == expected.shape
    np.testing.assert_allclose(value, expected, rtol=1e-9)


def long_sums(a, v):
    left = right = 0
    for i in range(3000):
        left += i * v[i % 4]
        right = v[i % 3] + right
    return left - right


def deep_recurrence(a, v):
    x = v[0]
    for _ in range(150):
        x = 0.99 * x + v[2]
    return x


def doubling(a, v):
    x = v[0]
    for _ in range(50):  # written out, this has 2^50 terms
        x = (x + x + v[3]) / 2
    return x


@pytest.mark.parametrize("formula", [long_sums, deep_recurrence, doubling])
def test_formulas_made_in_loops(formula):
    assert value_of(formula) == pytest.approx(formula(A, V), rel=1e-9)


def test_swing_is_the_example_and_saves_as_a_model_file(swing, examples, cli):
    example = hr.tree(examples / "swing.toml", set={"weeks": 6, "eta": 2}, branching=2)
    assert hr.tree(swing(), branching=2).value == example.value
    swing().save(cli.folder / "saved.toml")
    assert cli.json("tree", "saved.toml", "--branching", 2)["value"] == example.value


def test_assembly_in_matrices_and_in_loops(examples):
    data = tomllib.loads((examples / "assembly.toml").read_text())["parameters"]
    data = {name: np.array(value) for name, value in data.items()}
    m = hr.Model(4)
    signal = m.random("signal", hr.normal(), stages=range(2, 5))
    demand = m.random("demand", initial=data["loading"][:, 0], stages="2..last")
    demand.value = hr.prev(demand) + hr.constant(data["loading"])[:, m.t - 1] * signal
    parts = m.variable("parts", 12, lower=0, stages=1)
    modules = m.variable("modules", 8, lower=0, stages=2)
    products = m.variable("products", 5, lower=0, stages=[3])
    sales = m.variable("sales", 5, lower=0, upper=hr.maximum(0, demand), stages="last")
    m.constraint(data["parts_per_module"] @ modules <= hr.prev(parts))
    for need, stock in zip(data["modules_per_product"], hr.prev(modules), strict=True):
        m.constraint(sum(n * p for n, p in zip(need, products, strict=True)) <= stock)
    m.constraint((sales[i] <= hr.prev(products)[i] for i in range(5)), "enough")
    m.minimize(data["part_cost"] @ parts, data["module_cost"] @ modules)
    m.minimize(data["product_cost"] @ products, -data["price"] @ sales)
    expected = hr.tree(examples / "assembly.toml", branching=3)
    result = hr.tree(m, branching=3)
    assert result.value == pytest.approx(expected.value, rel=1e-9)
    assert result.first_stage["parts"].shape == (12,)


def test_lags_integers_discount_and_risk():
    m = hr.Model(3, discount=0.5, risk=hr.cvar(0.5))
    order = m.variable("order", lower=-np.inf, upper=2.5, integer=True, initial_lags=[10, 100])
    gain = m.random("gain", hr.discrete([0, 8], [0.5, 0.5]), stages="last")
    m.maximize(hr.prev(order, 2), gain)
    m.constraint(order >= 0)
    assert hr.tree(m, exact=True).value == pytest.approx(100 + 10 / 2 + 2 / 4)


def test_a_draw_that_is_used_twice_is_one_draw():
    m = hr.Model(1)
    z, pair = hr.normal(), hr.uniform(size=2)
    m.random("a", z)
    m.random("b", 2 * z)
    m.random("c", pair[0] - pair[0] + hr.normal() - hr.normal())
    m.random("d", pair[1] - pair[1])
    m.minimize(m.variable("x", lower=0))
    paths = hr.Policy.from_function(m, lambda *_: {"x": 0}).simulate(4000).decisions()
    np.testing.assert_array_equal(paths["b"], 2 * paths["a"])
    np.testing.assert_array_equal(paths["d"], 0)
    assert paths["c"].var() == pytest.approx(2, rel=0.1)


def test_each_law_has_its_mean():
    laws = {
        "a": (hr.lognormal(0, 0.5), math.exp(0.125)),
        "b": (hr.exponential(2), 2),
        "c": (hr.bernoulli([0.2, 0.7]), [0.2, 0.7]),
        "d": (hr.poisson(3, size=2), [3, 3]),
        "e": (hr.mvnormal([1, 2], np.eye(2)), [1, 2]),
        "f": (hr.discrete([[0, 2], [2, 4]]), [1, 3]),
    }
    m = hr.Model(1)
    for name, (law, _) in laws.items():
        m.random(name, law)
    m.minimize(m.variable("x", lower=0))
    paths = hr.Policy.from_function(m, lambda *_: {"x": 0}).simulate(20_000).decisions()
    for name, (_, mean) in laws.items():
        np.testing.assert_allclose(paths[name].mean(axis=0)[0], mean, atol=0.06)


def test_an_array_is_read_when_it_is_used():
    m, cost = hr.Model(1), np.ones(2)
    m.minimize(cost @ m.variable("x", 2, lower=1))
    cost[:] = 5
    assert hr.tree(m).value == 2


@pytest.mark.parametrize(
    ("slip", "error", "words"),
    [
        (lambda m, x: 0 <= x[0] <= 1, TypeError, "two constraints"),
        (lambda m, x: max(x[0], 0), TypeError, "hedgerow.maximum"),
        (lambda m, x: math.exp(x[0]), TypeError, "hedgerow.exp"),
        (lambda m, x: np.tanh(x), TypeError, "no numpy.tanh"),
        (lambda m, x: x + "1", TypeError, "numbers, arrays"),
        (lambda m, x: [1, 2][m.t - 1], TypeError, "hedgerow.constant"),
        (lambda m, x: x[3], IndexError, "out of range"),
        (lambda m, x: x + np.ones(2), hr.InputError, r"x is \(3,\)"),
        (lambda m, x: np.ones((3, 2)) @ x, hr.InputError, "do not match for @"),
        (lambda m, x: x * np.nan, hr.InputError, "NaN"),
        (lambda m, x: m.constraint(x), hr.InputError, "must compare"),
        (lambda m, x: m.constraint(True), hr.InputError, "must compare"),
        (lambda m, x: m.variable("x"), hr.InputError, "declared twice"),
        (lambda m, x: m.maximize(x[0]), hr.InputError, "both minimize and maximize"),
        (lambda m, x: m.random("r"), hr.InputError, r"random\.r: it has no formula"),
        (lambda m, x: m.random("r", x, size=2), hr.InputError, "declared with the shape"),
        (lambda m, x: m.constraint(x < 1), hr.InputError, "has no <"),
        (lambda m, x: m.constraint(x <= hr.normal()), hr.InputError, "draws belong in"),
        (lambda m, x: m.minimize(hr.Model(1).variable("x")), hr.InputError, "another model"),
    ],
)
def test_slips_are_named(slip, error, words):
    m = hr.Model(2)
    x = m.variable("x", 3, lower=0)
    m.minimize(x.sum())
    with pytest.raises(error, match=words):
        slip(m, x)
        m.compile()


def test_messages_give_the_line_of_the_program():
    def program():
        m = hr.Model(2)
        x = m.variable("x", lower=0)
        m.variable("idle")
        m.minimize(x)
        return m, x

    m, x = program()
    line = program.__code__.co_firstlineno + 3
    with pytest.warns(hr.HedgerowWarning, match=rf"test_modelling.py:{line}: variables.idle"):
        m.compile()
    m.constraint(x * x >= 1, 'a "square"')
    with pytest.raises(
        hr.InputError, match=rf"^test_modelling.py:{line + 8}: .*square.*not convex"
    ):
        m.compile()
