"""Models with convex terms, as text, and their optima from closed forms or from a conic solver."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

# The arguments of `plant`: with convex terms, and the same model as a linear program.
KINKS = "fee * abs(make - prev(make)) + max(stock, -4 * stock)"
KINKS += " + interpolate(make, [0, 3, 6], [0, 3, 12])"
BY_HAND = (
    "fee * (up + down) + held + 4 * owed + make + 2 * over",
    "\n".join(f"{name} = {{ lower = 0 }}" for name in ("up", "down", "held", "owed", "over")),
    'a = "make - prev(make) == up - down"\nb = "stock == held - owed"\nc = "over >= make - 3"',
)


def plant(
    cost: str,
    variables: str = "",
    constraints: str = "",
    draw: str = "discrete([2, 5, 9])",
    stages: int = 3,
) -> str:
    return f"""stages = {stages}
[random]
demand = "{draw}"
fee = "1 + demand / 4"
[variables]
make = {{ lower = 0, upper = 8, initial = 4 }}
stock = {{ initial = 0 }}
{variables}
[constraints]
balance = "stock == prev(stock) + make - demand"
{constraints}
[objective]
discount = 0.9
minimize = "{cost}"
"""


def regulator(states: int = 10, stages: int = 10, scale: float = 1) -> tuple[str, float]:
    """x = A prev(x) + B u + noise, at the cost x'Qx + u'u. The optimum is Riccati's."""
    rng = np.random.RandomState(1)
    controls = (states + 1) // 2
    a = rng.normal(size=(states, states))
    a = np.round(a / np.abs(np.linalg.eigvals(a)).max(), 3)
    b = np.round(rng.normal(size=(states, controls)) / np.sqrt(controls), 3)
    weights, start = np.round(rng.uniform(0.5, 2, states), 2), np.round(rng.normal(size=states), 2)
    noise = 0.5
    # u is chosen once z = A prev(x) + noise is known. A stage and the rest then cost z @ m @ z.
    later, optimum = np.zeros((states, states)), 0.0
    for _ in range(stages):
        p = np.diag(weights) + later
        m = p - p @ b @ np.linalg.solve(np.eye(controls) + b.T @ p @ b, b.T @ p)
        later, optimum = a.T @ m @ a, optimum + noise**2 * np.trace(m)
    text = f"""stages = {stages}
[parameters]
a = {a.tolist()}
b = {b.tolist()}
weights = {weights.tolist()}
[random]
noise = "normal(0, {noise * scale}, {states})"
[variables]
x = {{ size = {states}, initial = {(start * scale).tolist()} }}
u = {{ size = {controls} }}
[constraints]
motion = "x == a @ prev(x) + b @ u + noise"
[objective]
minimize = "weights @ x^2 + u @ u"
"""
    return text, float(optimum + start @ later @ start) * scale**2


def saving(stages: int = 10, wealth: float = 100, spread: float = 0.2) -> tuple[str, float]:
    """Logarithmic utility. The best share to consume is one over the discounted stages to go."""
    discount, drift = 0.95, 0.04
    to_go = [sum(discount**k for k in range(stages - t)) for t in range(stages)]
    level, optimum = np.log(wealth), 0.0  # the expected logarithm of wealth
    for t, left in enumerate(to_go):
        optimum += discount**t * (level - np.log(left))
        level += np.log(1 - 1 / left) + drift if left > 1 else 0
    text = f"""stages = {stages}
[random]
growth = "if(t == 1, 1, lognormal({drift}, {spread}))"
[variables]
consume = {{ lower = 0 }}
saved = {{ lower = 0, initial = {wealth} }}
[constraints]
budget = "consume + saved == growth * prev(saved)"
[objective]
discount = {discount}
maximize = "log(consume)"
"""
    return text, float(optimum)


