"""Optima of the endless models of tests/endless and examples/, by value iteration.

Their data are whole numbers, so the optimal stocks are too, and a grid of them is exact.
"""

import numpy as np
from scipy.stats import norm


def fixed_point(lap, values, discount):
    """Of a map that moves a constant by `discount`, to within MacQueen's bounds of 1e-9."""
    while True:
        new = lap(values)
        change, values = (new - values) * discount / (1 - discount), new
        if np.ptp(change) <= 1e-9 * np.abs(values + change).max():
            return values + change.mean()


def reservoir_values(weeks=52, yearly=0.92, tail=1.0, caution=0.0):
    """By the water that the year's first week begins with; perhaps under a nested CVaR."""
    stored, chances = np.arange(201), np.array([0.3, 0.45, 0.25])

    def lap(values):
        for t in range(weeks, 0, -1):
            season = np.cos(2 * np.pi * t / weeks)
            outcomes = []
            for inflow in np.floor((10.3 - 6 * season) * np.array([0.3, 1, 1.9])).astype(int):
                left = stored[:, None] + inflow - np.arange(15)
                lacking = 14 - np.arange(15)
                cost = (60 + 25 * season) * np.minimum(lacking, 7) + 400 * (lacking - 7).clip(0)
                total = cost + yearly ** (1 / weeks) * values[left.clip(0, 200)]
                outcomes.append(np.where(left >= 0, total, np.inf).min(axis=1))
            # Less water never costs less, so the outcomes come worst first.
            worst = np.diff(np.minimum(np.cumsum(chances), tail), prepend=0) / tail
            values = (caution * worst + (1 - caution) * chances) @ outcomes
        return values

    return fixed_point(lap, np.zeros(201), yearly)


def reservoir(**parameters):
    return reservoir_values(**parameters)[100]


def shop(seasons=4, factor=0.97, persistence=0.85):
    stock, orders = np.arange(41), np.arange(10)
    moods = np.array([[persistence, 1 - persistence], [1 - persistence, persistence]])

    def after_sales(values):
        """[mood][stock], with the best order."""
        new = stock[:, None] + orders
        total = -3 * orders - 0.2 * new + factor * values[:, new.clip(0, 40)]
        return np.where(new <= 40, total, -np.inf).max(axis=2)

    def lap(values):
        for t in range(seasons + 1, 1, -1):
            later, values = after_sales(values), np.zeros((2, 41))
            for mood in (0, 1):
                for extra, chance in ((0, 0.3), (2, 0.5), (6, 0.2)):
                    sold = np.minimum(stock, t + 3 * mood + extra)
                    profit = 7 * sold + later[mood, stock - sold]
                    values += chance * np.outer(moods[:, mood], profit)
        return values

    return after_sales(fixed_point(lap, np.zeros((2, 41)), factor**seasons))[0, 0]


def lots():
    stock = np.arange(61)
    order = stock - stock[:, None]

    def lap(values):
        total = 40 * (order > 0) + order + 0.5 * stock + 0.97 * values
        later = np.where(order >= 0, total, np.inf).min(axis=1)
        return sum(
            chance * (15 * (demand - stock).clip(0) + later[(stock - demand).clip(0)])
            for demand, chance in ((2, 0.3), (5, 0.5), (9, 0.2))
        )

    return fixed_point(lap, np.zeros(61), 0.97)[4]


def backlog():
    """Orders may be negative, so each later stage is a newsvendor of the forecast's error."""
    first = 10 * 3 * norm.pdf(0)
    return first + 0.95 / (1 - 0.95) * 10 * 3 * norm.pdf(norm.ppf(0.9))


def trader(points=601):
    """The swing lies on a fine grid, and moves by the normal density."""
    swing, stored, moves = np.linspace(-1.5, 1.5, points), np.arange(9), np.arange(-2, 2)
    chances = norm.pdf(swing, 0.8 * swing[:, None], 0.15)
    chances /= chances.sum(axis=1, keepdims=True)
    cash = -30 * np.exp(swing)[:, None, None] * moves - 0.5 * np.abs(moves)
    new = stored[:, None] + moves

    def lap(values):
        total = cash + 0.99 * values[:, new.clip(0, 8)]
        return chances @ np.where((new >= 0) & (new <= 8), total, -np.inf).max(axis=2)

    return fixed_point(lap, np.zeros((points, 9)), 0.99)[points // 2, 0]
