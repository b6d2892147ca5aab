"""A model that is written in Python."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._compiled import HAS_SIMULATOR, CompiledModel, text_html
from ._entries import (
    NAMED_SECTIONS,
    Over,
    Stages,
    initial_of,
    like_symbol,
    optional,
    origin,
    stage_list,
    stand_in,
)
from ._errors import InputError, warn
from ._expression import (
    Constant,
    Expression,
    Level,
    Operand,
    as_expression,
    axes_of,
    labelled,
    numbers_text,
    paired,
    table_text,
)
from ._functions import Risk, Size
from ._model_file import Entry, ModelText, Symbol, is_random, model_text
from ._options import Path, split_options, takes_options
from ._processes import Processes
from ._processes import RandomQuantity as RandomQuantity  # where older pickles seek it
from ._sets import label_text, over_sets
from ._tables import is_pandas

_SOURCE = "<model>"


def _calendar(calendar: Mapping[str, Any] | Sequence[Any]) -> dict[str, Any]:
    if not isinstance(calendar, Mapping | tuple | list) or len(calendar) != 2:
        raise TypeError('a calendar is its start and its step, as ("2027-01-01", "1 month")')
    keys = (
        calendar
        if isinstance(calendar, Mapping)
        else dict(zip(("start", "step"), calendar, strict=True))
    )
    return {k: label_text(v) if isinstance(v, datetime.date) else str(v) for k, v in keys.items()}


class Model(Processes):
    """A multistage problem, built entry by entry as in a model file.

    Each entry holds at every stage, unless it is given its `stages`. At each stage the random
    quantities are observed first, and then the variables are decided.
    """

    # What a model that release 0.1.0 pickled lacks.
    name: str | None = None
    unit: str | None = None
    calendar: Mapping[str, Any] | Sequence[Any] | None = None
    repeat_from: int | None = None

    def __init__(
        self,
        stages: int,
        *,
        discount: Operand | None = None,
        risk: Risk | None = None,
        name: str | None = None,
        unit: str | None = None,
        calendar: Mapping[str, Any] | Sequence[Any] | None = None,
        repeat_from: int | None = None,
    ):
        super().__init__()
        self.stages = stages
        self.repeat_from = repeat_from  # the stage that follows the last, for ever
        self.name = name
        self.unit = unit  # of the objective
        self.calendar = calendar  # ("2027-01-01", "1 month"), or a dict of `start` and `step`
        self.discount = discount  # the factor between stage t and the next; it may use `t`
        self.risk = risk  # None is the expectation
        self._origin = origin()
        self._constraints = 0

    @property
    def t(self) -> Expression:
        """The stage's number, from 1."""
        return Expression(["t"], ())

    def parameter(self, name: str, value: Operand, *, over: Over = None) -> Expression:
        """A named number, array or formula of parameters, which the option `set` can replace.

        With `over`, a table is matched to those sets by label, in any order or in long form.
        """
        sets = self._over(over)
        formula = over_sets(value, sets)
        like = formula
        if sets:
            like = stand_in((), sets) + formula
            formula = paired(like, formula)[0][1]
        entry = self._add("parameters", name, over=sets or None, value=formula)
        return Symbol(entry, like.shape, axes_of(like))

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
        like = stand_in(shape, sets)
        entry = self._add(
            "variables",
            name,
            size=None if sets else (shape[0] if len(shape) == 1 else list(shape)) or None,
            over=sets or None,
            lower=like_symbol(like, lower, sets),
            upper=like_symbol(like, upper, sets),
            integer=(integer or None)
            if isinstance(integer, bool)
            else like_symbol(like, integer, sets),
            binary=bool(binary) or None,
            initial=initial_of(like, initial, initial_lags, sets),
            stages=stage_list(stages),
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
                f"{origin()}: a constraint must compare formulas with <=, >= or ==, as in "
                f"constraint(x <= 1, 'limit'), but this is {rule!r}"
            )
        self._constraints += 1
        name = name or f"constraint_{self._constraints}"
        self._add("constraints", name, rule=rule, stages=stage_list(stages))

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
            f"{name}: {sections.count(name)}" for name in (*NAMED_SECTIONS[1:], "constraints")
        ]
        return f"<hedgerow.Model, stages: {self.stages}, {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        try:
            return text_html(repr(self), self.text)
        except InputError:
            return text_html(repr(self), "")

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

    def _add_terms(
        self, sense: str, terms: Iterable[Operand], stages: Stages, name: str | None
    ) -> None:
        last = next((e for e in reversed(self._entries) if e.section == "objective"), None)
        if last and last.name != sense:
            raise InputError(f"{origin()}: a model cannot both minimize and maximize")
        for term in terms:
            self._add(
                "objective", sense, term=as_expression(term), stages=stage_list(stages), name=name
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
            ("", "repeat_from", optional(self.repeat_from)),
            ("", "calendar", None if self.calendar is None else _calendar(self.calendar)),
            ("objective", "unit", self.unit),
            ("objective", "discount", optional(self.discount)),
            ("objective", "risk", self.risk and self.risk.formula),
        ]
        given = [Entry(s, n, {"value": v}, self._origin) for s, n, v in settings if v is not None]
        return model_text([*self._entries, *given])
