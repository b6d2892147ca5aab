"""Dynamic programs for the models with several states, or with CVaR."""

from itertools import product

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, ndtri

from .grids import Array, autoregression, certainty_equivalent, shifted


def normal_points(count: int) -> Array:
    """The means of `count` equally likely slices of the standard normal law."""
    edges = ndtri(np.arange(count + 1) / count)
    return np.asarray(-np.diff(np.exp(-(edges**2) / 2)) * count / np.sqrt(2 * np.pi))


def portfolio(years: int = 4, tail: float = 0.1, weight: float = 0.4) -> float:
    """CVaR is the best over thresholds of an expected utility, which scales with the threshold.

    So one dynamic program in x = wealth / threshold serves them all.
    """
    step, reach = 0.002, 550
    axis = np.linspace(-5, 5, 101)
    z = np.stack([grid.ravel() for grid in np.meshgrid(axis, axis)])
    chance = np.exp(-(z**2).sum(axis=0) / 2)
    factor = np.linalg.cholesky(np.array([[0.0036, 0.00216], [0.00216, 0.0324]]))
    bonds, stocks = np.exp(np.array([[0.035], [0.06]]) + factor @ z)
    kernels = []  # per mix, the law of its log return on the grid
    for in_bonds, in_stocks in product(range(26), repeat=2):
        if in_bonds + in_stocks > 25:
            continue
        cash = (25 - in_bonds - in_stocks) * np.exp(0.01)
        position = np.log((cash + in_bonds * bonds + in_stocks * stocks) / 25) / step + reach
        position = np.clip(position, 0, 2 * reach - 1)
        below, share = position.astype(int), position % 1
        size = 2 * reach + 1
        kernel = np.bincount(below, chance * (1 - share), size)
        kernels.append((kernel + np.bincount(below + 1, chance * share, size)) / chance.sum())

    x = np.exp(np.arange(-1300, 1301) * step)
    inner = slice(reach, -reach)
    value = (1 - weight) * x + weight * (1 - np.maximum(1 - x, 0) / tail)
    for _ in range(years):
        windows = np.lib.stride_tricks.sliding_window_view(value, 2 * reach + 1)
        best = (np.ascontiguousarray(windows) @ np.transpose(kernels)).max(axis=1)
        # Far from the threshold, the value is linear in wealth.
        slopes = np.gradient(best, x[inner])
        beyond = np.minimum(x - x[inner][0], 0), np.maximum(x - x[inner][-1], 0)
        value = np.interp(x, x[inner], best) + slopes[0] * beyond[0] + slopes[-1] * beyond[1]
    return float(100 * (value / x)[inner].max() - 100)


