"""How fast `solve` closes its gap, beside the first release.

$HEDGEROW_RELEASE is that release's command. Without it, it is built from this repository's history
into .deps/, which takes about ten processor minutes.
"""

import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import harness
from cascades import write_cascades
from harness import BUILD, EXAMPLES, ROOT, Run, data, hedgerow, measure, seconds, settings, table
from workloads import (
    ASSEMBLY,
    Words,
    brazil,
    cost,
    duration,
    estimate,
    excess,
    signed,
    solve,
    swing,
)

sys.path.append(str(ROOT / "tests"))
from oracles import cases  # noqa: E402

RELEASE = "6ded681"
PROBLEMS = ROOT / "benchmarks" / "problems"
INTEGERS = ROOT / "tests" / "integers"
ONE_THREAD = ("--threads", 1)
SEEDS = (1, 2, 3)  # where a run ends at a gap, its time is much a matter of chance

# Not measured here: docs/convergence.md gives their sources. In millions, and CPU seconds.
RELEASE_ON_CASCADES = {"gap": 0.037, "cpu": 406, "replay": 5.200}
SDDP_JL_BEST = {"30 reservoirs": 5.195, "Brazil, 12 months": 20.237}
SDDP_JL_AFTER_30_SECONDS = {"replay": 5.345, "bound": 4.432}
BRAZIL_PATHS = 500  # of the replay, as SDDP.jl ran them

# Name: the model, and its optimum by a closed form or by dynamic programming.
KNOWN: dict[str, tuple[Words, float]] = {
    "a rare outage": ([PROBLEMS / "outage.toml"], 364539.3),
    "autocorrelated demand": ([PROBLEMS / "shelves.toml", *settings(items=1)], 394.8712),
    "a battery, `--gap 0.005`": (
        [PROBLEMS / "fleet.toml", *settings(sites=1), "--gap", 0.005],
        -4.0013,
    ),
    "a capacity for 8,760 hours": ([PROBLEMS / "year.toml"], 24870837.9),
    "a battery for 8,760 hours": (
        [PROBLEMS / "fleet.toml", *settings(sites=1, hours=8760)],
        -1014.22,
    ),
}


@cache
def baseline() -> Path:
    if given := os.environ.get("HEDGEROW_RELEASE"):
        return Path(given)
    folder = ROOT / ".deps" / f"release-{RELEASE}"
    highs = ROOT / ".deps" / "highs" / "highsbox" / "highs_dist"
    steps: list[Words] = [
        ["cmake", "-S", folder, "-B", folder / "build", "-GNinja", f"-DHEDGEROW_HIGHS_DIR={highs}"],
        ["cmake", "--build", folder / "build", "--target", "hedgerow_command"],
    ]
    if not folder.exists():
        steps[:0] = [
            ["git", "clone", "-qn", ROOT, folder],
            ["git", "-C", folder, "checkout", RELEASE],
        ]
    for step in steps:
        subprocess.run([str(word) for word in step], check=True, stdout=sys.stderr)
    return folder / "build" / "hedgerow"


def release(*words: object) -> Run:
    return measure([baseline(), *words, "--json", "--quiet"])


def gap(run: Run) -> str:
    return "none" if run["gap"] is None else f"{run['gap']:.2%}"


def replayed(policy: Path, paths: Path) -> str:
    return f"{hedgerow('simulate', policy, '--replay', paths)['value'] / 1e6:.3f}"


def brazil_replay(scratch: Path) -> Path:
    lines = data("brazil/replay_12.csv").read_text().splitlines()[: 1 + 12 * BRAZIL_PATHS]
    (scratch / "brazil.csv").write_text("\n".join(lines) + "\n")
    return scratch / "brazil.csv"


def to_the_gap(scratch: Path) -> str:
    policy, cascades = scratch / "policy", write_cascades(scratch / "cascades")
    paths = brazil_replay(scratch)
    old = release("solve", *brazil(), *ONE_THREAD, "-o", policy)
    on_brazil = {"gap": old["gap"], "cpu": old.cpu, "replay": float(replayed(policy, paths))}
    subjects: list[tuple[str, Words, Path, dict[str, float]]] = [
        ("30 reservoirs", [cascades], cascades.with_name("replay.csv"), RELEASE_ON_CASCADES),
        ("Brazil, 12 months", brazil(), paths, on_brazil),
    ]
    rows = []
    for name, model, replay, before in subjects:
        first = (f"{before['gap']:.2%}", seconds(before["cpu"]), f"{before['replay']:.3f}")
        for seed in SEEDS:
            run = solve(*model, "--gap", before["gap"], "--seed", seed, *ONE_THREAD, "-o", policy)
            now = (seed, gap(run), seconds(run.cpu), replayed(policy, replay))
            rows.append((name, *first, *now, f"{before['cpu'] / run.cpu:.1f}", SDDP_JL_BEST[name]))
    columns = ("gap", "CPU s", "policy")
    header = ("model", *(f"0.1.0: {c}" for c in columns), "now: seed", *columns)
    return signed(table((*header, "times as fast", "SDDP.jl's best policy"), rows))


def thirty_seconds(scratch: Path) -> str:
    policy, model = scratch / "policy", write_cascades(scratch / "cascades")
    run = solve(model, "--gap", 0, "--time-limit", 30, *ONE_THREAD, "-o", policy)
    ours = (replayed(policy, model.with_name("replay.csv")), f"{run['bound'] / 1e6:.3f}")
    rows = [("Hedgerow", *ours), ("SDDP.jl", *SDDP_JL_AFTER_30_SECONDS.values())]
    return signed(table(("solver", "policy", "bound"), rows))


