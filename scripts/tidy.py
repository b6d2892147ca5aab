"""Runs clang-tidy on every source file of a build folder, on all cores.

A file that has passed is skipped until it, one of our headers that it includes, the checks or
clang-tidy itself change.
"""

import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SEARCHED = [ROOT / folder for folder in ("src", "include", "tests", "python", "benchmarks", ".")]
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "hedgerow-tidy"
EXTRA = [
    "-Wno-unknown-warning-option",  # the build's flags are GCC's
    "-Wno-error",
    "-DHWY_COMPILE_ONLY_STATIC",  # Highway's other targets are the same source again
    "-fdelayed-template-parsing",  # skips the libraries' templates that a file does not use
]


@cache
def includes(file: Path) -> list[Path]:
    names = re.findall(r'#include "(.+)"', file.read_text())
    candidates = (folder / name for name in names for folder in [file.parent, *SEARCHED])
    return [path.resolve() for path in candidates if path.is_file()]


def fingerprint(file: Path, settings: bytes) -> str:
    files = [file]
    for known in files:
        files.extend(set(includes(known)) - set(files))
    return hashlib.sha256(b"".join([settings, *map(Path.read_bytes, sorted(files))])).hexdigest()


def check(file: Path, build: Path, settings: bytes) -> bool:
    mark = PASSED / fingerprint(file, settings)
    if mark.exists():
        return True
    command = ["clang-tidy", "--quiet", f"-p={build}", *(f"--extra-arg={flag}" for flag in EXTRA)]
    done = subprocess.run([*command, str(file)], capture_output=True, text=True, check=False)
    if done.returncode == 0:
        mark.touch()
    else:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main(build: Path) -> int:
    entries = json.loads((build / "compile_commands.json").read_text())
    listed = subprocess.check_output(["git", "ls-files", "*.cpp"], cwd=ROOT, text=True).split()
    files = sorted({Path(entry["file"]) for entry in entries} & {ROOT / name for name in listed})
    version = subprocess.check_output(["clang-tidy", "--version"])
    settings = version + (ROOT / ".clang-tidy").read_bytes()
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda file: check(file, build, settings), files))
    print(f"clang-tidy: {sum(results)} of {len(files)} files are clean")
    return 0 if files and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
