"""Fixtures for the tests that run the command."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


class Command:
    """Runs the built `hedgerow` in a scratch folder, and checks its exit status."""

    def __init__(self, program, folder):
        self.program = program
        self.folder = folder

    def words(self, *arguments):
        return [str(self.program), *map(str, arguments)]

    def __call__(self, *arguments, status=0, launcher=(), **settings):
        """The finished process. `status=None` accepts any."""
        done = subprocess.run(
            [*launcher, *self.words(*arguments)],
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=900,
            **settings,
        )
        assert status in (None, done.returncode), (
            f"status {done.returncode}, not {status}\n{done.stdout}\n{done.stderr}"
        )
        return done

    def json(self, *arguments, **settings):
        """The object that `--json` prints."""
        return json.loads(self(*arguments, "--json", **settings).stdout)

    def write(self, name, text):
        """Writes a file into the scratch folder, and returns its path."""
        path = self.folder / name
        path.write_text(text)
        return path


@pytest.fixture(scope="session")
def root():
    """The repository."""
    return ROOT


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def data():
    """The public data: $HEDGEROW_DATA, by default ../shared/data."""
    folder = Path(os.environ.get("HEDGEROW_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        pytest.skip(f"no public data at {folder}")
    return folder


@pytest.fixture(scope="session")
def program():
    """The command: $HEDGEROW_COMMAND, by default build/hedgerow."""
    path = Path(os.environ.get("HEDGEROW_COMMAND", ROOT / "build" / "hedgerow")).resolve()
    assert path.is_file(), f"{path} is not built: run make"
    return path


@pytest.fixture
def cli(program, tmp_path):
    return Command(program, tmp_path)


@pytest.fixture(scope="module")
def module_cli(program, tmp_path_factory):
    """The same with one folder for the whole module, for a policy that several tests share."""
    return Command(program, tmp_path_factory.mktemp("module"))
