"""Marginal values and duals against dynamic programs, for each family of policies."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from harness import ROOT, hedgerow, main, seconds, table
from workloads import size

sys.path.append(str(ROOT / "tests"))
from oracles import marginal  # noqa: E402
from oracles.marginal import Case  # noqa: E402

PATHS, DECISIONS = size(200, 8), size(24, 2)
# What to leave out, so that a family wins.
DEFAULT: Sequence[str] = ()
CUTS = ("pricing", "pooling", "refinement", "smoothing")
GRADIENT = ("cuts",)
IMITATION = ("cuts", *CUTS)

CASES: list[tuple[str, Callable[[], Case], Sequence[Sequence[str]]]] = [
    ("a reservoir", marginal.reservoirs, (DEFAULT, GRADIENT, IMITATION)),
    ("6 reservoirs", lambda: marginal.reservoirs(6), (CUTS, GRADIENT)),
    ("a reservoir with a square cost", lambda: marginal.reservoirs(smooth=True), (CUTS,)),
    ("a battery", marginal.battery, (CUTS, GRADIENT)),
    ("lots of 1 item", marginal.lots, (CUTS,)),
    ("lots of 2 items", lambda: marginal.lots(2), (CUTS,)),
    (
        "a reservoir, entropic",
        lambda: marginal.reservoirs(risk="entropic(0.003)"),
        (CUTS, GRADIENT),
    ),
    (
        "a reservoir, nested CVaR",
        lambda: marginal.reservoirs(risk="nested_cvar(0.2, 0.5)"),
        (DEFAULT,),
    ),
]


def family_of(description: str) -> str:
    if description.startswith(("SDDP", "dynamic programming")):
        return "cuts" if description.startswith("SDDP") else "grids"
    return "policy gradient" if "policy gradient" in description else "imitation"


def row_for(name: str, case: Case, without: Sequence[str], scratch: Path) -> list[object]:
    model, policy, so_far = scratch / "case.toml", scratch / "case.policy", scratch / "so_far.csv"
    decisions, duals = scratch / "decisions.csv", scratch / "duals.csv"
    model.write_text(case.text)
    flags = [word for part in without for word in ("--without", part)]
    hedgerow("solve", model, "-o", policy, "--no-bound", *flags, "--effort", size(1, 0.01))
    files = ("--decisions", decisions, "--with-random", "--duals", duals)
    along = hedgerow("simulate", policy, "--paths", PATHS, *files)
    points = marginal.with_rows_before(marginal.read_rows(decisions))
    on_paths = marginal.errors(case, points, marginal.read_rows(duals))

    taken, found, runs = [], [], []
    for place in np.random.default_rng(1).choice(len(points), DECISIONS, replace=False):
        row, before = points[place]
        so_far.write_text(marginal.history(case, row, before))
        runs.append(hedgerow("decide", policy, "--history", so_far))
        advice = json.loads(runs[-1].output)
        taken.append((row | marginal.as_row(advice, "decision"), before))
        found.append(marginal.as_row(advice, "marginal_values", "duals"))
    now = marginal.errors(case, taken, found)
    return [
        name,
        family_of(along["description"]),
        f"{now.mean():.1%}",
        f"{now.max():.1%}",
        seconds(max(run.cpu for run in runs)),
        f"{on_paths.mean():.1%}",
        f"{np.quantile(on_paths, 0.95):.1%}",
        seconds(along.cpu),
    ]


def accuracy(scratch: Path) -> str:
    header = ["model", "policy", "`decide`: mean error", "worst", "most seconds"]
    header += ["`--duals`: mean error", "95% below", "seconds"]
    rows = []
    for name, make, families in CASES:
        case = make()
        rows += [row_for(name, case, without, scratch) for without in families]
    return table(header, rows)


if __name__ == "__main__":
    main(__doc__, {"accuracy": accuracy}, ROOT / "docs" / "method" / "marginal-values.md")
