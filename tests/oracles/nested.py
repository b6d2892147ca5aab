"""examples/cautious_reservoir.toml as one linear program over its tree, by SciPy.

A coherent measure is the worst expectation over a set of distributions. For CVaR that set has few
corners, and each gives a row. So this shares no formula with the thresholds of the library.
"""

import itertools

import numpy as np
from scipy import optimize, sparse

RAIN, CHANCES = (10, 50, 100), (0.15, 0.55, 0.3)
FUEL = (50, 80, 120, 150, 100, 60, 50, 40, 40, 60, 70, 60)
# Per node: stored (2), release (2), spill (2), thermal, shortage, and its cost plus what follows.
BOUNDS = [(0, 200), (0, 120), (0, 80), (0, 80), (0, None), (0, None), (0, 50), (0, None), (0, None)]


def corners(tail, weight):
    """Each order of the outcomes fills the tail in its own way."""
    for order in itertools.permutations(range(len(CHANCES))):
        worst, left = np.zeros(len(CHANCES)), 1.0
        for k in order:
            worst[k] = min(left, CHANCES[k] / tail if tail else 1)
            left -= worst[k]
        yield weight * worst + (1 - weight) * np.array(CHANCES)


def optimum(months: int, tail: float, caution: float) -> float:
    nodes = [h for t in range(months) for h in itertools.product(range(len(RAIN)), repeat=t)]
    at = {history: len(BOUNDS) * n for n, history in enumerate(nodes)}
    equations, inequalities = [], []
    for history, j in at.items():
        upper, lower = {j: 1, j + 2: 1, j + 4: 1}, {j + 1: 1, j + 3: 1, j + 5: 1}
        lower |= {j + 2: -1, j + 4: -1}
        if history:
            upper[at[history[:-1]]] = lower[at[history[:-1]] + 1] = -1
        equations += [(upper, RAIN[history[-1]] if history else 150), (lower, 0 if history else 60)]
        equations.append(({j + 2: 0.7, j + 3: 0.5, j + 6: 1, j + 7: 1}, 100))
        own = {j + 6: FUEL[len(history)], j + 7: 500, j + 8: -1}
        if len(history) + 1 == months:
            inequalities.append((own, 0))
            continue
        for corner in corners(tail, min(1, caution * (1 + (len(history) + 2) / 6))):
            later = {at[(*history, k)] + 8: share for k, share in enumerate(corner)}
            inequalities.append((own | later, 0))

    def matrix(rows):
        entries = sparse.dok_array((len(rows), len(BOUNDS) * len(nodes)))
        for i, (row, _) in enumerate(rows):
            for j, value in row.items():
                entries[i, j] = value
        return entries, [side for _, side in rows]

    cost = np.zeros(len(BOUNDS) * len(nodes))
    cost[8] = 1
    return optimize.linprog(
        cost, *matrix(inequalities), *matrix(equations), BOUNDS * len(nodes)
    ).fun


# Months, tail and caution. A caution of 1 is pure CVaR, and with a tail of 0 the worst case.
CASES = [(6, 0.2, 0.3), (6, 0.1, 0.1), (5, 0.5, 1), (6, 0, 1), (5, 0, 0.2)]