def inventory(weeks: int = 12, lead: int = 2) -> float:
    """The state is the stock plus all open orders, whose cost falls due `lead` weeks later."""
    mean, persistence, sigma, limit, per_sigma = 100, 0.7, 15, 140, 7.5
    step = sigma / per_sigma
    chain = autoregression(persistence, sigma, weeks, per_sigma=per_sigma)
    position = np.arange(-300, 450) * step

    def stock_cost(cover: Array, surprise: Array, span: int) -> Array:
        """The expected cost of `cover` less the demand of the next `span` weeks."""
        response = np.cumsum(persistence ** np.arange(span))
        sd = sigma * np.linalg.norm(response)
        z = (cover - span * mean - persistence * response[-1] * surprise) / sd
        backlog = sd * (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
        return np.asarray(sd * z + (1 + 9) * backlog)

    demand_steps = np.rint((mean + chain.points) / step).astype(int)
    after_demand = np.clip(np.arange(len(position)) - demand_steps[:, None], 0, len(position) - 1)
    value = np.zeros((len(chain.points), len(position)))
    for _ in range(weeks - lead):
        total = stock_cost(position, chain.points[:, None], lead) + value
        best = np.full_like(value, np.inf)
        for order in range(round(limit / step) + 1):
            np.minimum(best, 0.2 * order * step + shifted(total, order), out=best)
        value = chain.transition @ np.take_along_axis(best, after_demand, axis=1)
    zero = np.zeros(())
    unavoidable = sum(stock_cost(zero + 40 + t * mean, zero, t) for t in range(1, lead + 1))
    return float(unavoidable + np.interp(40 + lead * mean, position, value[chain.start]))


def unit_commitment(hours: int = 12) -> float:
    least, most, fuel = np.array([[40, 20, 5], [100, 60, 40], [20, 35, 60]])
    running, starting = np.array([[300, 250, 150], [2000, 800, 200]])
    commitments = np.array(list(product([0, 1], repeat=3)))
    starts = np.maximum(commitments[None, :] - commitments[:, None], 0)
    switch = starts @ starting + commitments @ running  # [from, to]
    chain = autoregression(0.8, 10, hours, per_sigma=20)

    def dispatch(on: Array, load: Array) -> Array:
        """By merit order, above the committed units' least output."""
        cost = np.full_like(load, fuel @ (least * on))
        left = np.maximum(load - least @ on, 0)
        for room, price in zip((most - least) * on, fuel, strict=True):
            cost += price * np.minimum(left, room)
            left = np.maximum(left - room, 0)
        return np.asarray(cost + 400 * left)

    value = np.zeros((len(chain.points), len(commitments)))
    for t in range(hours, 0, -1):
        load = np.maximum(0, 110 - 40 * np.cos(2 * np.pi * t / 12) + chain.points)
        now = np.stack([dispatch(on, load) for on in commitments], axis=1)
        value = chain.transition @ (now + (switch + value[:, None, :]).min(axis=2))
    return float(value[chain.start, commitments.tolist().index([1, 0, 0])])


def ramping(hours: int = 12, order: int = 18, steps: int = 12) -> float:
    """On a lattice of `steps` points to the unit, since whole units are not optimal.

    Finer lattices gain a little more: from 6 points to 12, the value rises by 0.08%.
    """
    chain = autoregression(0.6, 0.4, hours, per_sigma=5)
    margin = 10 * np.exp(chain.points) - 8
    value = np.full((len(margin), 4 * steps + 1, order * steps + 1), np.inf)  # price, output, made
    value[:, 0, -1] = 0
    for _ in range(hours):
        running = np.stack(
            [
                shifted(value[:, output], output) - margin[:, None] * output / steps
                for output in range(value.shape[1])
            ],
            axis=1,
        )
        best = minimum_filter1d(running, 2 * steps + 1, axis=1, mode="nearest")
        value = certainty_equivalent(chain.transition, best)
    return -float(value[chain.start, 0, 0])


def entropic_newsvendor(rho: float) -> float:
    forecast = 100 * np.exp(0.3 * normal_points(300))[:, None]
    share = np.linspace(0.5, 1.3, 161)
    demand = np.exp(0.25 * normal_points(300))[:, None, None]
    loss = forecast * (3 * share - 5 * np.minimum(share, demand))
    equal = np.full(300, 1 / 300)
    return -float(
        certainty_equivalent(equal, certainty_equivalent(equal, loss, rho).min(axis=1), rho)
    )


def newsvendor(tail: float = 0.2, weight: float = 0.5) -> float:
    """Given the threshold of the CVaR, each forecast has its own best order."""
    forecast = 100 * np.exp(0.3 * normal_points(400))[:, None]
    share = np.linspace(0.5, 1.3, 321)
    sd = 0.25

    def unsold(amount: Array) -> Array:
        """E (amount - demand)+, both as shares of the forecast."""
        z = np.log(np.maximum(amount, 1e-9)) / sd
        return np.asarray(amount * ndtr(z) - np.exp(sd**2 / 2) * ndtr(z - sd))

    def loss(threshold: float) -> float:
        mean = forecast * (2 * share - 5 * unsold(share))
        needed = (threshold / forecast + 3 * share) / 5  # the sales that earn the threshold
        shortfall = (
            5 * forecast * (np.maximum(needed - share, 0) + unsold(np.minimum(needed, share)))
        )
        utility = (1 - weight) * mean + weight * (threshold - shortfall / tail)
        return -float(utility.max(axis=1).mean())

    return -float(minimize_scalar(loss, bounds=(0, 300), method="bounded").fun)
