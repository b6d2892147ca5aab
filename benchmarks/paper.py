"""Reproduces every table and figure of the paper's results, ours beside theirs."""

from functools import partial
from pathlib import Path

import harness
import matplotlib
from harness import EXAMPLES, hedgerow, seconds, settings, table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

ASSEMBLY = EXAMPLES / "assembly.toml"
SWING = EXAMPLES / "swing.toml"
ONE_THREAD = ("--threads", 1)  # as in the paper

# From the paper. Branching: the tree's value, and seconds.
TREES = {
    3: (-397.80, 5.0),
    4: (-388.57, 8.0),
    5: (-383.36, 17.2),
    6: (-379.85, 40.7),
    7: (-378.09, 79.8),
    8: (-377.23, 177.5),
    9: (-376.91, 353.5),
    10: (-376.56, 670.6),
}
MULTISTAGE, TWO_STAGE = -375.0, -260.0
# Policy: at each branching, its value and the seconds to simulate 10,000 paths.
BRANCHINGS = (3, 5, 7)
SHRINKING = "shrinking horizon"
POLICIES = {
    SHRINKING: ((-369.52, 17000), (-374.34, 31000), (-374.56, 65000)),
    "GP-1": ((-347.49, 11000), (-348.94, 11000), (-357.63, 12000)),
    "GP-2": ((-359.50, 12000), (-368.76, 12000), (-363.26, 12000)),
    "GP-3": ((-359.87, 10), (-371.10, 10), (-370.28, 10)),
}
VARIANTS = {
    "GP-1": ("--kernel", "radial", "--repair", "projection"),
    "GP-2": ("--kernel", "warped", "--repair", "projection"),
    "GP-3": ("--kernel", "warped", "--repair", "priority"),
}
# The swing cases (rho, eta), and for each the paper's figures.
CASES = [(rho, eta) for rho in (0, 0.25, 1) for eta in (2, 6, 20)]
BANG_BANG = (-0.40, -1.19, -3.64, -0.34, -0.75, -1.46, -0.22, -0.37, -0.57)
LEARNED = {
    52: (-0.34, -1.07, -3.59, -0.32, -0.78, -1.89, -0.25, -0.53, -0.96),
    260: (-0.32, -1.03, -3.50, -0.31, -0.78, -1.93, -0.22, -0.53, -0.98),
    1300: (-0.39, -1.18, -3.50, -0.33, -0.80, -1.91, -0.24, -0.54, -0.96),
}
LEARNING_SECONDS = {
    52: (415, 435, 465, 460, 504, 524, 485, 524, 543),
    260: (551, 590, 666, 780, 1002, 1084, 986, 1095, 1234),
    1300: (1282, 1690, 1783, 2955, 4702, 5144, 4425, 5312, 6613),
}

# Not from the paper: by dynamic programming on the log price and the budget.
OPTIMA = (-0.3966, -1.1669, -3.6010, -0.3556, -0.9103, -2.0371, -0.2916, -0.6312, -1.0023)

SHRINKING_POINTS = 2048
SWING_PATHS = 100_000


def chart(title: str) -> Axes:
    axes = Figure(figsize=(5.6, 3), layout="constrained").subplots()
    axes.set(xlabel="branching", ylabel=title)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def picture(axes: Axes, scratch: Path, name: str) -> str:
    """Saves the chart, and returns the Markdown that shows it."""
    axes.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(scratch / f"{name}.svg", metadata={"Date": None, "Creator": None})
    return f"![{axes.get_ylabel()} against branching](images/{name}.svg)\n\n"


def trees(scratch: Path) -> str:
    runs = {b: hedgerow("tree", ASSEMBLY, "--branching", b) for b in TREES}
    axes = chart("the tree's value")
    axes.plot(list(runs), [run["value"] for run in runs.values()], "-", label="Hedgerow")
    axes.plot(list(TREES), [value for value, _ in TREES.values()], "kx", label="paper")
    rows = [
        (b, f"{value:.2f}", f"{runs[b]['value']:.4f}", time, seconds(runs[b].cpu))
        for b, (value, time) in TREES.items()
    ]
    header = ("branching", "value: paper", "ours", "seconds: paper", "ours")
    return picture(axes, scratch, "paper-trees") + table(header, rows)


def two_stage(_scratch: Path) -> str:
    def row(name: str, multistage: float, fixed: float, digits: int) -> tuple[str, ...]:
        gain = fixed - multistage
        figures = (f"{figure:.{digits}f}" for figure in (multistage, fixed, gain))
        return (name, *figures, f"{gain / -fixed:.0%}")

    run = hedgerow("tree", ASSEMBLY, "--branching", 10, "--two-stage")
    rows = [
        row("paper", MULTISTAGE, TWO_STAGE, 0),
        row("ours, at branching 10", run["value"], run["two_stage_value"], 2),
    ]
    return table(("", "multistage", "two-stage", "gain", "of the two-stage profit"), rows)


def learned_policy(scratch: Path, name: str, branching: int) -> tuple[float, float]:
    """Its value on the Sobol points, and the seconds for 10,000 paths."""
    policy = scratch / f"{name}.policy"
    method = ("--method", "paper", "--features", "history", *VARIANTS[name])
    hedgerow("solve", ASSEMBLY, *method, "--branching", branching, "-o", policy)
    value = hedgerow("simulate", policy, "--replay", harness.assembly_replay(scratch))["value"]
    return value, hedgerow("simulate", policy, "--paths", 10_000, *ONE_THREAD).cpu


