"""The ways to give a model its random quantities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._entries import (
    Entries,
    Over,
    Stages,
    initial_of,
    like_symbol,
    optional,
    origin,
    stage_list,
    stand_in,
)
from ._errors import InputError
from ._expression import (
    Expression,
    Operand,
    Shape,
    as_expression,
    axes_of,
    is_distribution,
    labelled,
)
from ._functions import Size, shape_of
from ._model_file import Entry, Symbol
from ._paths import paths_of_quantity
from ._scipy import draw
from ._sets import over_sets
from ._simulator import Simulator, StepFunction

Method = Literal["kernel", "bootstrap", "autoregression"]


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
        self._entry.keys["value"] = like_symbol(self, formula)
        self._entry.origin = origin()


class Processes(Entries):
    """The part of a Model that declares what is outside your control."""

    def __init__(self) -> None:
        super().__init__()
        self._simulators: list[Simulator] = []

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
        formula = draw(value, shape or None) if is_distribution(value) else optional(value)
        if not shape:
            known = [formula, optional(initial if initial_lags is None else initial_lags[0])]
            shape = next((item.shape for item in known if item is not None), ())
        like = stand_in(shape, sets)
        keys = {
            "value": like_symbol(like, formula),
            "initial": initial_of(like, initial, initial_lags, sets),
        }
        entry = self._add(
            "random", name, **keys, stages=stage_list(stages), over=sets or None, unit=unit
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
        like = stand_in((), sets) if sets else like
        entry = self._add_data(name, data, like_symbol(like, initial, sets), stages)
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
        entry = self._add("random", name, initial=optional(start), stages=stage_list(stages))
        self._simulators.append(Simulator(entry, step, shape, start, draws, law))
        entry.keys["value"] = self._simulators[-1].handle().stand_in()
        return Symbol(entry, shape)

    def _add_data(
        self, name: str, data: Mapping[str, Any], initial: Operand | None, stages: Stages
    ) -> Entry:
        keys = {k: v.item() if isinstance(v, np.generic) else v for k, v in data.items()}
        return self._add(
            "random", name, **keys, initial=optional(initial), stages=stage_list(stages)
        )

    def _with_simulators(self, handle: _core.Model) -> _core.Model:
        try:
            return handle.with_simulators([item.handle() for item in self._simulators])
        except InputError as error:
            for entry in (item.entry for item in self._simulators):
                if str(error).startswith(f"random.{entry.name}: "):
                    raise InputError(f"{entry.origin}: {error}") from None
            raise
