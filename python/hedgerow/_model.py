"""A model that is written in Python."""

from __future__ import annotations

import datetime
import itertools
import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._compiled import HAS_SIMULATOR, CompiledModel, text_html
from ._errors import InputError, users_frame, warn
from ._expression import (
    Constant,
    Expression,
    Level,
    Operand,
    Shape,
    as_expression,
    axes_of,
    is_distribution,
    labelled,
    numbers_text,
    paired,
    table_text,
)
from ._functions import Risk, Size, shape_of
from ._labels import Axis
from ._model_file import Entry, ModelText, Symbol, is_random, model_text
from ._options import Path, split_options, takes_options
from ._paths import paths_of_quantity
from ._scipy import draw
from ._sets import Set, is_index, label_text, over_sets
from ._simulator import Simulator, StepFunction
from ._tables import is_pandas

# 3, range(2, 5), [1, 4], "2..last" or "last". Stages count from 1.
Stages = int | str | Expression | Iterable[int] | None
# A Set or its name, a pandas index, or a list of labels; or a list of several of these.
Over = Set | str | Iterable[Any] | None
Method = Literal["kernel", "bootstrap", "autoregression"]

_SOURCE = "<model>"
_RESERVED = {"t", "last", "pi", "inf", "true", "false", "and", "or", "not"}
_NAMED_SECTIONS = ("sets", "parameters", "random", "variables")


def _origin() -> str:
    frame = users_frame()[0]
    return f"{os.path.basename(frame.f_code.co_filename)}:{frame.f_lineno}"


def _optional(value: Operand | None) -> Expression | None:
    return None if value is None else as_expression(value)


def _stages(stages: Stages) -> object:
    if stages is None or isinstance(stages, str | Expression):
        return stages
    if isinstance(stages, range) and stages.step == 1:
        return f"{stages.start}..{stages.stop - 1}"
    return np.asarray(list(stages) if isinstance(stages, Iterable) else stages).tolist()


def _stand_in(shape: Shape, sets: Sequence[Set] = ()) -> Expression:
    """Stands for an entry until it is declared. Without sets, it takes the labels that it meets."""
    axes = [one._axis for one in sets] or [Axis() for _ in shape]
    return labelled(Expression([], tuple(map(len, sets)) or shape), tuple(axes))


def _like(symbol: Expression, value: Operand | None, sets: Sequence[Set] = ()) -> Expression | None:
    """A bound or a value of the symbol, in the order of its labels."""
    return None if value is None else paired(symbol, over_sets(value, sets))[0][1]


def _initial(
    symbol: Expression, initial: Operand | None, lags: Sequence[Operand] | None, sets: Sequence[Set]
) -> object:
    if lags is not None and initial is not None:
        raise InputError("give either `initial` or `initial_lags`")
    if lags is None:
        return _like(symbol, initial, sets)
    return {"lags": [_like(symbol, value, sets) for value in lags]}


def _calendar(calendar: Mapping[str, Any] | Sequence[Any]) -> dict[str, Any]:
    if not isinstance(calendar, Mapping | tuple | list) or len(calendar) != 2:
        raise TypeError('a calendar is its start and its step, as ("2027-01-01", "1 month")')
    keys = (
        calendar
        if isinstance(calendar, Mapping)
        else dict(zip(("start", "step"), calendar, strict=True))
    )
    return {k: label_text(v) if isinstance(v, datetime.date) else str(v) for k, v in keys.items()}


class RandomQuantity(Symbol):
    """A random quantity. One that depends on its own past is declared first, and then given its
    `value`."""

    __slots__ = ()

    @property
    def value(self) -> Expression | None:
        formula: Expression | None = self._entry.keys.get("value")
        return formula

    @value.setter
    def value(self, value: Operand) -> None:
        formula = (
            draw(value, self.shape or None) if is_distribution(value) else as_expression(value)
        )
        if formula.shape != self.shape:
            raise self._entry.error(
                f"it was declared with the shape {self.shape}, but its value has the shape "
                f"{formula.shape}; give it a `size`, and its draws too"
            )
        self._entry.keys["value"] = _like(self, formula)
        self._entry.origin = _origin()


