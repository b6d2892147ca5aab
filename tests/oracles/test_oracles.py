"""The oracles against published figures and closed forms."""

import numpy as np
import pytest
from scipy.special import ndtr

from oracles import one_stock, several_states


@pytest.mark.parametrize(
    ("rho", "eta", "optimum"), [(0, 6, -1.1669), (0.25, 6, -0.9103), (1, 2, -0.2916)]
)
def test_swing_has_the_reference_values(rho, eta, optimum):
    assert one_stock.swing(rho=rho, eta=eta) == pytest.approx(optimum, abs=3e-4)


def test_a_risk_neutral_swing_is_worth_its_last_calls():
    calls = 2 * ndtr(0.07 * np.sqrt(np.arange(9, 13)) / 2) - 1
    assert one_stock.swing(weeks=12, eta=4) == pytest.approx(-calls.sum(), rel=1e-3)


def test_a_risk_neutral_investor_holds_stocks_alone():
    gain = 100 * np.exp(2 * (0.06 + 0.0324 / 2)) - 100
    assert several_states.portfolio(years=2, weight=0) == pytest.approx(gain, rel=1e-3)
