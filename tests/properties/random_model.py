"""Random small models, each as a model file and, independently, as matrices.

Stage t observes a shock, then chooses z = (move, stock) with

    stock = prev(stock) @ keep.T + move @ effect.T + shock * exposure,
    shared @ move <= 1,  |move[1] - prev(move, lag)[1]| <= ramp,  and at the end stock >= target.

The shock has memory, and so have its probabilities. Most of these models have dead ends.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.special import logsumexp

JUMPS = (-1.0, 0.5)
MOVE_LIMIT, STOCK_LIMIT = 2, 6
TAIL, WEIGHT, RHO = 0.25, 0.6, 0.3
RISKS = {
    "expectation": "expectation",
    "cvar": f"cvar({TAIL}, {WEIGHT})",
    "entropic": f"entropic({RHO})",
}


def measure(costs, chances, rho=0, tail=1, weight=0):
    if rho > 0:
        return logsumexp(rho * costs, b=chances) / rho
    order = np.argsort(-costs)
    in_tail = np.diff(np.minimum(np.cumsum(chances[order]), tail), prepend=0)
    return weight * in_tail @ costs[order] / tail + (1 - weight) * chances @ costs


@dataclass
class Rows:
    """lower <= terms[k] @ (z of k stages ago), summed over k, <= upper."""

    terms: list
    lower: np.ndarray
    upper: np.ndarray


class RandomModel:
    def __init__(self, seed, risk="expectation", integer=False):
        rng = np.random.default_rng(seed)

        def numbers(low, high, *shape):
            return np.round(rng.uniform(low, high, shape), 2)

        self.risk, self.integer = risk, integer
        self.risk_arguments = {
            "cvar": {"tail": TAIL, "weight": WEIGHT},
            "entropic": {"rho": RHO},
        }.get(risk, {})
        self.stages = 3 if integer else int(rng.integers(3, 6))
        self.size = n = int(rng.integers(1, 3 if integer else 4))
        self.lag = int(rng.integers(1, 3))
        self.sign = int(rng.choice([1, -1]))  # -1 maximises the negated cost
        self.keep = np.eye(n) + numbers(-0.15, 0.15, n, n)
        self.effect = np.eye(n) + numbers(-0.3, 0.3, n, n)
        self.exposure, self.shared = numbers(-0.6, 0.6, n), numbers(-0.6, 0.6, n)
        self.target = numbers(0, 1.5, n)
        self.price, self.holding = numbers(-1, 1, n), numbers(0, 0.6, n)
        self.ramp, self.memory = float(numbers(1, 2)), float(numbers(0, 0.6))

    def text(self):
        arrays = ("keep", "effect", "exposure", "shared", "target", "price", "holding")
        parameters = "\n".join(f"{name} = {getattr(self, name).tolist()}" for name in arrays)
        sense = "minimize" if self.sign > 0 else "maximize"
        return f"""
