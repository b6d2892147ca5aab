"""Checks that two builds decide alike: same_decisions.py COMMAND OTHER_COMMAND...

Policies of each family are saved by the first and replayed by both. The other then solves a model
itself, and its interval must overlap the first's.
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TOLERANCE = 1e-6
BRIEF = ["--effort", "0.1", "--no-bound"]
JOBS = [
    ["examples/swing.toml", *BRIEF],
    ["examples/swing.toml", "--without", "cuts", *BRIEF],
    ["examples/swing.toml", "--method", "paper", "--trees", "2", "--scenarios", "30"],
    ["examples/inventory.toml", *BRIEF],
    ["examples/assembly.toml", *BRIEF],
    ["examples/cautious_reservoir.toml"],
    ["tests/integers/lots.toml", *BRIEF],
]


def run(command: list[str], *words: object) -> dict[str, Any]:
    line = [*command, *map(str, words), "--json", "--quiet"]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(f"{' '.join(line)}\n{done.stderr}")
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def numbers(path: Path) -> list[float]:
    rows = list(csv.reader(path.read_text().splitlines()))[1:]
    return [float(cell) for row in rows for cell in row if cell]


def largest_difference(commands: list[list[str]], policy: Path) -> float:
    tables = []
    for k, command in enumerate(commands):
        decisions = policy.with_name(f"decisions-{k}.csv")
        run(command, "simulate", policy, "--paths", 100, "--decisions", decisions)
        tables.append(numbers(decisions))
    return max(abs(a - b) / max(1, abs(a)) for a, b in zip(tables[0], tables[1], strict=True))


def main() -> int:
    commands = [sys.argv[1:2], sys.argv[2:]]
    agree = True
    with tempfile.TemporaryDirectory() as scratch:
        for job in JOBS:
            policy = Path(scratch) / "policy"
            description = run(commands[0], "solve", *job, "-o", policy)["description"]
            difference = largest_difference(commands, policy)
            agree = agree and difference <= TOLERANCE
            print(f"{difference:8.1e}  {job[0]}: {description}")
    first, other = (run(c, "solve", "examples/swing.toml", "--set", "weeks=8") for c in commands)
    print(f"solved anew: {first['value']:.5f} and {other['value']:.5f}")
    overlap = max(first["bound"], other["bound"]) <= min(first["guarantee"], other["guarantee"])
    return 0 if agree and overlap else 1


if __name__ == "__main__":
    sys.exit(main())
