"""For scripts/check-wheel: imports and uses the named solvers in order, then checks the links."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

# What any Linux has, with no development package.
SYSTEM = re.compile(r"(ld-linux.*|lib(c|m|dl|pthread|rt|z|gcc_s|stdc\+\+))\.so.*")


def solve_small_problem(module):
    """Each has a HiGHS of its own. They minimise x over the whole numbers from 1.5."""
    if module.__name__ == "hedgerow":
        model = module.Model(1)
        model.minimize(model.variable("x", lower=1.5, integer=True))
        return module.tree(model).value
    if module.__name__ == "highspy":
        highs = module.Highs()
        highs.silent()
        highs.minimize(highs.addIntegral(lb=1.5, ub=10))
        return highs.getObjectiveValue()
    return module.milp([1], integrality=[1], bounds=(1.5, 10)).fun


def check_libraries(package):
    assert package.is_relative_to(sys.prefix), package
    assert (package / "py.typed").exists() and (package / "_core.pyi").exists()
    (core,) = package.glob("_core.*.so")
    found = subprocess.run(["ldd", core], capture_output=True, text=True, check=True).stdout
    for name, path in re.findall(r"(\S+) => (\S+)", found):
        is_ours = name.startswith("libhedgerow_") and Path(path).is_relative_to(package)
        assert is_ours or SYSTEM.fullmatch(name), f"the wheel needs {name} from {path}"


modules = []
for name in sys.argv[1:]:
    modules.append(importlib.import_module(name))
    assert [solve_small_problem(module) for module in modules] == [2] * len(modules)
check_libraries(Path(sys.modules["hedgerow"].__file__).parent)
