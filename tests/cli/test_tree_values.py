"""`hedgerow tree` against an independent conic solver and the reference values."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import norm


def lloyd(count):
    """The points and probabilities of the optimal quantizer of a standard normal."""
    points = np.linspace(-1, 1, count)
    for _ in range(600):
        edges = np.r_[-np.inf, (points[1:] + points[:-1]) / 2, np.inf]
        mass = np.diff(norm.cdf(edges))
        points = -np.diff(norm.pdf(edges)) / mass
    return points, mass


def swing_by_clarabel(weeks, branching, sigma, eta, rho):
    points, mass = lloyd(branching)
    price, probability = np.ones(1), np.ones(1)
    cost = taken = cp.Constant(np.zeros(1))
    constraints = []
    for _ in range(weeks):
        parent = np.repeat(np.arange(len(price)), branching)
        price = np.outer(price, np.exp(sigma * points - sigma**2 / 2)).ravel()
        probability = np.outer(probability, mass).ravel()
        take = cp.Variable(len(price))
        constraints += [take >= 0, take <= 1]
        cost = cost[parent] + cp.multiply(1 - price, take)
        taken = taken[parent] + take
    risk = cp.log_sum_exp(rho * cost + np.log(probability)) / rho
    return cp.Problem(cp.Minimize(risk), [*constraints, taken <= eta]).solve(solver=cp.CLARABEL)


@pytest.mark.parametrize(
    ("weeks", "branching", "sigma", "eta", "rho"),
    [(8, 2, 0.07, 3, 0.25), (7, 2, 0.3, 2.5, 5), (5, 3, 0.2, 2, 1), (3, 7, 0.4, 1.5, 10)],
)
def test_entropic_trees_agree_with_clarabel(cli, examples, weeks, branching, sigma, eta, rho):
    values = {"weeks": weeks, "sigma": sigma, "eta": eta, "rho": rho}
    settings = [word for name, value in values.items() for word in ("--set", f"{name}={value}")]
    result = cli.json("tree", examples / "swing.toml", "--branching", branching, *settings)
    expected = swing_by_clarabel(weeks, branching, sigma, eta, rho)
    assert result["value"] == pytest.approx(expected, rel=2e-6)


def test_three_brazilian_months_have_the_published_optimum(cli, examples, data):
    model = examples / "brazil.toml"
    result = cli.json("tree", model, "--exact", "--data", data / "brazil", "--set", "months=3")
    assert result["scenarios"] == 6724
    assert result["value"] == pytest.approx(782309.06, rel=1e-7)
