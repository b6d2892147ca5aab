"""Regression dynamic programming for the swing contract, with StOpt's local linear regression.

    stopt_swing.py WEEKS ETA RHO PATHS CELLS STEPS GRID.npy OUT.npy

The budget moves in 1 / STEPS of a unit. OUT is [week, log price of GRID, budget left]: the
estimated cost of the later weeks, which defines the policy. Prints the seconds spent on that.
"""

import json
import sys
import time

import numpy as np
from numpy.typing import NDArray
from pystopt import regression

Array = NDArray[np.float64]
SIGMA = 0.07


def continuation(
    log_price: Array, later: Array, rho: float, cells: int, grid: Array
) -> tuple[Array, Array]:
    """The entropic measure of later[budget, path] given the price, on the paths and the grid."""
    basis = regression.LocalLinearRegression(False, log_price[None], np.array([cells], np.int32))
    inside = np.clip(grid, log_price.min(), log_price.max())[None]

    def expectation(values: Array) -> tuple[Array, Array]:
        weights = basis.getCoordBasisFunctionMultiple(values)
        on_grid = np.array([basis.getValues(inside, row) for row in weights])
        return basis.reconstructionMultiple(weights), on_grid

    mean, mean_on_grid = expectation(later)
    if rho == 0:
        return mean, mean_on_grid
    # The exponential is taken of the residual, whose expectation is then at least 1.
    premium, on_grid = (
        np.log(np.maximum(factor, 1)) / rho for factor in expectation(np.exp(rho * (later - mean)))
    )
    return mean + premium, mean_on_grid + on_grid


def train(
    weeks: int, eta: int, rho: float, paths: int, cells: int, steps: int, grid: Array
) -> Array:
    shocks = np.random.default_rng(1).standard_normal((weeks, paths // 2))
    log_prices = np.cumsum(SIGMA * np.hstack([shocks, -shocks]) - SIGMA**2 / 2, axis=0)
    levels = eta * steps + 1
    policy = np.zeros((weeks, len(grid), levels))
    value = np.zeros((levels, paths))
    for week in reversed(range(weeks)):
        later = value
        if week < weeks - 1:
            later, on_grid = continuation(log_prices[week], value, rho, cells, grid)
            policy[week] = on_grid.T
        step_cost = (1 - np.exp(log_prices[week])) / steps
        value = later.copy()
        for take in range(1, steps + 1):
            np.minimum(value[take:], later[:-take] + take * step_cost, out=value[take:])
    return policy


if __name__ == "__main__":
    weeks, eta, rho, paths, cells, steps, grid, out = sys.argv[1:]
    start = time.perf_counter()
    found = train(
        int(weeks), int(eta), float(rho), int(paths), int(cells), int(steps), np.load(grid)
    )
    print(json.dumps({"seconds": time.perf_counter() - start}))
    np.save(out, found)