stages = {self.stages}
[parameters]
{parameters}
[random]
jump = "discrete({list(JUMPS)}, if(prev(shock) < 0, [0.6, 0.4], [0.3, 0.7]))"
shock = {{ initial = 0, value = "{self.memory} * prev(shock) + jump" }}
[variables.move]
size = {self.size}
lower = {-MOVE_LIMIT}
upper = {MOVE_LIMIT}
initial = 0
integer = {str(self.integer).lower()}
[variables.stock]
size = {self.size}
lower = {-STOCK_LIMIT}
upper = {STOCK_LIMIT}
initial = 0
[constraints]
balance = "stock == keep @ prev(stock) + effect @ move + shock * exposure"
capacity = "shared @ move <= 1"
up = "move[1] - prev(move, {self.lag})[1] <= {self.ramp}"
down = "move[1] - prev(move, {self.lag})[1] >= {-self.ramp}"
goal = {{ stages = "last", rule = "stock >= target" }}
[objective]
{sense} = "{self.sign} * ((price + shock) @ move + holding @ stock)"
discount = 0.95
risk = "{RISKS[self.risk]}"
"""

    def scenarios(self):
        """Every path of shocks [scenario, stage], and the paths' probabilities."""
        shocks, chances = [], []
        for jumps in product(range(2), repeat=self.stages):
            path, chance = [0.0], 1.0
            for jump in jumps:
                chance *= ((0.6, 0.4) if path[-1] < 0 else (0.3, 0.7))[jump]
                path.append(self.memory * path[-1] + JUMPS[jump])
            shocks.append(path[1:])
            chances.append(chance)
        return np.array(shocks), np.array(chances)

    def cost(self, stage, shock):
        return 0.95**stage * np.concatenate([self.price + shock, self.holding])

    def rows(self, stage, shock):
        """All constraints of a stage, bounds included."""
        n = self.size
        terms = np.zeros((3, 3 * n + 2, 2 * n))
        terms[0, :n] = np.hstack([-self.effect, np.eye(n)])
        terms[1, :n, n:] = -self.keep
        terms[0, n, :n] = self.shared
        terms[0, n + 1, 0], terms[self.lag, n + 1, 0] = 1, -1
        terms[0, n + 2 :] = np.eye(2 * n)
        floor = self.target if stage == self.stages - 1 else np.full(n, -STOCK_LIMIT)
        drift = shock * self.exposure
        lower = [*drift, -np.inf, -self.ramp, *[-MOVE_LIMIT] * n, *floor]
        upper = [*drift, 1, self.ramp, *[MOVE_LIMIT] * n, *[STOCK_LIMIT] * n]
        return Rows(list(terms[: stage + 1]), np.array(lower), np.array(upper))

    def violation(self, shocks, decisions):
        """The most by which one path's decisions [stage, z] break any constraint."""
        moves = decisions[:, : self.size]
        worst = [np.abs(moves - np.round(moves)).max() if self.integer else 0]
        for stage, shock in enumerate(shocks):
            rows = self.rows(stage, shock)
            activity = sum(terms @ decisions[stage - k] for k, terms in enumerate(rows.terms))
            worst += [*(rows.lower - activity), *(activity - rows.upper)]
        return np.max(worst)

    def replay_text(self, shocks):
        lines = [f"{path},{stage + 1},{float(s)!r}" for (path, stage), s in np.ndenumerate(shocks)]
        return "\n".join(["path,stage,shock", *lines])

    def extensive_form(self):
        """The constraints on all nodes' decisions, and each scenario's cost as a row."""
        shocks, _ = self.scenarios()
        width = 2 * self.size
        columns = width * (2 ** (self.stages + 1) - 2)

        def node(scenario, stage):
            first = width * (2 ** (stage + 1) - 2 + (scenario >> (self.stages - 1 - stage)))
            return slice(first, first + width)

        costs, blocks = np.zeros((len(shocks), columns)), {}
        for (scenario, stage), shock in np.ndenumerate(shocks):
            costs[scenario, node(scenario, stage)] = self.cost(stage, shock)
            rows = self.rows(stage, shock)
            matrix = np.zeros((len(rows.lower), columns))
            for k, terms in enumerate(rows.terms):
                matrix[:, node(scenario, stage - k)] = terms
            blocks[node(scenario, stage).start] = matrix, rows.lower, rows.upper
        return *map(np.concatenate, zip(*blocks.values(), strict=True)), costs

    def optimum(self):
        """The least risk of the cost; None if the model is infeasible.

        The measure is convex in the scenarios' costs, so the last columns bound it from below:
        by Rockafellar and Uryasev's form for CVaR, and by tangents for the entropic measure.
        """
        matrix, lower, upper, costs = self.extensive_form()
        _, chances = self.scenarios()
        count, columns = costs.shape
        whole = np.tile(np.repeat([self.integer, False], self.size), columns // (2 * self.size))

        def solve(objective, extra_rows, extra_upper, extra_lower_bounds):
            extra = len(extra_lower_bounds)
            own = LinearConstraint(np.pad(matrix, ((0, 0), (0, extra))), lower, upper)
            return milp(
                objective,
                constraints=[own, LinearConstraint(extra_rows, -np.inf, extra_upper)],
                integrality=np.pad(whole, (0, extra)),
                bounds=Bounds([-np.inf] * columns + extra_lower_bounds, np.inf),
                options={"mip_rel_gap": 1e-9},
            )

        if self.risk != "entropic":
            weight = WEIGHT if self.risk == "cvar" else 0
            objective = [*((1 - weight) * chances @ costs), weight, *(weight * chances / TAIL)]
            excess = np.hstack([costs, -np.ones((count, 1)), -np.eye(count)])
            return solve(objective, excess, 0, [-np.inf] + [0] * count).fun

        tangents, limits, tilted = [], [], chances
        for _ in range(500):  # the measure is the most of tilted @ cost - relative entropy / rho
            tangents.append([*(tilted @ costs), -1])
            limits.append(tilted @ np.log(tilted / chances) / RHO)
            result = solve([0] * columns + [1], tangents, limits, [-np.inf])
            if result.x is None:
                return None
            totals = costs @ result.x[:-1]
            value = measure(totals, chances, rho=RHO)
            if value - result.fun < 1e-6:
                return result.fun
            tilted = chances * np.exp(RHO * (totals - value))
        raise ArithmeticError("the tangents did not close the gap")
