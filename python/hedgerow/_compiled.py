"""Models as the solver holds them."""

from __future__ import annotations

import html
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

from . import _core
from ._errors import InputError, warn
from ._naming import Indexes
from ._options import Path, by_label, split_options, takes_options
from ._running import run_to_end

HAS_SIMULATOR = "a model file cannot hold a simulator, which is Python code"


class CompiledModel:
    """A model that is checked and ready to solve. It cannot change, and threads may share it."""

    def __init__(self, handle: _core.Model, indexes: Indexes | None = None) -> None:
        self._handle = handle
        self._indexes = indexes or {}

    @property
    def stages(self) -> int:
        return self._handle.stages

    @property
    def repeat_from(self) -> int | None:
        """In an endless horizon, the stage that follows the last."""
        return self._handle.repeat_from

    @property
    def source(self) -> str:
        """What messages call it."""
        return self._handle.source

    @property
    def text(self) -> str:
        """As a model file with its data inlined. Empty for a model of another format."""
        return self._handle.text

    def with_parameters(self, parameters: Mapping[str, Any]) -> CompiledModel:
        """The same model with these numbers, arrays or formulas for some of its parameters."""
        if self._handle.has_simulator:
            raise InputError("a model with a simulator takes its parameters in compile(set=...)")
        if isinstance(parameters, Mapping):
            with_sets = re.findall(r'(?m)^"?(\w+)"? = \{ over = ', self.text)
            parameters = {k: by_label(v) if k in with_sets else v for k, v in parameters.items()}
        (pairs,) = split_options({"set": parameters}, _core.READ_OPTIONS)
        return announce(self._handle.with_parameters(pairs), self._indexes)

    def save(self, path: Path) -> None:
        """Writes a model file."""
        if self._handle.has_simulator:
            raise InputError(HAS_SIMULATOR)
        self._handle.save(os.fspath(path))

    @takes_options(_core.TREE_OPTIONS)
    def write_mps(self, path: Path, **options: Any) -> None:
        """Writes the program on one tree, as `tree` would solve it."""
        (pairs,) = split_options(options, _core.TREE_OPTIONS)
        run_to_end(lambda: self._handle.write_mps(pairs, os.fspath(path)))

    def write_smps(self, stem: Path) -> None:
        """Writes a finite model as three files, with the extensions .cor, .tim and .sto."""
        run_to_end(lambda: self._handle.write_smps(os.fspath(stem)))

    def __reduce__(self) -> tuple[Callable[..., CompiledModel], tuple[str, str, Indexes]]:
        if not self.text:
            raise InputError(f"{self.source}: only a model that a model file can hold is pickled")
        return _unpickle, (self.text, self.source, self._indexes)

    def __repr__(self) -> str:
        return f"<hedgerow.CompiledModel {self.source}, stages: {self.stages}>"

    def _repr_html_(self) -> str:
        return text_html(repr(self), self.text)


def text_html(title: str, text: str) -> str:
    """The start of a model file, for a notebook."""
    lines = [line if len(line) <= 160 else line[:160] + "..." for line in text.splitlines()]
    shown = "\n".join(lines[:60] + ["..."] * (len(lines) > 60))
    return f"<b>{html.escape(title.strip('<>'))}</b><pre>{html.escape(shown)}</pre>"


def announce(handle: _core.Model, indexes: Indexes | None = None) -> CompiledModel:
    warn(handle.warnings)
    return CompiledModel(handle, indexes)


def _unpickle(text: str, source: str, indexes: Indexes | None = None) -> CompiledModel:
    return CompiledModel(_core.Model.parse(text, [], source), indexes)


@takes_options(_core.READ_OPTIONS)
def read(path: Path, **options: Any) -> CompiledModel:
    """Opens a model file, any one file of an SMPS problem, StochOptFormat or MSPFormat."""
    (pairs,) = split_options(options, _core.READ_OPTIONS)
    return announce(_core.Model.read(os.fspath(path), pairs))


@takes_options(_core.READ_OPTIONS)
def parse(text: str, **options: Any) -> CompiledModel:
    """Compiles the text of a model file."""
    (pairs,) = split_options(options, _core.READ_OPTIONS)
    return announce(_core.Model.parse(text, pairs, "model"))
