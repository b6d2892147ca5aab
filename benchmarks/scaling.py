"""The parts of speed.py that set Hedgerow beside itself: more cores, and ten times the work."""

import shutil
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from harness import COMMAND, MissingData, Run, hedgerow, table
from workloads import COST, Words, cost, signed, size, swing

ONE_THREAD = ("--threads", 1)


def mpirun(ranks: int) -> Words:
    if not shutil.which("mpirun"):
        raise MissingData("there is no mpirun")
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", ranks]


def kill_after_some_steps(job: Words, folder: Path, steps: int = 4) -> None:
    """Leaves the checkpoint of a run that was killed by SIGKILL."""
    words = [COMMAND, "solve", *job, "--checkpoint", folder, "--quiet"]
    with subprocess.Popen([str(word) for word in words], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(folder.glob("*.checkpoint"))) < steps:
            time.sleep(0.005)
        process.kill()
        if process.wait() >= 0:
            raise RuntimeError("the run ended before it could be killed")


def ways_to_run(name: str, job: Words, scratch: Path, all_ways: bool) -> list[tuple[object, ...]]:
    policy = scratch / "parallel.policy"

    def run(*options: object, launcher: Sequence[object] = ()) -> tuple[Run, bytes]:
        policy.unlink(missing_ok=True)
        done = hedgerow("solve", *job, *options, "-o", policy, launcher=launcher)
        return done, done.output.encode() + policy.read_bytes()

    alone, expected = run(*ONE_THREAD)
    rows: list[tuple[object, ...]] = [(name, "1 thread", *cost(alone), "", "")]

    def add(way: str, done: Run, result: bytes, timed: bool = True) -> None:
        times = (*cost(done), f"{alone.wall / done.wall:.2f}") if timed else ("", "", "")
        rows.append(("", way, *times, "yes" if result == expected else "**no**"))

    add("2 threads", *run("--threads", 2))
    add("2 ranks", *run(*ONE_THREAD, launcher=mpirun(2)))
    if all_ways:
        add("3 ranks", *run(*ONE_THREAD, launcher=mpirun(3)), timed=False)
        kill_after_some_steps(job, scratch / "steps")
        add("killed and resumed", *run("--checkpoint", scratch / "steps"), timed=False)
    return rows


def parallel(scratch: Path) -> str:
    trees = size(200, 2)
    many: Words = [*swing(), "--method", "paper", "--trees", trees, "--scenarios", size(260, 20)]
    rows = [
        *ways_to_run("default", swing(), scratch, all_ways=True),
        *ways_to_run(f"`--method paper`, {trees} trees", many, scratch, all_ways=False),
    ]
    return signed(table(("swing", "on", *COST, "speed-up", "same result"), rows))


def growth(scratch: Path) -> str:
    policy = scratch / "growth.policy"
    paths, trees, weeks = size((200_000, 10, 26), (1000, 1, 2))

    def job(method: str, trees: int, weeks: int) -> Words:
        sizes = ["--trees", trees, "--scenarios", size(100, 10), "--no-bound"]
        counts = ["--selection-paths", size(4096, 128), "--test-paths", size(10_000, 128)]
        return ["solve", *swing(weeks=weeks), "--method", method, *sizes, *counts]

    def row(name: str, least: int, small: Words, large: Words) -> tuple[object, ...]:
        first, second = (hedgerow(*words, *ONE_THREAD) for words in (small, large))
        times = (f"{first.wall:.2f} → {second.wall:.2f}", f"{second.wall / first.wall:.1f}")
        memory = f"{first.peak_mb:.0f} → {second.peak_mb:.0f}"
        return (name, f"{least:,} → {10 * least:,}", *times, memory)

    hedgerow(*job("auto", trees, 2 * weeks), "-o", policy)
    simulate: Words = ["simulate", policy, "--paths"]
    rows = [row("paths, `simulate`", paths, [*simulate, paths], [*simulate, 10 * paths])]
    for method in ("paper", "auto"):
        usual = job(method, trees, weeks)
        more_trees, more_weeks = job(method, 10 * trees, weeks), job(method, trees, 10 * weeks)
        rows.append(row(f"trees, `--method {method}`", trees, usual, more_trees))
        rows.append(row(f"stages, `--method {method}`", weeks, usual, more_weeks))
    return signed(table(("ten times the", "size", "seconds", "ratio", "peak MB"), rows))
