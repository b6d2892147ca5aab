"""Runs the examples of README.md and docs/, and follows their links.

A page's blocks run in order, in a scratch folder with `hedgerow` on PATH and examples/ linked:

  ```sh                               runs in bash, and must succeed
  ```python                           runs in one interpreter for the whole page
  ```toml, first line `# name.toml`   is written to that file
  ```csv title="name.csv"             is written to that file; so is any block with a title
  ```cpp with a `main`                is compiled against the library, and run

Any other block is only shown: use ```text, or ```sh no-run for such commands as `make`.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
FENCE = re.compile(r"^( *)```([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    line: int
    language: str
    file: str | None
    text: str


def blocks_of(page):
    """The blocks that are to be run or written."""
    source = page.read_text()
    for match in FENCE.finditer(source):
        indent, info, text = match.groups()
        text = re.sub(f"(?m)^{indent}", "", text)
        language, *marks = info.split() or [""]
        named = re.search(r'title="(.+?)"', info)
        if language == "toml" and not named:
            named = re.match(r"# (\S+\.toml)\n", text)
        runs = language in ("sh", "python") or (language == "cpp" and "int main(" in text)
        if named or (runs and "no-run" not in marks):
            line = source.count("\n", 0, match.start()) + 2
            yield Block(line, language, named and named[1], text)


def run_blocks(page, build):
    """In the current folder. Tracebacks give the page's own lines."""
    names = {"__name__": "__main__"}
    for block in blocks_of(page):
        print(f"{page}:{block.line}", file=sys.stderr, flush=True)
        if block.file:
            Path(block.file).write_text(block.text)
        elif block.language == "python":
            exec(compile("\n" * (block.line - 1) + block.text, page, "exec"), names)
        elif block.language == "sh":
            subprocess.run(["bash", "-euo", "pipefail", "-c", block.text], check=True)
        else:
            Path("example.cpp").write_text(block.text)
            compiler = [os.environ.get("CXX", "c++"), "-std=c++20", f"-I{ROOT / 'include'}"]
            library = [f"-L{build}", f"-Wl,-rpath,{build}", "-lhedgerow"]
            subprocess.run([*compiler, "example.cpp", *library, "-o", "example"], check=True)
            subprocess.run(["./example"], check=True)


def run_page(page, program, folder):
    """In an interpreter of its own, so that no page sees what another has done."""
    (folder / "bin").mkdir()
    (folder / "bin" / "hedgerow").symlink_to(program)
    (folder / "examples").symlink_to(ROOT / "examples")
    path = [str(folder / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]]
    modules = [str(program.parent / "python"), *filter(None, [os.environ.get("PYTHONPATH")])]
    settings = {"PATH": os.pathsep.join(path), "PYTHONPATH": os.pathsep.join(modules)}
    return subprocess.run(
        [sys.executable, __file__, page, program.parent],
        cwd=folder,
        env={**os.environ, **settings, "MPLBACKEND": "agg"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )


def name_of(page):
    return str(page.relative_to(ROOT))


def prose_of(page):
    return FENCE.sub("", page.read_text())


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if any(blocks_of(page))], ids=name_of)
def test_examples_run(page, program, tmp_path):
    done = run_page(page, program, tmp_path)
    assert done.returncode == 0, done.stdout[-4000:]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^) ]+)\)", re.sub(r"`[^`\n]*`", "", prose_of(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert not broken


def solved(page, model, cli):
    for block in blocks_of(ROOT / page):
        if block.file:
            cli.write(block.file, block.text)
    return cli.json("solve", model)


def test_the_figures_of_the_tutorial_and_the_picture_are_true(cli):
    """To within what another seed would change, as another kind of processor may."""
    result = solved("docs/tutorial.md", "pellets.toml", cli)
    text = (ROOT / "docs" / "tutorial.md").read_text()
    for key in ("value", "guarantee", "bound"):
        shown = re.search(rf"(?m)^{key.title()} +([\d.]+)", text)[1]
        assert float(shown) == pytest.approx(result[key], rel=1e-3)
    assert float(re.search(r"(?m)^Gap +([\d.]+)%", text)[1]) == pytest.approx(
        100 * result["gap"], abs=0.1
    )

    result = solved("README.md", "battery.toml", cli)
    shown = re.search(r"a value of ([\d.]+), a gap of ([\d.]+)%", (ROOT / "README.md").read_text())
    assert float(shown[1]) == pytest.approx(result["value"], rel=2e-3)
    assert float(shown[2]) == pytest.approx(100 * result["gap"], abs=0.2)


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nhedgerow check absent.toml\ntrue\n```",
        "```python\nassert False\n```",
        "```cpp\nint main() { return missing; }\n```",
    ],
    ids=["sh", "python", "cpp"],
)
def test_a_failing_example_is_noticed(block, program, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```sh no-run\nfalse\n```\n\n{block}\n")
    done = run_page(page, program, tmp_path)
    assert done.returncode != 0
    assert f"{page}:6" in done.stdout


if __name__ == "__main__":
    run_blocks(Path(sys.argv[1]), sys.argv[2])