class Model:
    """A multistage problem, built entry by entry as in a model file.

    Each entry holds at every stage, unless it is given its `stages`. At each stage the random
    quantities are observed first, and then the variables are decided.
    """

    # What a model that release 0.1.0 pickled lacks.
    name: str | None = None
    unit: str | None = None
    calendar: Mapping[str, Any] | Sequence[Any] | None = None
    _sets: Sequence[Set] = ()

    def __init__(
        self,
        stages: int,
        *,
        discount: Operand | None = None,
        risk: Risk | None = None,
        name: str | None = None,
        unit: str | None = None,
        calendar: Mapping[str, Any] | Sequence[Any] | None = None,
    ):
        self.stages = stages
        self.name = name
        self.unit = unit  # of the objective
        self.calendar = calendar  # ("2027-01-01", "1 month"), or a dict of `start` and `step`
        self.discount = discount  # the factor between stage t and the next; it may use `t`
        self.risk = risk  # None is the expectation
        self._origin = _origin()
        self._entries: list[Entry] = []
        self._names: set[tuple[bool, str]] = set()  # constraints have names of their own
        self._constraints = 0
        self._simulators: list[Simulator] = []

    @property
    def t(self) -> Expression:
        """The stage's number, from 1."""
        return Expression(["t"], ())

    def set(self, name: str, labels: Iterable[Hashable]) -> Set:
        """Labels for an axis, to be given as `over`: a list, an index, or a column of a frame."""
        new = Set(name, labels)
        self._add("sets", name, value=[label_text(label) for label in new.labels])
        self._sets = [*self._sets, new]
        return new

    def parameter(self, name: str, value: Operand, *, over: Over = None) -> Expression:
        """A named number, array or formula of parameters, which the option `set` can replace.

        With `over`, a table is matched to those sets by label, in any order or in long form.
        """
        sets = self._over(over)
        formula = over_sets(value, sets)
        like = formula
        if sets:
            like = _stand_in((), sets) + formula
            formula = paired(like, formula)[0][1]
        entry = self._add("parameters", name, over=sets or None, value=formula)
        return Symbol(entry, like.shape, axes_of(like))

    def random(
        self,
        name: str,
        value: Operand | None = None,
        *,
        size: Size = None,
        initial: Operand | None = None,
        initial_lags: Sequence[Operand] | None = None,
        stages: Stages = None,
        over: Over = None,
        unit: str | None = None,
    ) -> RandomQuantity:
        """Anything that is outside your control, as a formula of draws and of the past.

        `initial` is its value before its first stage; `initial_lags` are several, the latest first.
        """
        shape, sets = self._layout(size, over)
        formula = draw(value, shape or None) if is_distribution(value) else _optional(value)
        if not shape:
            known = [formula, _optional(initial if initial_lags is None else initial_lags[0])]
            shape = next((item.shape for item in known if item is not None), ())
        like = _stand_in(shape, sets)
        keys = {
            "value": _like(like, formula),
            "initial": _initial(like, initial, initial_lags, sets),
        }
        entry = self._add(
            "random", name, **keys, stages=_stages(stages), over=sets or None, unit=unit
        )
        quantity = RandomQuantity(entry, shape, axes_of(like))
        if formula is not None:
            quantity.value = entry.keys["value"]
        return quantity

    def random_from_paths(
        self,
        name: str,
        paths: ArrayLike,
        *,
        method: Method = "kernel",
        initial: Operand | None = None,
        stages: Stages = None,
        **settings: float,
    ) -> Expression:
        """A process fitted to whole paths: an array [path, stage] or [path, stage, entry], a
        DataFrame with a path in each row, or one with the columns `path`, `stage` and `name`.

        The settings are a model file's: start, hold_out, log, order, block, bandwidth.
        """
        table = paths_of_quantity(name, paths)
        if table.ndim not in (2, 3):
            raise InputError(f"random.{name}: the paths must have 2 or 3 axes, not {table.ndim}")
        stacked = np.moveaxis(table, 2, 0) if table.ndim == 3 else table
        data = {"paths": as_expression(stacked), "method": method, **settings}
        return Symbol(self._add_data(name, data, initial, stages), table.shape[2:])

    def random_from_history(
        self,
        name: str,
        history: Operand,
        *,
        method: Method = "autoregression",
        initial: Operand | None = None,
        stages: Stages = None,
        over: Over = None,
        unit: str | None = None,
        **settings: float,
    ) -> Expression:
        """A process fitted to one long history: [step] or [step, entry].

        The settings are a model file's: period, start, hold_out, log, order, block, bandwidth.
        """
        sets = self._over(over)
        series = over_sets(history, sets)
        data = {"history": series, "method": method, **settings, "over": sets or None, "unit": unit}
        like = labelled(Expression([], series.shape[1:]), axes_of(series)[1:])
        like = _stand_in((), sets) if sets else like
        entry = self._add_data(name, data, _like(like, initial, sets), stages)
        return Symbol(entry, like.shape, axes_of(like))

    def random_from_simulator(
        self,
        name: str,
        step: StepFunction,
        *,
        initial: ArrayLike | None = None,
        size: Size = None,
        draws: int = 1,
        law: Literal["normal", "uniform"] = "normal",
        stages: Stages = None,
    ) -> Expression:
        """A process that `step(stage, previous, noise)` computes, for a batch of paths at a time.

        Each array has one row per path. `noise` has `draws` columns of independent standard
        normal or uniform numbers, and must be the only source of chance. `previous` is the last
        result, and all that the process remembers; it is None if there is no `initial`.
        No file can hold the function: a saved policy decides and replays, but draws no paths.
        """
        if law not in ("normal", "uniform") or draws < 1:
            raise InputError(f"random.{name}: a simulator takes 1 or more normal or uniform draws")
        start = None if initial is None else np.array(initial, dtype=np.float64)
        shape: Shape = shape_of(size) or (() if start is None else start.shape)
        entry = self._add("random", name, initial=_optional(start), stages=_stages(stages))
        self._simulators.append(Simulator(entry, step, shape, start, draws, law))
        entry.keys["value"] = self._simulators[-1].handle().stand_in()
        return Symbol(entry, shape)

    def variable(
        self,
        name: str,
        size: Size = None,
        *,
        lower: Operand | None = None,
        upper: Operand | None = None,
        integer: bool | ArrayLike = False,
        initial: Operand | None = None,
        initial_lags: Sequence[Operand] | None = None,
        stages: Stages = None,
        over: Over = None,
        unit: str | None = None,
        binary: bool = False,
    ) -> Expression:
        """A decision, free unless it has bounds. If it is used under `prev`, it is a state.

        With `over`, its entries go by label, and results have it as a Series or a DataFrame.
        """
        shape, sets = self._layout(size, over)
        like = _stand_in(shape, sets)
        entry = self._add(
            "variables",
            name,
            size=None if sets else (shape[0] if len(shape) == 1 else list(shape)) or None,
            over=sets or None,
            lower=_like(like, lower, sets),
            upper=_like(like, upper, sets),
            integer=(integer or None) if isinstance(integer, bool) else _like(like, integer, sets),
            binary=bool(binary) or None,
            initial=_initial(like, initial, initial_lags, sets),
            stages=_stages(stages),
            unit=unit,
        )
        return Symbol(entry, shape, axes_of(like))

    def constraint(
        self,
        rule: Expression | Iterable[Expression],
        name: str | None = None,
        *,
        stages: Stages = None,
    ) -> None:
        """A comparison by <=, >= or ==, entry by entry; or several, which are then numbered.

        Without `stages` it applies wherever all its names exist.
        """
        if isinstance(rule, Iterable) and not isinstance(rule, Expression | str):
            for number, item in enumerate(rule, start=1):
                self.constraint(item, name and f"{name}_{number}", stages=stages)
            return
        if not isinstance(rule, Expression) or rule._level != Level.COMPARISON:
            raise InputError(
                f"{_origin()}: a constraint must compare formulas with <=, >= or ==, as in "
                f"constraint(x <= 1, 'limit'), but this is {rule!r}"
            )
        self._constraints += 1
        name = name or f"constraint_{self._constraints}"
        self._add("constraints", name, rule=rule, stages=_stages(stages))

    def minimize(self, *terms: Operand, stages: Stages = None, name: str | None = None) -> None:
        """Adds terms to the objective, which is summed over the stages.

        Without `stages`, a term applies where its names exist, and those must be the same stages.
        A report shows the terms of one `name` together.
        """
        self._add_terms("minimize", terms, stages, name)

    def maximize(self, *terms: Operand, stages: Stages = None, name: str | None = None) -> None:
        """As `minimize`."""
        self._add_terms("maximize", terms, stages, name)

    @property
    def text(self) -> str:
        """The model file."""
        if self._simulators:
            raise InputError(HAS_SIMULATOR)
        return str(self._text())

    def save(self, path: Path) -> None:
        """Checks the model and writes it as a model file, with its data."""
        self.compile().save(path)

    @takes_options({"set": _core.READ_OPTIONS["set"]})
    def compile(self, **options: Any) -> CompiledModel:
        """Checks the model as it is now. Every job does so by itself."""
        if isinstance(options.get("set"), Mapping):
            options["set"] = {name: self._as_set(name, v) for name, v in options["set"].items()}
        (pairs,) = split_options(options, _core.READ_OPTIONS)
        text = self._text()
        try:
            handle = _core.Model.parse(str(text), pairs, _SOURCE)
        except InputError as error:
            raise InputError(text.relocate(str(error), _SOURCE)) from None
        warn(text.relocate(message, _SOURCE) for message in handle.warnings)
        warn(
            f"{entry.origin}: random.{entry.name}: it holds no draw, so it is the same on every "
            "path. NumPy's random numbers are drawn once; use hedgerow's draws or scipy.stats"
            for entry in self._entries
            if entry.section == "random"
            and isinstance(entry.keys.get("value"), Expression)
            and not is_random(entry.keys["value"])
        )
        indexes = {
            entry.name: [one.labels if one._index is None else one._index for one in sets]
            for entry in self._entries
            if entry.section == "variables" and (sets := entry.keys.get("over"))
        }
        return CompiledModel(self._with_simulators(handle) if self._simulators else handle, indexes)

    def __repr__(self) -> str:
        sections = [entry.section for entry in self._entries]
        counts = [
            f"{name}: {sections.count(name)}" for name in (*_NAMED_SECTIONS[1:], "constraints")
        ]
        return f"<hedgerow.Model, stages: {self.stages}, {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        try:
            return text_html(repr(self), self.text)
        except InputError:
            return text_html(repr(self), "")

    def _add(self, section: str, name: str, /, **keys: Any) -> Entry:
        if not isinstance(name, str):
            raise TypeError(f"an entry of {section} needs a name, and not {name!r}")
        entry = Entry(section, name, keys, _origin())
        if section != "objective":
            key = (section in _NAMED_SECTIONS, name)
            if key in self._names and section in _NAMED_SECTIONS:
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
            raise InputError(f"{_origin()}: give either `size` or `over`")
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
                raise InputError(f"{_origin()}: this model has no set {item!r}")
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

    def _as_set(self, name: str, value: Any) -> Any:
        """A new value with labels, in the order of the parameter's own."""
        known = {e.name: e.keys["value"] for e in self._entries if e.section == "parameters"}
        if name not in known or not (is_pandas(value) or isinstance(value, Mapping)):
            return value
        if sets := next(e for e in self._entries if e.name == name and "value" in e.keys).keys.get(
            "over"
        ):
            new = over_sets(value, sets)
            is_dated = any(axis and axis.times for axis in axes_of(new))
            if isinstance(new, Constant):
                return table_text(new) if is_dated else numbers_text(new.numbers)
        new = as_expression(value)
        if new.shape != known[name].shape or not all(axes_of(known[name])):
            return new
        dates = [axis if axis and axis.times else None for axis in axes_of(new)]
        own = [
            None if dated else axis for dated, axis in zip(dates, axes_of(known[name]), strict=True)
        ]
        new = paired(labelled(Expression([], new.shape), tuple(own)), new)[0][1]
        return table_text(new) if isinstance(new, Constant) else new

    def _add_data(
        self, name: str, data: Mapping[str, Any], initial: Operand | None, stages: Stages
    ) -> Entry:
        keys = {k: v.item() if isinstance(v, np.generic) else v for k, v in data.items()}
        return self._add("random", name, **keys, initial=_optional(initial), stages=_stages(stages))

    def _add_terms(
        self, sense: str, terms: Iterable[Operand], stages: Stages, name: str | None
    ) -> None:
        last = next((e for e in reversed(self._entries) if e.section == "objective"), None)
        if last and last.name != sense:
            raise InputError(f"{_origin()}: a model cannot both minimize and maximize")
        for term in terms:
            self._add(
                "objective", sense, term=as_expression(term), stages=_stages(stages), name=name
            )

    def _text(self) -> ModelText:
        for entry in self._entries:
            if entry.section == "random" and entry.keys.get("value", "") is None:
                raise entry.error(f"it has no formula: write {entry.name}.value = ...")
        if not any(entry.section == "objective" for entry in self._entries):
            raise InputError(f"{self._origin}: the model has no `minimize` or `maximize`")
        if self.risk is not None and not isinstance(self.risk, Risk):
            raise TypeError("the risk is None, or made by hedgerow.entropic, cvar or nested_cvar")
        settings = [
            ("", "name", self.name),
            ("", "stages", as_expression(self.stages)),
            ("", "calendar", None if self.calendar is None else _calendar(self.calendar)),
            ("objective", "unit", self.unit),
            ("objective", "discount", _optional(self.discount)),
            ("objective", "risk", self.risk and self.risk.formula),
        ]
        given = [Entry(s, n, {"value": v}, self._origin) for s, n, v in settings if v is not None]
        return model_text([*self._entries, *given])

    def _with_simulators(self, handle: _core.Model) -> _core.Model:
        try:
            return handle.with_simulators([item.handle() for item in self._simulators])
        except InputError as error:
            for entry in (item.entry for item in self._simulators):
                if str(error).startswith(f"random.{entry.name}: "):
                    raise InputError(f"{entry.origin}: {error}") from None
            raise