def large_row(run: Run) -> str:
    row = (estimate(run, ".2f", 1e6), f"{run['bound'] / 1e6:.2f}", gap(run), *cost(run))
    return table(("value", "bound", "`gap`", "seconds (CPU)", "peak MB"), [row])


def autoregressive(_scratch: Path) -> str:
    return signed(large_row(solve(*brazil(24, "brazil_ar"))))


def hundred_reservoirs(scratch: Path) -> str:
    run = solve(write_cascades(scratch / "large", large=True), "--gap", 0, "--time-limit", 600)
    rounds = [r for r in run["history"] if r["value"] is not None][::-3][::-1]
    gaps = [f"{1 - r['bound'] / r['value']:.1%}" for r in rounds]
    course = table(("work", *(seconds(r["work"]) for r in rounds)), [("value to bound", *gaps)])
    return signed(f"{large_row(run)}\n{course}")


def cluster(scratch: Path) -> str:
    jobs: dict[str, Words] = {
        "swing": swing(),
        "swing, `--method paper --trees 25 --scenarios 260`": [
            *swing(),
            *("--method", "paper", "--trees", 25, "--scenarios", 260),
        ],
        "100 reservoirs, `--effort 2`": [
            write_cascades(scratch / "large", large=True),
            *("--effort", 2),
        ],
    }
    rows = []
    for name, job in jobs.items():
        output = measure([BUILD / "cli" / "cluster_estimate", "solve", *job, "--quiet"]).output
        cpu, serial, maps, tasks, results = re.findall(r"[\d.]+", output.split("Measured:")[1])[:5]
        gains = re.findall(r"a speed-up of ([\d.]+)", output)[1:]
        rows.append((name, cpu, f"{serial}%", maps, tasks, results, *gains))
    header = ("`solve`", "CPU s", "serial", "lists", "tasks", "MB of results")
    return signed(table((*header, "speed-up on 10 cores", "on 100", "on 1,000"), rows))


def small_models(_scratch: Path) -> str:
    models: dict[str, Words] = {"swing": swing(), "assembly": ASSEMBLY}
    for case in cases():
        if case.file.stem in ("battery", "reservoir", "swing_minimum_take", "clearance_random"):
            models.setdefault(case.file.stem, [case.file, *case.arguments])
    runs = {name: (release("solve", *model), solve(*model)) for name, model in models.items()}
    rows = [(n, seconds(a.cpu), gap(a), seconds(b.cpu), gap(b)) for n, (a, b) in runs.items()]
    before, now = (sum(pair[k].cpu for pair in runs.values()) for k in (0, 1))
    rows.append(("in all", seconds(before), "", seconds(now), ""))
    return signed(table(("model", "0.1.0: CPU s", "gap", "now: CPU s", "gap"), rows))


def known_answers(_scratch: Path) -> str:
    rows = []
    for name, (model, optimum) in KNOWN.items():
        run = solve(*model)
        loose = "none" if run["bound"] is None else f"{(optimum - run['bound']) / abs(optimum):.2%}"
        rows.append((name, excess(run, optimum), loose, *cost(run)))
    return signed(
        table(("model", "policy off it", "bound off it", "seconds (CPU)", "peak MB"), rows)
    )


def warm_start(scratch: Path) -> str:
    policy, job = scratch / "policy", (*brazil(), "--gap", 0.01)
    solve(*job, "-o", policy)
    changed = (*job, "--set", "first_stored=[70000, 5000, 10000, 6000]")
    rows = []
    for seed in SEEDS:
        cold, warm = (solve(*changed, "--seed", seed, *more) for more in ([], ["--start", policy]))
        share = f"{warm.cpu / cold.cpu:.2f}"
        rows.append((seed, gap(cold), duration(cold), gap(warm), duration(warm), share))
    header = ("from nothing: `gap`", "seconds (CPU)", "`--start`: `gap`", "seconds (CPU)")
    return signed(table(("seed", *header, "share of the time"), rows))


def time_limit(scratch: Path) -> str:
    models: dict[str, Words] = {
        "30 reservoirs": [write_cascades(scratch / "cascades")],
        "100 reservoirs": [write_cascades(scratch / "large", large=True)],
        "Brazil, autoregressive": brazil(24, "brazil_ar"),
        "assembly": [EXAMPLES / "assembly.toml"],
        **{name: model for name, (model, _) in KNOWN.items() if "8,760" in name},
        **{name: [INTEGERS / f"{name}.toml"] for name in ("lots", "electrolyser", "ruin")},
    }
    runs = {name: solve(*model, "--time-limit", 10) for name, model in models.items()}
    rows = [(name, f"{run.wall:.1f}", run["stopped_by"], gap(run)) for name, run in runs.items()]
    return signed(table(("model", "seconds", "`stopped_by`", "`gap`"), rows))


PARTS: dict[str, harness.Part] = {
    "to-the-gap": to_the_gap,
    "thirty-seconds": thirty_seconds,
    "autoregressive": autoregressive,
    "hundred-reservoirs": hundred_reservoirs,
    "cluster": cluster,
    "small-models": small_models,
    "known-answers": known_answers,
    "warm-start": warm_start,
    "time-limit": time_limit,
}

if __name__ == "__main__":
    harness.main(__doc__, PARTS, ROOT / "docs" / "convergence.md")
