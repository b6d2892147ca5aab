"""The dense rung against Clarabel on seeded random priced stages.

They are degenerate, rank-deficient, badly scaled or have free variables. Our solver gets each as it
is; Clarabel gets it in the units before the bad scaling.
"""

import json
import subprocess

import clarabel
import numpy as np
import pytest
from scipy import sparse

NO_OPTIMUM = (clarabel.SolverStatus.PrimalInfeasible, clarabel.SolverStatus.DualInfeasible)


class Problem:
    """minimise 1/2 curvature . x^2 + cost . x  subject to  lower <= matrix x <= upper"""

    def __init__(self, line):
        given = {key: np.array(value, float) for key, value in json.loads(line).items()}
        unit, row_unit = given["column_unit"], given["row_unit"]
        states, index, start = (given[key].astype(int) for key in ("states", "index", "start"))
        self.seed, self.dense, self.states = int(given["seed"]), bool(given["dense"]), states
        self.x = given["x"] / unit if given["solved"] else None
        self.curvature = np.zeros(len(unit))
        self.curvature[states] = given["weight"] * unit[states] ** 2
        self.cost = given["cost"] * unit
        self.cost[states] -= given["weight"] * given["target"] * unit[states]
        rows = sparse.csr_array((given["value"], index, start), (len(row_unit), len(unit)))
        self.matrix = np.vstack([np.eye(len(unit)), rows.toarray() * unit / row_unit[:, None]])
        self.lower, self.upper = (
            np.concatenate([given[side] / unit, given[f"row_{side}"] / row_unit])
            for side in ("lower", "upper")
        )

    def objective(self, x):
        return self.curvature @ x**2 / 2 + self.cost @ x

    def by_clarabel(self):
        equal = self.lower == self.upper
        above, below = ~equal & (self.upper < 1e100), ~equal & (self.lower > -1e100)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        return clarabel.DefaultSolver(
            sparse.csc_matrix(np.diag(self.curvature)),
            self.cost,
            sparse.csc_matrix(
                np.vstack([self.matrix[equal], self.matrix[above], -self.matrix[below]])
            ),
            np.concatenate([self.upper[equal], self.upper[above], -self.lower[below]]),
            [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())],
            settings,
        ).solve()


@pytest.fixture(scope="module")
def problems(program):
    printer = program.parent / "tests" / "print_random_stages"
    if not printer.exists():
        pytest.skip(f"{printer} is not built: run make test")
    output = subprocess.run([printer], capture_output=True, text=True, check=True).stdout
    return [Problem(line) for line in output.splitlines()]


def test_priced_optima_are_clarabels(problems):
    agreed = refused = 0
    for problem in problems:
        peer = problem.by_clarabel()
        if peer.status in NO_OPTIMUM:
            assert problem.x is None, problem.seed
            refused += 1
        elif peer.status == clarabel.SolverStatus.Solved:
            assert problem.dense, f"{problem.seed} was passed on to HiGHS"
            activity = problem.matrix @ problem.x
            assert np.all(activity >= problem.lower - 1e-7), problem.seed
            assert np.all(activity <= problem.upper + 1e-7), problem.seed
            value = problem.objective(problem.x)
            assert value == pytest.approx(peer.obj_val, rel=1e-6, abs=1e-6), problem.seed
            # Only the states are unique, and an interior point has half the digits in them.
            states = np.array(peer.x)[problem.states]
            assert problem.x[problem.states] == pytest.approx(states, abs=5e-3), problem.seed
            agreed += 1
    assert agreed > len(problems) / 2
    assert refused > 10
    assert agreed + refused > 0.98 * len(problems)  # Clarabel itself may give up
