"""The package under test is build/python/hedgerow: see pytest.ini."""

import hedgerow as hr
import pytest

QUICK = {"trees": 3, "scenarios": 30, "selection_paths": 500, "test_paths": 2000, "bound": False}


def build_swing(weeks=6, eta=2, add_price=None):
    """examples/swing.toml, or the same with another price."""
    m = hr.Model(weeks, risk=hr.entropic(0))
    sigma = m.parameter("sigma", 0.07)
    if add_price:
        price = add_price(m)
    else:
        price = m.random("price", initial=1)
        price.value = hr.prev(price) * hr.exp(sigma * hr.normal() - sigma**2 / 2)
    take = m.variable("take", lower=0, upper=1)
    budget = m.variable("budget", lower=0, initial=eta)
    m.constraint(budget == hr.prev(budget) - take, "spend")
    m.minimize((1 - price) * take)
    return m


@pytest.fixture(scope="session")
def swing():
    return build_swing


@pytest.fixture(scope="session")
def quick():
    """Options that solve a small model in a moment."""
    return {"method": "paper", **QUICK}


@pytest.fixture(scope="session")
def solved(quick):
    return hr.solve(build_swing(), **quick)
