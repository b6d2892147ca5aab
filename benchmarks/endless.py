"""Endless horizons, against the value iteration of tests/oracles/endless.py."""

import sys
from collections.abc import Callable
from pathlib import Path

import harness
from harness import EXAMPLES, ROOT, data, hedgerow, seconds, settings, table

sys.path.append(str(ROOT / "tests"))
from oracles import endless  # noqa: E402

MODELS = ROOT / "tests" / "endless"
RESERVOIR = EXAMPLES / "endless_reservoir.toml"
CASES: list[tuple[str, Path, Callable[..., float], dict[str, float]]] = [
    ("reservoir, a year of weeks", RESERVOIR, endless.reservoir, {}),
    ("reservoir, 12 seasons", RESERVOIR, endless.reservoir, {"weeks": 12}),
    ("reservoir, no seasons", RESERVOIR, endless.reservoir, {"weeks": 1, "yearly": 0.99}),
    ("shop with a Markov chain, 4 seasons", MODELS / "shop.toml", endless.shop, {}),
    ("the same, no seasons", MODELS / "shop.toml", endless.shop, {"seasons": 1}),
    ("backlog, autoregression, lead time", MODELS / "backlog.toml", endless.backlog, {}),
    ("fixed order cost", MODELS / "lots.toml", endless.lots, {}),
    ("trading at a price with memory", MODELS / "trader.toml", endless.trader, {}),
]


def against_optima(_scratch: Path) -> str:
    rows = []
    for name, model, oracle, parameters in CASES:
        optimum = oracle(**parameters)
        run = hedgerow("solve", model, *settings(**parameters))
        worse = -1 / optimum if run["maximize"] else 1 / optimum
        policy = f"{(run['value'] - optimum) * worse:.3%} ± {run['std_error'] / optimum:.3%}"
        bound = "none" if run["bound"] is None else f"{(optimum - run['bound']) * worse:.3%}"
        rows.append((name, f"{optimum:.6g}", policy, bound, seconds(run.cpu)))
    return table(("model", "optimum", "policy worse by", "bound better by", "CPU s"), rows)


def endless_brazil(scratch: Path) -> Path:
    """examples/brazil.toml, whose first January is followed by February to January for ever."""
    model = scratch / "endless_brazil.toml"
    text = (EXAMPLES / "brazil.toml").read_text()
    model.write_text(text.replace('stages = "months"', 'stages = "months + 1"\nrepeat_from = 2'))
    return model


def brazil(scratch: Path) -> str:
    words = ("--data", data("brazil"), "--gap", 0.02, "--time-limit", 300, "--threads", 2)
    run = hedgerow("solve", endless_brazil(scratch), *words)
    figures = (f"{run[key]:.5g}" for key in ("value", "std_error", "bound"))
    return table(
        ("value", "standard error", "bound", "gap", "seconds"),
        [(*figures, f"{run['gap']:.1%}", seconds(run.wall))],
    )


if __name__ == "__main__":
    parts = {"optima": against_optima, "brazil": brazil}
    harness.main(__doc__, parts, ROOT / "docs" / "method" / "endless.md")