def shrinking_horizon(scratch: Path, branching: int, gp3_value: float) -> tuple[float, float]:
    """The same on fewer points, with the last GP-3 as a control variate."""
    run = hedgerow(
        *("compare", scratch / "GP-3.policy", "--baseline", "shrinking-horizon"),
        *("--branching", branching, *ONE_THREAD),
        *("--replay", harness.assembly_replay(scratch, SHRINKING_POINTS)),
    )
    return gp3_value - run["differences"][0]["value"], run.cpu * 10_000 / SHRINKING_POINTS


def policies(scratch: Path) -> str:
    ours: dict[str, list[tuple[float, float]]] = {name: [] for name in POLICIES}
    for b in BRANCHINGS:
        for name in VARIANTS:
            ours[name].append(learned_policy(scratch, name, b))
        ours[SHRINKING].append(shrinking_horizon(scratch, b, ours["GP-3"][-1][0]))

    axes = chart("the policy's value")
    axes.set_xticks(BRANCHINGS)
    rows = []
    for k, (name, theirs) in enumerate(POLICIES.items()):
        axes.plot(BRANCHINGS, [value for value, _ in ours[name]], f"C{k}o-", label=name)
        axes.plot(BRANCHINGS, [value for value, _ in theirs], f"C{k}x:", label="  in the paper")
        for b, paper, (value, cpu) in zip(BRANCHINGS, theirs, ours[name], strict=True):
            rows.append((name, b, f"{paper[0]:.2f}", f"{value:.2f}", paper[1], seconds(cpu)))
    header = ("policy", "branching", "value: paper", "ours", "seconds: paper", "ours")
    return picture(axes, scratch, "paper-policies") + table(header, rows)


def swing_value(policy: Path, optimum: float) -> tuple[str, str]:
    """With its standard error; and its shortfall. All policies meet the same paths."""
    run = hedgerow("simulate", policy, "--paths", SWING_PATHS)
    return f"{run['value']:.4f} ± {run['std_error']:.4f}", f"{1 - run['value'] / optimum:.1%}"


def bang_bang(scratch: Path) -> str:
    """The rule is written into both bounds of `take`, which leaves the model one policy."""
    rule = '"if(t > weeks - eta, if(price > strike, 1, 0), 0)"'
    before, bounds, after = SWING.read_text().partition("lower = 0, upper = 1")
    assert bounds, f"{SWING} has changed"
    model, policy = scratch / "bang_bang.toml", scratch / "bang_bang.policy"
    model.write_text(f"{before}lower = {rule}, upper = {rule}{after}")
    least = ("--trees", 1, "--scenarios", 2, "--selection-paths", 128, "--test-paths", 128)
    rows = []
    for (rho, eta), optimum, theirs in zip(CASES, OPTIMA, BANG_BANG, strict=True):
        case = settings(rho=rho, eta=eta)
        hedgerow("solve", model, *case, "--method", "paper", *least, "-o", policy)
        rows.append((rho, eta, f"{optimum:.4f}", f"{theirs:.2f}", *swing_value(policy, optimum)))
    return table(("ρ", "η", "optimum", "value: paper", "ours", "off the optimum"), rows)


def swing(scenarios: int, scratch: Path) -> str:
    policy = scratch / "swing.policy"
    rows = []
    for k, (rho, eta) in enumerate(CASES):
        run = hedgerow(
            *("solve", SWING, *settings(rho=rho, eta=eta), "--method", "paper"),
            *("--trees", 25, "--scenarios", scenarios, *ONE_THREAD),
            *("--selection-paths", 10_000, "--test-paths", 10_000, "-o", policy),
        )
        values = (f"{LEARNED[scenarios][k]:.2f}", *swing_value(policy, OPTIMA[k]))
        times = (LEARNING_SECONDS[scenarios][k], seconds(run.cpu))
        rows.append((rho, eta, *values, *times, run["candidates"]))
    header = ("ρ", "η", "value: paper", "ours", "off the optimum", "seconds: paper", "ours")
    return table((*header, "candidates"), rows)


def tree_count(_scratch: Path) -> str:
    rows = []
    for share, confidence, theirs in ((0.01, 0.95, 300), (0.1, 0.95, ""), (0.1, 0.99, "")):
        run = hedgerow(
            *("solve", ASSEMBLY, "--method", "paper", "--scenarios", 8),
            *("--good-tree-share", share, "--good-tree-confidence", confidence),
            *("--selection-paths", 128, "--test-paths", 128),
        )
        rows.append((share, confidence, theirs, run["trees"]))
    return table(("g", "δ", "trees: paper", "ours"), rows)


PARTS: dict[str, harness.Part] = {
    "trees": trees,
    "two-stage": two_stage,
    "policies": policies,
    "bang-bang": bang_bang,
    **{f"swing-{scenarios}": partial(swing, scenarios) for scenarios in LEARNED},
    "tree-count": tree_count,
}

if __name__ == "__main__":
    harness.main(__doc__, PARTS, harness.ROOT / "docs" / "paper.md")
