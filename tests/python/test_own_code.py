"""Users' own simulators, paths and policies."""

import pickle

import hedgerow as hr
import numpy as np
import pandas as pd
import pytest


def price_step(stage, previous, noise):
    return previous * np.exp(0.07 * noise[:, 0] - 0.07**2 / 2)


def simulated(step):
    return lambda m: m.random_from_simulator("price", step, initial=1)


def idle_paths(model, count):
    model.minimize(model.variable("x", lower=0))
    return hr.Policy.from_function(model, lambda *_: {"x": 0}).simulate(count).decisions()


def test_a_simulator_is_as_good_as_its_formula(swing):
    model = swing(add_price=simulated(price_step))
    assert hr.tree(model, branching=3).value == pytest.approx(hr.tree(swing(), branching=3).value)
    options = {"test_paths": 5000, "selection_paths": 1000}
    own, formula = hr.solve(model, **options), hr.solve(swing(), **options)
    assert own.value == pytest.approx(formula.value, rel=0.02)
    assert own.bound <= own.value + 2 * own.std_error


def test_a_simulator_gives_one_result_on_any_number_of_threads(swing, quick):
    model = swing(add_price=simulated(price_step))
    one, two = (hr.solve(model, threads=count, **quick) for count in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert hr.solve(model, seed=2, **quick).value != one.value


def test_simulators_have_their_own_noise_memory_and_stages():
    m = hr.Model(4)
    m.random("before", hr.normal())
    m.random_from_simulator(
        "walk",
        lambda stage, last, u: np.stack([last[:, 0] + stage, last[:, 1] + u[:, 0] - u[:, 1]], 1),
        initial=[10, 0],
        draws=2,
        law="uniform",
        stages="2..4",
    )
    shock = m.random_from_simulator(
        "shock", lambda stage, last, z: z.reshape(-1, 2, 2), size=(2, 2), draws=4
    )
    m.random("after", 2 * shock[1, 0])
    paths = idle_paths(m, 5000)
    np.testing.assert_array_equal(paths["walk"][0, :, 0], [np.nan, 12, 15, 19])
    assert paths["walk"][:, -1, 1].var() == pytest.approx(3 / 6, rel=0.1)
    np.testing.assert_array_equal(paths["after"], 2 * paths["shock"][:, :, 1, 0])
    normals = np.column_stack([paths["before"][:, 2], paths["shock"][:, 2].reshape(-1, 4)])
    np.testing.assert_allclose(np.cov(normals.T), np.eye(5), atol=0.08)


def test_a_saved_policy_says_that_it_lacks_the_simulator(swing, quick, tmp_path):
    model = swing(add_price=simulated(price_step))
    policy = hr.solve(model, **quick).policy
    with pytest.warns(hr.HedgerowWarning, match="cannot draw new ones"):
        policy.save(tmp_path / "p.policy")
    loaded, run = hr.Policy.load(tmp_path / "p.policy"), policy.simulate(50)
    np.testing.assert_array_equal(loaded.simulate(replay=run.decisions()).sample, run.sample)
    with pytest.raises(hr.InputError, match="a file cannot hold"):
        loaded.simulate(50)
    with pytest.raises(hr.InputError, match="cannot hold a simulator"):
        model.save(tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("step", "error", "words"),
    [
        (lambda t, last, z: np.random.normal(size=len(z)), hr.InputError, "same noise"),
        (lambda t, last, z: z[:, 0] - z.mean(), hr.InputError, "that row alone"),
        (lambda t, last, z: 1.0, hr.InputError, "random.price: .*one row per path"),
        (lambda t, last, z: z * (np.nan if t == 4 else 1), hr.InputError, "NaN .* at stage 4"),
        (lambda t, last, z: z + 1 / (t - 5), ZeroDivisionError, "division"),
    ],
)
def test_a_simulators_faults_reach_the_caller(swing, quick, step, error, words):
    with pytest.raises(error, match=words):
        hr.solve(swing(add_price=simulated(step)), **quick)


def test_paths_and_histories_as_the_process():
    random = np.random.default_rng(1)
    table = random.normal([[1, -10], [2, -20], [3, -30]], 0.1, (40, 3, 2))
    index = pd.MultiIndex.from_product([range(40), [1, 2, 3]], names=["path", "stage"])
    frame = pd.DataFrame(table.reshape(-1, 2), index=index, columns=["long[1]", "long[2]"])
    m = hr.Model(3)
    m.random_from_paths("array", table)
    m.random_from_paths("long", frame, method="bootstrap")
    m.random_from_paths("wide", pd.DataFrame(table[:, :, 0]), method="autoregression", log=True)
    m.random_from_history("history", table.reshape(-1, 2), period=np.int64(3))
    paths = idle_paths(m, 2000)
    for name in ("array", "long", "history"):
        np.testing.assert_allclose(paths[name].mean(axis=0), table.mean(axis=0), atol=0.03)
    np.testing.assert_allclose(paths["wide"].mean(axis=0), table.mean(axis=0)[:, 0], atol=0.03)


def greedy(stage, past):
    left = 2 - past["take"][:, :-1].sum(axis=1)
    return {"take": np.minimum(left, past["price"][:, -1] > 1)}


def test_a_function_is_compared_on_common_paths(solved):
    result = hr.compare([solved.policy, greedy], paths=1000, threads=2)
    gains = solved.policy.simulate(1000).decisions()["price"] - 1
    taken = (gains > 0) & ((gains > 0).cumsum(axis=1) <= 2)
    assert result.policies[1]["name"] == "greedy"
    np.testing.assert_allclose(result.samples[1], -(gains * taken).sum(axis=1), atol=1e-12)
    difference = (result.samples[0] - result.samples[1]).mean()
    assert result.differences[0]["value"] == pytest.approx(difference)


def test_a_function_sees_the_past_only_and_only_while_it_is_called(swing):
    kept = []

    def rule(stage, past):
        assert past["price"].shape == (past.count, stage) and np.isnan(past["take"][:, -1]).all()
        kept.append(past)
        return {"take": 0}

    assert hr.Policy.from_function(swing(), rule).simulate(3).value == 0
    with pytest.raises(hr.InputError, match="only while it is being called"):
        kept[0]["price"]


def test_a_functions_faults(swing):
    def policy(decision):
        return hr.Policy.from_function(swing(), lambda *_: decision, "mine")

    with pytest.warns(hr.HedgerowWarning, match="infeasible on 10 of 10"):
        assert policy({"take": 1}).simulate(10).value is None
    for decision in ({"tak": 0}, {"take": np.eye(2)}, {"take": np.inf}, 0):
        with pytest.raises(hr.InputError, match="the policy 'mine' at stage 1"):
            policy(decision).simulate(10)
    with pytest.raises(hr.InputError, match="function"):
        pickle.dumps(policy({}))
