"""Convex terms against closed forms, models rewritten by hand and a conic solver."""

import sys
from pathlib import Path

from harness import ROOT, hedgerow, main, seconds, table

sys.path.append(str(ROOT / "tests"))
from oracles.convex import BY_HAND, KINKS, ConvexTree, plant, regulator, saving  # noqa: E402

TREES = 24
SCALES = (1e-3, 1, 1e6)


def written(folder: Path, text: str) -> Path:
    path = folder / "model.toml"
    path.write_text(text)
    return path


def policies(folder: Path) -> str:
    by_hand = hedgerow("tree", written(folder, plant(*BY_HAND, stages=7)), "--exact")["value"]
    kinks = plant(KINKS, stages=7)
    cases = [
        ("saving with logarithmic utility, 10 stages", *saving(), -1, []),
        ("kinks, 7 stages, `--without exact`", kinks, by_hand, 1, ["--without", "exact"]),
        ("regulator of 10 states, 10 stages", *regulator(), 1, []),
    ]
    rows = []
    for name, text, optimum, sign, options in cases:
        run = hedgerow("solve", written(folder, text), *options)
        size = sign * abs(optimum)
        loss, error = (run["value"] - optimum) / size, abs(run["std_error"] / size)
        slack = (optimum - run["bound"]) / size
        cells = [f"{optimum:.6g}", f"{loss:.2%} ± {error:.2%}", f"{slack:.2%}", seconds(run.cpu)]
        rows.append([name, *cells])
    header = ["model", "optimum", "the policy's loss", "the bound's distance", "processor seconds"]
    return table(header, rows)


def trees(folder: Path) -> str:
    optima = [ConvexTree(seed).optimum() for seed in range(TREES)]
    rows = []
    for scale in SCALES:
        errors = [
            hedgerow("tree", written(folder, ConvexTree(seed, scale).text()))["value"] / optimum - 1
            for seed, optimum in enumerate(optima)
        ]
        rows.append([f"{scale:g}", TREES, f"{max(map(abs, errors)):.0e}"])
    return table(["size of the variables", "trees", "largest relative difference"], rows)


if __name__ == "__main__":
    main(__doc__, {"policies": policies, "trees": trees}, ROOT / "docs/method/convex-terms.md")
