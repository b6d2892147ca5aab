"""What all results share, and those that a policy itself returns."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from . import _core, _display
from ._errors import Error, warn
from ._expression import Array
from ._naming import Naming
from ._options import Path
from ._paths import Paths
from ._running import run_to_end

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# A number for a variable without a size; with sets, a Series or a DataFrame; and else an array.
Decision = dict[str, Any]


class Result:
    """Printed, a result is the command's summary."""

    model: str
    name: str | None
    unit: str | None
    stages: int
    repeat_from: int | None
    dates: list[str]
    maximize: bool
    risk: str
    warnings: list[str]

    _HEADLINE: ClassVar[tuple[str, ...]] = ()

    def __init__(self, handle: _core._Result, naming: Naming | None = None) -> None:
        self._naming = naming or Naming()
        self._handle: Any = handle
        self._json = handle.json()
        self._summary = handle.summary()
        for key, value in self.to_dict().items():
            if key in ("first_stage", "decision", "marginal_values") and value is not None:
                value = {name: self._naming.with_labels(name, v) for name, v in value.items()}
            setattr(self, key, np.array(value, dtype=float) if key == "tree_results" else value)

    if TYPE_CHECKING:  # the rarer keys, which only the C++ library lists

        def __getattr__(self, key: str) -> Any: ...

    def to_dict(self) -> dict[str, Any]:
        """The object that --json prints."""
        keys: dict[str, Any] = json.loads(self._json)
        return keys

    def _live(self) -> Any:
        if self._handle is None:
            raise Error("a pickled result has its figures and its policy, but no longer its paths")
        return self._handle

    def _warn(self, model: _core.Model) -> None:
        """The model's own warnings were given when it was compiled."""
        known = set(model.warnings)
        warn(message for message in self.warnings if message not in known)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_handle": None}

    def __repr__(self) -> str:
        return self._summary.rstrip("\n")

    def _tables(self) -> str:
        keys = [(key, vars(self).get(key)) for key in self._HEADLINE]
        tables = _display.table((key, value) for key, value in keys if value is not None)
        for key in ("first_stage", "decision", "marginal_values", "duals"):
            if decision := vars(self).get(key):
                tables += _display.table(list(decision.items())[:20], [key, ""])
        return tables

    def _repr_html_(self) -> str:
        summary = f"<pre>{html.escape(self._summary)}</pre>"
        if not self._HEADLINE:
            return summary
        return f"{self._tables()}<details><summary>Summary</summary>{summary}</details>"


class DecideResult(Result):
    """Of `Policy.decide`. `result["take"]` is `result.decision["take"]`."""

    stage: int
    date: str | None
    decision: Decision
    cost: float
    marginal_values: Decision | None  # per state, of handing on one more unit
    duals: Decision | None  # per constraint, of adding one to its right side
    marginal_method: str | None  # where both come from, or why there are none

    _HEADLINE = ("stage", "date", "cost")

    def __init__(self, handle: _core.DecideResult, naming: Naming, model: _core.Model) -> None:
        super().__init__(handle, naming)
        if self.duals is not None:
            own = Naming().with_constraints(model, self.duals)
            self.duals = {name: own.with_labels(name, v) for name, v in self.duals.items()}

    def __getitem__(self, variable: str) -> Any:
        return self.decision[variable]


class _Reportable(Result):
    confidence: float
    paths: int
    stopped_early: bool

    def __init__(self, handle: _core._Reportable, call: str, naming: Naming | None = None) -> None:
        super().__init__(handle, naming)
        self._call = call

    def report(self, path: Path) -> None:
        """Writes the report: one offline HTML file."""
        handle = self._live()
        run_to_end(lambda: handle.write_report(os.fspath(path), self._call))


class _Performance(_Reportable):
    # All three are None if any path was infeasible.
    value: float | None
    std_error: float | None
    guarantee: float | None
    mean: float | None
    mean_std_error: float | None
    infeasible_paths: int

    def __init__(
        self, handle: _core.SolveResult | _core.SimulateResult, call: str, naming: Naming
    ) -> None:
        super().__init__(handle, call, naming)
        self.sample: Array = handle.sample()  # the totals of the first 10,000 or so feasible paths

    def _warn(self, model: _core.Model) -> None:
        super()._warn(model)
        if self.infeasible_paths:
            warn([f"infeasible on {self.infeasible_paths} of {self.paths} paths: see `failures`"])

    def plot(self) -> Figure:
        """The distribution of the paths' totals."""
        marks = {key: vars(self).get(key) for key in ("value", "guarantee", "bound")}
        return _display.distributions({"outcomes": self.sample}, marks)


class SimulateResult(_Performance):
    """Of `Policy.simulate`."""

    _HEADLINE = ("value", "std_error", "guarantee", "paths", "infeasible_paths")

    def __init__(
        self,
        handle: _core.SimulateResult,
        call: str,
        labels: Sequence[Any],
        naming: Naming,
        model: _core.Model,
    ) -> None:
        super().__init__(handle, call, naming)
        self._labels = labels
        self._model: Any = model

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_model": None}

    def decisions(self) -> Paths:
        """Runs the paths again, for the stages' `cost`, the variables and the random quantities."""
        table = run_to_end(self._live().decisions)
        return Paths(table, self._labels if len(self._labels) else table.labels, self._naming)

    def to_frame(self) -> pd.DataFrame:
        """`decisions` as a pandas frame."""
        return self.decisions().to_frame()

    def write_decisions(self, path: Path, *, with_random: bool = False) -> None:
        """Writes a decisions file, with memory that does not grow with the paths."""
        handle = self._live()
        run_to_end(lambda: handle.write_decisions(os.fspath(path), with_random))

    def duals(self) -> Paths:
        """Runs the paths again, for the states' marginal values and the constraints' duals."""
        table = run_to_end(self._live().duals)
        naming = self._naming.with_constraints(self._model, table.names)
        return Paths(table, self._labels if len(self._labels) else table.labels, naming)

    def write_duals(self, path: Path) -> None:
        """Writes `duals` as a file, with memory that does not grow with the paths."""
        handle = self._live()
        run_to_end(lambda: handle.write_duals(os.fspath(path)))
