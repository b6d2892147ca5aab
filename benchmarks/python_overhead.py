"""The CPU time of a solve from Python, against the command's."""

import json
import os
import sys
from pathlib import Path

import harness

REPEATS = 5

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
m = hr.Model(stages={weeks})
sigma = m.parameter("sigma", 0.07)
{price}
take = m.variable("take", lower=0, upper=1)
budget = m.variable("budget", lower=0, initial={eta})
m.constraint(budget == hr.prev(budget) - take)
m.minimize((1 - price) * take)
"""
_FORMULA = """price = m.random("price", initial=1)
price.value = hr.prev(price) * hr.exp(sigma * hr.normal() - sigma**2 / 2)"""
_SIMULATOR = """price = m.random_from_simulator(
    "price", lambda t, last, z: last * np.exp(0.07 * z[:, 0] - 0.07**2 / 2), initial=1)"""


def overhead(_: Path) -> str:
    """On a short swing, where a fixed overhead weighs more than on a long one."""
    file, parameters = harness.EXAMPLES / "swing.toml", {"weeks": 12, "eta": 3}
    programs = {
        "read from its file": f"m = hr.read({json.dumps(str(file))}, set={parameters})",
        "built in Python": _SWING.format(price=_FORMULA, **parameters),
        "with a Python simulator": _SWING.format(price=_SIMULATOR, **parameters),
    }
    os.environ["PYTHONPATH"] = str(harness.COMMAND.parent / "python")
    commands = []
    runs: dict[str, list[harness.Run]] = {name: [] for name in programs}
    for _repeat in range(REPEATS):  # in turns, so that a busy machine favours none
        options = [*harness.settings(**parameters), "--threads", "1"]
        commands.append(harness.hedgerow("solve", file, *options))
        for name, program in programs.items():
            runs[name].append(harness.measure([sys.executable, "-c", _START + program + _END]))

    command = min(run.cpu for run in commands)
    rows = [["by the command", f"{command:.2f}", "", "", f"{commands[0]['value']:.6g}"]]
    for name, own in runs.items():
        python, whole = min(run["cpu"] for run in own), min(run.cpu for run in own)
        times = [f"{python:.2f}", f"{python / command:.2f}", f"{whole:.2f}"]
        rows.append([name, *times, f"{own[0]['value']:.6g}"])
    return harness.table(["swing, 12 weeks", "CPU, s", "ratio", "with start-up, s", "value"], rows)


if __name__ == "__main__":
    harness.main(__doc__, {"overhead": overhead}, harness.ROOT / "docs/reference/python.md")
