"""The CPU time of a solve from Python, against the command's."""

import json
import os
import sys
from pathlib import Path

import harness

REPEATS = 3

# Each program times its work apart from starting Python and importing NumPy.
_START = """
import json, time
import numpy as np
import hedgerow as hr
start = time.process_time()
"""
_END = """
value = hr.solve(m, threads=1).value
print(json.dumps({"value": value, "cpu": time.process_time() - start}))
"""
_SWING = """
m = hr.Model(stages=52)
sigma = m.parameter("sigma", 0.07)
{price}
take = m.variable("take", lower=0, upper=1)
budget = m.variable("budget", lower=0, initial=6)
m.constraint(budget == hr.prev(budget) - take)
m.minimize((1 - price) * take)
"""
_FORMULA = """price = m.random("price", initial=1)
price.value = hr.prev(price) * hr.exp(sigma * hr.normal() - sigma**2 / 2)"""
_SIMULATOR = """price = m.random_from_simulator(
    "price", lambda t, last, z: last * np.exp(0.07 * z[:, 0] - 0.07**2 / 2), initial=1)"""


def overhead(_: Path) -> str:
    swing, assembly = harness.EXAMPLES / "swing.toml", harness.EXAMPLES / "assembly.toml"
    cases = [
        ("swing, built in Python", swing, _SWING.format(price=_FORMULA)),
        ("assembly, read from its file", assembly, f"m = hr.read({json.dumps(str(assembly))})"),
        ("swing, with a Python simulator", swing, _SWING.format(price=_SIMULATOR)),
    ]
    os.environ["PYTHONPATH"] = str(harness.COMMAND.parent / "python")
    rows = []
    for name, file, program in cases:
        # In turns, and the least of each, so that a busy machine favours neither.
        runs = [
            (
                harness.hedgerow("solve", file, "--threads", 1),
                harness.measure([sys.executable, "-c", _START + program + _END]),
            )
            for _ in range(REPEATS)
        ]
        command = min(run.cpu for run, _ in runs)
        python = min(run["cpu"] for _, run in runs)
        whole = min(run.cpu for _, run in runs)
        times = [f"{command:.2f}", f"{python:.2f}", f"{python / command:.2f}", f"{whole:.2f}"]
        rows.append([name, *times, *(f"{run['value']:.6g}" for run in runs[0])])
    header = ["model", "command, s", "Python, s", "ratio", "with start-up, s"]
    return harness.table([*header, "command's value", "Python's value"], rows)


if __name__ == "__main__":
    harness.main(__doc__, {"overhead": overhead}, harness.ROOT / "docs/reference/python.md")
