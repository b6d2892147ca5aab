"""The parts of speed.py that set Hedgerow beside solvers written for the swing contract alone."""

import sys
from pathlib import Path

import numpy as np
from harness import ROOT, Array, Run, measure, table
from workloads import (
    COST,
    WEEKS,
    cost,
    excess,
    on_fresh_paths,
    signed,
    size,
    solve,
    swing,
    swing_optimum,
)

sys.path.append(str(ROOT / "tests"))
from oracles.grids import Chain, autoregression, certainty_equivalent  # noqa: E402

PEERS = ROOT / "benchmarks" / "peers"
SIGMA, ETA = 0.07, 6
# Training paths, cells of the regression, and steps of the budget per unit.
STOPT_SIZES = [(1000, 4, 1), (4000, 8, 1), (16_000, 16, 1), (64_000, 32, 2)]


def policy_value(chain: Chain, later: Array, rho: float, steps: int) -> float:
    """The true value, by quadrature, of acting on these estimates of the later weeks' cost."""
    levels = np.arange(later.shape[2])
    left = np.maximum(levels[:, None] - np.arange(steps + 1), 0)  # [budget, choice]
    step_cost = (1 - np.exp(chain.points))[:, None] / steps
    value = np.zeros(later.shape[1:])
    for estimates in later[::-1]:
        choice = np.argmin(step_cost[..., None] * (levels[:, None] - left) + estimates[:, left], 2)
        kept = left[levels, choice]
        outcome = step_cost * (levels - kept) + np.take_along_axis(value, kept, axis=1)
        value = certainty_equivalent(chain.transition, outcome, rho)
    return float(value[chain.start, -1])


def stopt(scratch: Path, rho: float, paths: int, cells: int, steps: int) -> tuple[Run, float]:
    chain = autoregression(1, SIGMA, WEEKS, drift=-(SIGMA**2) / 2)
    grid, out = scratch / "grid.npy", scratch / "stopt.npy"
    np.save(grid, chain.points)
    sizes = (WEEKS, ETA, rho, paths, cells, steps)
    run = measure([sys.executable, PEERS / "stopt_swing.py", *sizes, grid, out])
    return run, policy_value(chain, np.load(out), rho, steps)


def rows_for(scratch: Path, rho: float) -> list[tuple[object, ...]]:
    optimum = swing_optimum(rho, ETA)
    policy = scratch / "swing.policy"
    ours = solve(*swing(rho, ETA), "--no-bound", "-o", policy)
    fresh = on_fresh_paths(policy)
    rows: list[tuple[object, ...]] = [
        (rho, "Hedgerow, `--no-bound`", excess(fresh, optimum), *cost(ours), "", "")
    ]

    def add(name: str, run: Run, value: float) -> None:
        alone = (f"{run['seconds']:.2g}", f"{ours.wall / run['seconds']:.2g}")
        rows.append((rho, name, f"{1 - value / optimum:.2%}", *cost(run), *alone))

    for paths, cells, steps in size(STOPT_SIZES, STOPT_SIZES[:1]):
        run, value = stopt(scratch, rho, paths, cells, steps)
        add(f"StOpt, {paths:,} paths, {cells} cells", run, value)
        if value <= fresh["value"] + fresh["std_error"]:
            break
    if rho == 0:
        run = measure([sys.executable, PEERS / "quantlib_swing.py", WEEKS, ETA])
        add("QuantLib (a price, no policy)", run, run["value"])
    return rows


def specialists(scratch: Path) -> str:
    header = ("ρ", "solver", "off the optimum", *COST, "seconds after start-up")
    rows = [*rows_for(scratch, 0.25), *rows_for(scratch, 0)]
    return signed(table((*header, "Hedgerow's time over that"), rows))
