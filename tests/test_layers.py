"""Dependencies run one way: between the folders of src/, from the front ends, and in Python."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def includes(file):
    return re.findall(r'(?m)^\s*#\s*include\s*["<](.+)[">]', file.read_text())


def test_folders_depend_one_way():
    layers = re.search(r"set\(HEDGEROW_LAYERS([^)]*)\)", (ROOT / "CMakeLists.txt").read_text())
    order = layers[1].split()
    assert set(order) == {folder.name for folder in (ROOT / "src").iterdir()}
    upward = [
        f"{file.relative_to(ROOT)} includes {used}"
        for rank, layer in enumerate(order)
        for file in (ROOT / "src" / layer).rglob("*.?pp")
        for used in includes(file)
        if used.split("/")[0] in order[rank + 1 :]
    ]
    assert not upward


def uses_of_the_inside(file):
    """Headers of src/, and the members that the public headers mark as internal."""
    code = re.sub(r"//.*", "", file.read_text())
    headers = [name for name in includes(file) if (ROOT / "src" / name).exists() or ".." in name]
    return headers + re.findall(r"\bcore::|\bimpl\(\)|::Impl\b|(?:\.|->)details\b", code)


@pytest.mark.parametrize("folder", ["cli", "python", "examples"])
def test_front_ends_use_the_public_interface_only(folder):
    files = [file for file in (ROOT / folder).rglob("*.?pp") if file.parent != ROOT / "cli" / "mpi"]
    assert files
    assert {str(file): uses for file in files if (uses := uses_of_the_inside(file))} == {}


def test_only_main_knows_the_mpi_folder():
    outside = [*(ROOT / "cli").glob("*.?pp"), *(ROOT / "python").rglob("*.?pp")]
    users = [file.name for file in outside if any("mpi" in name for name in includes(file))]
    assert users == ["main.cpp"]


def test_public_headers_need_only_each_other_and_the_standard_library():
    used = {name for file in (ROOT / "include").rglob("*.hpp") for name in includes(file)}
    assert [name for name in used if not re.fullmatch(r"hedgerow/\w+\.hpp|\w+", name)] == []


def imported_modules(file):
    """Of the package, wherever the import stands: in a function or under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ".".join(filter(None, ["hedgerow" if node.level else "", node.module]))
            names = [f"{base}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, module, *_ in (f"{name}.__init__".split(".") for name in names):
            if package == "hedgerow":
                yield module if any(file.parent.glob(f"{module}.py*")) else "__init__"


def test_python_modules_import_one_way():
    files = (ROOT / "python" / "hedgerow").glob("*.py")
    imports = {file.stem: set(imported_modules(file)) for file in files}
    assert "_policy" in imports["_jobs"]
    graphlib.TopologicalSorter(imports).prepare()  # raises a CycleError that lists the cycle


def types_that_link(text):
    """The qualified names of the types that a file defines outside anonymous namespaces."""
    spaces = []
    pattern = (
        r"(?m)^namespace ([\w:]*) ?\{$|^\}  // namespace"
        r"|^(?:struct|class|enum class) (\w+)(?: final)?(?: : [^{;]*)? \{"
    )
    for found in re.finditer(pattern, text):
        if found[1] is not None:
            spaces.append(found[1])
        elif found[2] is None:
            spaces.pop()
        elif all(spaces):
            yield "::".join([*spaces, found[2]])


def test_no_two_types_have_one_name():
    """The linker would quietly give both the destructor of one."""
    homes = {}
    for folder in ("src", "include", "cli", "python"):
        for file in (ROOT / folder).rglob("*.[ch]pp"):
            for name in types_that_link(file.read_text()):
                homes.setdefault(name, set()).add(file.name)
    assert "hedgerow::core::Program" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
