"""The labels and dates of a compiled model, as arrays, frames and figures show them."""

from __future__ import annotations

import importlib.util
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core, _display
from ._expression import Shape

Layout: TypeAlias = dict[str, NDArray[np.intp]]
# By the name of a variable: for each axis, its labels as the user's program had them.
Indexes: TypeAlias = Mapping[str, Sequence[Any]]


def entry_names(name: str, shape: Shape) -> list[str]:
    """As files name them, counting from 1: "flow[1,1]", "flow[1,2]"."""
    indices = itertools.product(*(range(1, length + 1) for length in shape))
    return [f"{name}[{','.join(map(str, index))}]" if index else name for index in indices]


@lru_cache(maxsize=16)
def layout_of(names: tuple[str, ...]) -> Layout:
    """Each name's columns, in its own shape. Names that form no whole array stay apart."""
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        found = re.fullmatch(r"(.+)\[\d+(,\d+)*\]", name)
        groups.setdefault(found[1] if found else name, []).append(column)
    layout: Layout = {}
    for base, columns in groups.items():
        shape = tuple(map(int, re.findall(r"\d+", names[columns[-1]][len(base) :])))
        own = [names[column] for column in columns]
        if np.prod(shape) == len(own) and own == entry_names(base, shape):
            layout[base] = np.reshape(columns, shape)
        else:
            layout.update({names[column]: np.array(column) for column in columns})
    return layout


class Naming:
    """Without a model, it knows no labels and no dates. It can be pickled."""

    _endless: _core.Model | None = None  # a model whose dates count on

    def __init__(self, model: _core.Model | None = None, indexes: Indexes | None = None) -> None:
        names = [*model.variable_names(), *model.random_names()] if model else []
        bases = dict.fromkeys(name.partition("[")[0] for name in names if name.endswith("]"))
        self.sets = {name: sets for name in bases if model and (sets := model.sets_of(name))}
        self.dates = model.dates() if model else []
        self.indexes = indexes or {}
        self._layouts: dict[tuple[str, ...], Layout] = {}
        if model and model.repeat_from and self.dates:
            self._endless = model

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_endless": None}

    def dates_until(self, stage: int) -> list[str]:
        """Of the first stages; none unless all of them have one."""
        while self._endless and len(self.dates) < stage:
            if not (date := self._endless.date_of(len(self.dates) + 1)):
                break
            self.dates.append(date)
        return self.dates[:stage] if len(self.dates) >= stage else []

    def with_constraints(self, model: _core.Model, names: Iterable[str]) -> Naming:
        """The same, with the sets of the constraints that have entries of these names."""
        more = Naming(indexes=self.indexes)
        more.dates, more.sets = self.dates, dict(self.sets)
        for name in {name.partition("[")[0] for name in names} - set(self.sets):
            if sets := model.sets_of("constraints." + name.removeprefix("constraints.")):
                more.sets[name] = sets
        return more

    def shape(self, name: str) -> Shape:
        return tuple(len(labels) for _, labels in self.sets[name])

    def entries(self, name: str, shape: Shape) -> list[str]:
        """Their names, by label if the array has the shape of its sets."""
        if name not in self.sets or shape != self.shape(name):
            return entry_names(name, shape)
        combinations = itertools.product(*(labels for _, labels in self.sets[name]))
        return [f"{name}[{','.join(labels)}]" for labels in combinations]

    def layout(self, names: Sequence[str]) -> Layout:
        """Each name's columns, in its own shape."""
        key = tuple(names)
        if not self.sets:
            return layout_of(key)
        if key not in self._layouts:
            numbered: dict[str, str] = {}
            for name in self.sets:
                own = self.entries(name, self.shape(name))
                if set(own) <= set(key):
                    numbered.update(zip(own, entry_names(name, self.shape(name)), strict=True))
            self._layouts[key] = layout_of(tuple(numbered.get(name, name) for name in key))
        return self._layouts[key]

    def with_labels(self, name: str, value: Any) -> Any:
        """Of a decision's JSON: a number, an array, or for sets a Series or a DataFrame."""
        if not isinstance(value, dict):
            return np.array(value) if isinstance(value, list) else value
        if importlib.util.find_spec("pandas") is None:
            return value
        pandas = _display.optional_module("pandas")
        sets = self.sets[name]
        axes = [
            own if isinstance(own, pandas.Index) else pandas.Index(own, name=set_name)
            for own, (set_name, _) in zip(
                self.indexes.get(name) or [labels for _, labels in sets], sets, strict=True
            )
        ]
        numbers = [value]
        for _ in sets:
            numbers = [item for inner in numbers for item in inner.values()]
        values = np.array(numbers, dtype=float)
        if len(axes) == 2:
            return pandas.DataFrame(values.reshape(self.shape(name)), axes[0], axes[1])
        index = axes[0] if len(axes) == 1 else pandas.MultiIndex.from_product(axes)
        return pandas.Series(values, index, name=name)
