"""A model's entries as they are declared: their names, their sets and their common keys."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from ._errors import InputError, users_frame
from ._expression import (
    Expression,
    Operand,
    Shape,
    as_expression,
    labelled,
    paired,
)
from ._functions import Size, shape_of
from ._labels import Axis
from ._model_file import Entry
from ._sets import Set, is_index, label_text, over_sets
from ._tables import is_pandas

# 3, range(2, 5), [1, 4], "2..last" or "last". Stages count from 1.
Stages = int | str | Expression | Iterable[int] | None
# A Set or its name, a pandas index, or a list of labels; or a list of several of these.
Over = Set | str | Iterable[Any] | None

_RESERVED = {"t", "last", "pi", "inf", "true", "false", "and", "or", "not"}
NAMED_SECTIONS = ("sets", "parameters", "random", "variables")


def origin() -> str:
    frame = users_frame()[0]
    return f"{os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno}"


def optional(value: Operand | None) -> Expression | None:
    return None if value is None else as_expression(value)


def stage_list(stages: Stages) -> object:
    if stages is None or isinstance(stages, str | Expression):
        return stages
    if isinstance(stages, range) and stages.step == 1:
        return f"{stages.start}..{stages.stop - 1}"
    return np.asarray(list(stages) if isinstance(stages, Iterable) else stages).tolist()


def stand_in(shape: Shape, sets: Sequence[Set] = ()) -> Expression:
    """Stands for an entry until it is declared. Without sets, it takes the labels that it meets."""
    axes = [one._axis for one in sets] or [Axis() for _ in shape]
    return labelled(Expression([], tuple(map(len, sets)) or shape), tuple(axes))


def like_symbol(
    symbol: Expression, value: Operand | None, sets: Sequence[Set] = ()
) -> Expression | None:
    """A bound or a value of the symbol, in the order of its labels."""
    return None if value is None else paired(symbol, over_sets(value, sets))[0][1]


def initial_of(
    symbol: Expression, initial: Operand | None, lags: Sequence[Operand] | None, sets: Sequence[Set]
) -> object:
    if lags is not None and initial is not None:
        raise InputError("give either `initial` or `initial_lags`")
    if lags is None:
        return like_symbol(symbol, initial, sets)
    return {"lags": [like_symbol(symbol, value, sets) for value in lags]}


class Entries:
    """The part of a Model that keeps its entries and its sets."""

    _sets: Sequence[Set] = ()  # which a model that release 0.1.0 pickled lacks

    def __init__(self) -> None:
        self._entries: list[Entry] = []
        self._names: set[tuple[bool, str]] = set()  # constraints have names of their own

    def set(self, name: str, labels: Iterable[Hashable]) -> Set:
        """Labels for an axis, to be given as `over`: a list, an index, or a column of a frame."""
        new = Set(name, labels)
        self._add("sets", name, value=[label_text(label) for label in new.labels])
        self._sets = [*self._sets, new]
        return new

    def _add(self, section: str, name: str, /, **keys: Any) -> Entry:
        if not isinstance(name, str):
            raise TypeError(f"an entry of {section} needs a name, and not {name!r}")
        entry = Entry(section, name, keys, origin())
        if section != "objective":
            key = (section in NAMED_SECTIONS, name)
            if key in self._names and section in NAMED_SECTIONS:
                self._rename_own_set(name)
            if key in self._names:
                raise entry.error(f"'{name}' is declared twice")
            self._names.add(key)
        self._entries.append(entry)
        return entry

    def _layout(self, size: Size, over: Over) -> tuple[Shape, list[Set]]:
        """A set or an index may also stand in the place of the size."""
        axes = size if isinstance(size, tuple | list) else [size]
        if over is None and axes and all(isinstance(a, Set) or is_index(a) for a in axes):
            size, over = None, axes
        if size is not None and over is not None:
            raise InputError(f"{origin()}: give either `size` or `over`")
        sets = self._over(over)
        return tuple(map(len, sets)) or shape_of(size), sets

    def _over(self, over: Over) -> list[Set]:
        named = {one.name: one for one in self._sets}

        def is_axis(item: object) -> bool:
            is_labels = isinstance(item, Set | list | range) or is_index(item) or is_pandas(item)
            return is_labels or (isinstance(item, str) and item in named)

        def set_of(item: Any) -> Set:
            one = named.get(item) if isinstance(item, str) else item
            if one is None or (isinstance(one, Set) and one not in self._sets):
                raise InputError(f"{origin()}: this model has no set {item!r}")
            return one if isinstance(one, Set) else self._own_set(one)

        if over is None:
            return []
        is_several = isinstance(over, list | tuple) and len(over) > 0 and all(map(is_axis, over))
        return [set_of(item) for item in (over if is_several else [over])]  # type: ignore[union-attr]

    def _own_set(self, labels: Iterable[Hashable]) -> Set:
        """For labels that were given without `set`. It takes the name of an index, if it can."""
        stem = getattr(labels, "name", None)
        new = Set("", labels)
        for one in self._sets:
            if one.labels == new.labels and (stem is None or stem == one._stem):
                return one
        new = self.set(self._free_name(stem), new.labels if new._index is None else new._index)
        new._stem, new._is_own = stem, True
        return new

    def _free_name(self, stem: object) -> str:
        is_name = isinstance(stem, str) and re.fullmatch(r"[A-Za-z_]\w*", stem, re.ASCII)
        name = str(stem) if is_name and stem not in _RESERVED else "set"
        numbered = (f"{name}_{k}" if k > 1 else name for k in itertools.count(1))
        return next(free for free in numbered if (True, free) not in self._names)

    def _rename_own_set(self, name: str) -> None:
        """A name that the user did not choose gives way."""
        for one in (one for one in self._sets if one._is_own and one.name == name):
            entry = next(e for e in self._entries if e.section == "sets" and e.name == name)
            one.name = entry.name = self._free_name(name)
            self._names ^= {(True, name), (True, one.name)}
