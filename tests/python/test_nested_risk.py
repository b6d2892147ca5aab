"""Nested CVaR, against a linear program of another form and against closed forms."""

import sys
from pathlib import Path

import hedgerow as hr
import pytest
from scipy import stats

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tests"))
from oracles import nested  # noqa: E402

EXAMPLE = ROOT / "examples" / "cautious_reservoir.toml"


@pytest.mark.parametrize(("months", "tail", "caution"), nested.CASES)
def test_trees_and_cuts_find_the_nested_optimum(months, tail, caution):
    model = hr.read(EXAMPLE, set={"months": months, "tail": tail, "caution": caution})
    optimum = nested.optimum(months, tail, caution)
    assert hr.tree(model, exact=True).value == pytest.approx(optimum, rel=1e-6)
    exact = hr.solve(model)
    assert exact.exact
    assert exact.value == pytest.approx(optimum, rel=1e-6)
    assert exact.mean < exact.value
    cuts = hr.solve(model, without=["exact"], gap=0.001)
    assert optimum * (1 - 1e-3) <= cuts.bound <= optimum * (1 + 1e-9)
    assert optimum * (1 - 1e-9) <= cuts.value <= optimum * (1 + 2e-3)


def test_the_worst_case_policy_still_does_its_best_in_other_cases():
    m = hr.Model(3, risk=hr.nested_cvar(0))
    price = m.random("price", hr.discrete([1, 10]), stages=2)
    stock = m.variable("stock", lower=0, upper=1, stages=2)
    late = m.variable("late", lower=0, stages=3)
    m.constraint(late + hr.prev(stock) >= 1, "need", stages=3)
    m.minimize(price * stock, stages=2)
    m.minimize(5 * late, stages=3)
    result = hr.solve(m)
    assert (result.value, result.mean) == pytest.approx((5, 3))


def normal_costs(stages, sense):
    """Each stage pays its noise, and its order covers a sure need."""
    m = hr.Model(stages, risk=hr.nested_cvar(0.1, 0.5))
    noise = m.random("noise", hr.normal(0, 2))
    stock = m.variable("stock", lower=0, upper=5, initial=0)
    order = m.variable("order", lower=0)
    m.constraint(stock == hr.prev(stock) + order - 1, "balance")
    (m.minimize if sense > 0 else m.maximize)(sense * (3 * order + 0.1 * stock) + noise)
    return m


@pytest.mark.parametrize("sense", [1, -1])
def test_continuous_noise_has_a_bound_and_a_mean_but_no_value(sense, tmp_path):
    result = hr.solve(normal_costs(8, sense))
    optimum = 8 * (3 + 0.5 * 2 * stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1)
    assert optimum * (1 - 1e-3) <= sense * result.bound <= optimum
    assert (result.value, result.guarantee, result.gap) == (None, None, None)
    assert "nested" in result.value_note
    assert abs(sense * result.mean - 24) < 4 * result.mean_std_error < 1
    assert "Mean" in str(result)

    result.policy.save(tmp_path / "policy")
    assert '"needs":["nested risk"]' in (tmp_path / "policy").read_text()
    policy = hr.Policy.load(tmp_path / "policy")
    again = policy.simulate(2000)
    assert (again.value, again.risk) == (None, "nested_cvar(0.1, 0.5)")
    assert abs(sense * again.mean - 24) < 4 * again.mean_std_error
    both = hr.compare([policy], baseline=["mean-value"], paths=50)
    assert both.differences[0]["value"] is None
    assert both.differences[0]["mean"] == pytest.approx(0, abs=1e-6)
    for each in (result, again, both):
        each.report(tmp_path / "report.html")
        assert "cannot be estimated" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("risk", [None, hr.entropic(0.1), hr.cvar(0.2)])
def test_the_mean_is_the_plain_expectation_under_every_measure(risk):
    m = normal_costs(4, 1)
    m.risk = risk
    result = hr.solve(m, bound=False)
    assert abs(result.mean - 12) <= 4 * result.mean_std_error + 1e-9 < 1
    assert result.value == result.mean if risk is None else result.value > 12.5


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        ("nested_cvar(t / 2)", "tail must be from 0 to 1"),
        ("nested_cvar(0.1, 2)", "weight must be from 0 to 1"),
        ("nested_cvar(rain)", "risk measure"),
        ("nested_cvar()", "nested_cvar.tail, weight"),
    ],
)
def test_a_bad_measure_is_refused(risk, message, tmp_path):
    text = EXAMPLE.read_text().rsplit("risk =", 1)[0]
    (tmp_path / "m.toml").write_text(f'{text}risk = "{risk}"\n')
    with pytest.raises(hr.InputError, match=f"m.toml:29.*{message}"):
        hr.read(tmp_path / "m.toml")
