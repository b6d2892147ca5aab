"""Nested CVaR against the linear program of tests/oracles/nested.py."""

import sys
from pathlib import Path

import harness
from harness import EXAMPLES, ROOT, hedgerow, settings, table
from workloads import solve

sys.path.append(str(ROOT / "tests"))
from oracles import nested  # noqa: E402


def small_trees(_scratch: Path) -> str:
    rows = []
    for months, tail, caution in [*nested.CASES, (8, 0.2, 0.3)]:
        model = EXAMPLES / "cautious_reservoir.toml"
        words = (model, *settings(months=months, tail=tail, caution=caution))
        optimum = nested.optimum(months, tail, caution)
        tree = hedgerow("tree", *words, "--exact")["value"]
        cuts = solve(*words, "--without", "exact", "--gap", 0.001)
        errors = (f"{abs(cuts[key] / optimum - 1):.3%}" for key in ("value", "bound"))
        rows.append(
            (months, tail, caution, f"{optimum:.3f}", f"{abs(tree / optimum - 1):.0e}", *errors)
        )
    header = ("months", "tail", "caution", "optimum", "`tree` off it")
    return table((*header, "SDDP's policy off it", "its bound off it"), rows)


if __name__ == "__main__":
    harness.main(__doc__, {"small-trees": small_trees}, ROOT / "docs" / "method" / "nested-risk.md")