# In the words that a model file and Python have in common. `s` is the size of all variables.
COSTS = [
    "sum(x^2) / s^2",
    "price * sum((u - before)^2) / s^2",
    "exp(sum(x) / (3 * s))",
    "-price * log(c / s)",
    "-sqrt(c) / sqrt(s)",
    "-sqrt(w) / sqrt(s)",
    "max(sum(x) - s * shock, 0)^2 / s^2",
    "exp(sum(u^2) / (8 * s^2))",
    "-log(sqrt(c * s) / s + 1)",
    "(sum(abs(x)) + s)^2 / (10 * s^2)",
]
LIMITS = [
    "sum(u^2) <= s^2 * price",
    "log(c) >= log(s) - price",
    "exp(sum(u) / s) + c / s <= 3",
    "sqrt(c) + sqrt(w) >= sqrt(s)",
]
RISKS = ["", "", "cvar(0.3, 0.5)", "entropic(0.3)"]


@dataclass
class ConvexTree:
    """Three stages of three outcomes, with some of those costs and limits."""

    seed: int
    scale: float = 1

    def __post_init__(self) -> None:
        rng = np.random.RandomState(self.seed)
        self.shocks = np.round(np.sort(rng.uniform(-1, 1, 3)), 2).tolist()
        self.motion = np.round(rng.uniform(-0.7, 0.7, (2, 2)), 2)
        self.costs = [f"{rng.uniform(0.2, 2):.2f} * ({c})" for c in rng.choice(COSTS, 4, False)]
        self.costs.append("sum(u) / (5 * s) + c / (2 * s)")
        self.limits = list(rng.choice(LIMITS, rng.randint(3), False))
        self.risk = RISKS[self.seed % len(RISKS)]

    def text(self) -> str:
        limits = "\n".join(f'limit{k} = "{limit}"' for k, limit in enumerate(self.limits))
        return f"""stages = 3
[parameters]
s = {self.scale}
[definitions]
before = "prev(u)"
[random]
shock = "discrete({self.shocks})"
price = "1 + shock / 2"
[variables]
x = {{ size = 2, initial = "[s, -s]" }}
u = {{ size = 2, lower = "-2 * s", upper = "2 * s", initial = 0 }}
c = {{ lower = 0 }}
w = {{ lower = 0, initial = "4 * s" }}
[constraints]
motion = "x == {self.motion.tolist()} @ prev(x) + u + s * shock"
budget = "c + w == (1 + shock / 10) * prev(w)"
{limits}
[objective]
minimize = "{" + ".join(self.costs)}"
{f'risk = "{self.risk}"' if self.risk else ""}
"""

    def optimum(self) -> float:
        """By Clarabel, at the scale of one: the costs and limits do not depend on it."""
        words = {"sum": cp.sum, "exp": cp.exp, "log": cp.log, "sqrt": cp.sqrt, "abs": cp.abs}
        rules: list[Any] = []
        paths: list[Any] = [(np.array([1, -1]), np.zeros(2), 4, 0)]
        for _ in range(3):
            longer = []
            for last, before, wealth, cost in paths:
                for shock in self.shocks:
                    x, u, c, w = cp.Variable(2), cp.Variable(2), cp.Variable(), cp.Variable()
                    names = {**words, "max": cp.maximum, "s": 1, "x": x, "u": u, "c": c, "w": w}
                    names |= {"before": before, "shock": shock, "price": 1 + shock / 2}
                    rules += [x == self.motion @ last + u + shock, cp.abs(u) <= 2, c >= 0, w >= 0]
                    rules += [c + w == (1 + shock / 10) * wealth]
                    rules += [eval(limit.replace("^", "**"), names) for limit in self.limits]
                    own = eval(" + ".join(self.costs).replace("^", "**"), names)
                    longer.append((x, u, w, cost + own))
            paths = longer
        totals = cp.hstack([cost for *_, cost in paths])
        measure = cp.mean(totals)
        if self.risk.startswith("cvar"):
            threshold = cp.Variable()
            measure = (measure + threshold + cp.mean(cp.pos(totals - threshold)) / 0.3) / 2
        elif self.risk:
            measure = (cp.log_sum_exp(0.3 * totals) - np.log(len(paths))) / 0.3
        return float(cp.Problem(cp.Minimize(measure), rules).solve(solver=cp.CLARABEL))
