"""The models and measurements that quality.py and speed.py share.

With $HEDGEROW_QUICK set they run at a tiny size, to try the scripts: the figures then mean nothing.
"""

import os
import sys
from pathlib import Path
from typing import TypeVar

from harness import EXAMPLES, ROOT, Run, data, hedgerow, machine, seconds, settings

sys.path.append(str(ROOT / "tests"))
from oracles import one_stock  # noqa: E402

QUICK = bool(os.environ.get("HEDGEROW_QUICK"))
if QUICK and "--write" in sys.argv:
    sys.exit("The figures of a quick run do not belong in the manual: unset HEDGEROW_QUICK.")

T = TypeVar("T")
Words = list[object]


def size(full: T, quick: T) -> T:
    return quick if QUICK else full


WEEKS = size(52, 8)
ASSEMBLY: Words = [EXAMPLES / "assembly.toml"]


def swing(rho: float = 0.25, eta: int = 6, weeks: int = WEEKS) -> Words:
    return [EXAMPLES / "swing.toml", *settings(rho=rho, eta=eta, weeks=weeks)]


def swing_optimum(rho: float = 0.25, eta: int = 6) -> float:
    return one_stock.swing(WEEKS, eta, rho)


def brazil(months: int = 12, name: str = "brazil") -> Words:
    return [EXAMPLES / f"{name}.toml", "--data", data("brazil"), *settings(months=months)]


def without(*ingredients: str) -> Words:
    return [word for name in ingredients for word in ("--without", name)]


def solve(*words: object) -> Run:
    """Status 1 is accepted, since infeasible paths are a result to report."""
    run = hedgerow("solve", *words, *size([], ["--time-limit", 1]), statuses=(0, 1))
    if not run.output.startswith("{"):
        raise RuntimeError(f"solve {' '.join(map(str, words))} found no policy")
    return run


def on_fresh_paths(policy: Path) -> Run:
    """The same million paths for every policy of a model."""
    return hedgerow("simulate", policy, "--paths", size(1_000_000, 2000), statuses=(0, 1))


def estimate(run: Run, digits: str = ".4f", unit: float = 1) -> str:
    """The value and its standard error."""
    if run["value"] is None:
        return f"{run['infeasible_paths']:,} of {run['paths']:,} paths infeasible"
    return f"{run['value'] / unit:{digits}} ± {run['std_error'] / unit:{digits}}"


def excess(run: Run, optimum: float) -> str:
    """How much worse than the optimum the value is, with its standard error."""
    if run["value"] is None:
        return estimate(run)
    share = (run["value"] - optimum) / abs(optimum) * (-1 if run["maximize"] else 1)
    return f"{share:.2%} ± {run['std_error'] / abs(optimum):.2%}"


TIME = "seconds (CPU)"
COST = (TIME, "peak MB")


def duration(run: Run) -> str:
    return f"{seconds(run.wall)} ({seconds(run.cpu)})"


def cost(run: Run) -> tuple[str, str]:
    """The cells under COST."""
    return duration(run), f"{run.peak_mb:.0f}"


def signed(text: str) -> str:
    """A part's Markdown, with the machine that its times come from."""
    return f"{text}\nMeasured on {machine()}.\n"
