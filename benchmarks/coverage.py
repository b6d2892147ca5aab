"""How often `guarantee` and `bound` hold over 200 seeds, for each risk measure."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from harness import COMMAND, ROOT, main, table

sys.path.append(str(ROOT / "tests"))
from properties.coverage import Study, fewest_allowed, newsvendor  # noqa: E402

SEEDS, CONFIDENCE = 200, 0.95


def row(scratch: Path, risk: str) -> list[object]:
    (scratch / risk).mkdir()
    study = Study(COMMAND, scratch / risk, newsvendor(risk), CONFIDENCE)
    guarantees = bounds = 0
    for seed in range(1, SEEDS + 1):
        guarantee_held, bound_held = study.trial(seed)
        guarantees, bounds = guarantees + guarantee_held, bounds + bound_held
        if seed % 20 == 0:
            print(f"{risk}: {guarantees} and {bounds} of {seed}", file=sys.stderr)
    passed = min(guarantees, bounds) >= fewest_allowed(SEEDS, CONFIDENCE)
    return [risk, SEEDS, guarantees, bounds, "yes" if passed else "NO"]


def coverage(scratch: Path) -> str:
    with ThreadPoolExecutor() as pool:
        rows = pool.map(partial(row, scratch), ("expectation", "entropic", "cvar"))
    return table(["risk", "seeds", "guarantee held", "bound held", "consistent with 95%"], rows)


if __name__ == "__main__":
    main(__doc__, {"coverage": coverage}, ROOT / "docs/method/coverage.md")
