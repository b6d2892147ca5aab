"""What CMake does with libraries that are too old."""

import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def configure(folder, headers):
    for name, text in headers.items():
        (folder / "include" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "include" / name).write_text(text)
    words = ["cmake", "-S", ROOT, "-B", folder / "build", "-GNinja", "-DHEDGEROW_MPI=OFF"]
    words.append(f"-DCMAKE_INCLUDE_PATH={folder / 'include'}")
    return subprocess.run(words, capture_output=True, text=True)


def test_an_old_highs_gives_way_to_the_pinned_one(tmp_path):
    if not (ROOT / ".deps" / "highs").exists():
        pytest.skip("scripts/setup found a HiGHS, and so did not install the pinned one")
    old = "#define HIGHS_VERSION_MAJOR 1\n#define HIGHS_VERSION_MINOR 9\n"
    done = configure(tmp_path, {"highs/HConfig.h": old, "highs/interfaces/highs_c_api.h": ""})
    assert done.returncode == 0, done.stderr
    cache = (tmp_path / "build" / "CMakeCache.txt").read_text().splitlines()
    assert "highsbox" in next(line for line in cache if line.startswith("HIGHS_INCLUDE_DIR:"))


def test_an_old_library_is_named(tmp_path):
    old = "#define CLI11_VERSION_MAJOR 1\n#define CLI11_VERSION_MINOR 9\n"
    done = configure(tmp_path, {"CLI/Version.hpp": old})
    assert done.returncode != 0
    assert "CLI11 1.9: at least 2.1 is needed" in done.stderr
