"""Each folder of src/ includes only the folders before it."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def test_folders_depend_one_way():
    layers = re.search(r"set\(HEDGEROW_LAYERS([^)]*)\)", (ROOT / "CMakeLists.txt").read_text())
    order = layers[1].split()
    assert set(order) == {folder.name for folder in (ROOT / "src").iterdir()}
    upward = [
        f"{file.relative_to(ROOT)} includes {used}"
        for rank, layer in enumerate(order)
        for file in (ROOT / "src" / layer).rglob("*.?pp")
        for used in re.findall(r'#include "(\w+)/', file.read_text())
        if used in order[rank + 1 :]
    ]
    assert not upward
