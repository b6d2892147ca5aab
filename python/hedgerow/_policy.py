"""Policies: running them, keeping them, and making one of a function."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._compiled import CompiledModel, read
from ._errors import InputError, SolveError, warn
from ._model import Model
from ._naming import Indexes, Naming
from ._options import Path, call_text, check_report, split_options, takes_options
from ._paths import PathData, Paths, history_table, replay_table
from ._policy_results import DecideResult, SimulateResult
from ._running import run

AnyModel = Model | CompiledModel | Path
# (stage, the paths so far) to the values of variables, each with one row per path.
DecisionFunction = Callable[[int, Paths], Mapping[str, ArrayLike]]


def compiled(model: AnyModel, options: Mapping[str, Any]) -> CompiledModel:
    """With those of the options that concern reading."""
    given = {k: v for k, v in options.items() if k in _core.READ_OPTIONS and v is not None}
    if isinstance(model, Model):
        return model.compile(**given)
    if not isinstance(model, CompiledModel):
        return read(model, **given)
    if late := set(given) - {"set"}:
        raise InputError(f"the model is read already: give `{late.pop()}` to hedgerow.read")
    return model.with_parameters(given["set"]) if given.get("set") else model


def given_paths(options: dict[str, Any], model: _core.Model) -> Paths | None:
    """Takes `replay` out of the options, unless it names a file."""
    if options.get("replay") is None or isinstance(options["replay"], str | os.PathLike):
        return None
    return replay_table(options.pop("replay"), model)


def _rule(function: DecisionFunction, model: _core.Model, name: str) -> Callable[..., None]:
    naming = Naming(model)
    variables = naming.layout(model.variable_names())  # they are the first columns

    def rule(handle: _core.Paths) -> None:
        where = f"the policy '{name}' at stage {handle.stages}"
        decision = function(handle.stages, Paths(handle, naming=naming))
        if not isinstance(decision, Mapping):
            raise InputError(f"{where}: it must return a dict from variables' names to arrays")
        for variable, values in decision.items():
            if variable not in variables:
                raise InputError(f"{where}: no variable '{variable}', only {', '.join(variables)}")
            columns = variables[variable]
            shape, numbers = (handle.count, *columns.shape), np.asarray(values, dtype=np.float64)
            if numbers.shape not in (shape, columns.shape, ()):
                raise InputError(f"{where}: '{variable}' is {numbers.shape}, and must be {shape}")
            if np.isinf(numbers).any():
                raise InputError(f"{where}: '{variable}' is infinite")
            entries = np.broadcast_to(numbers, shape).reshape(handle.count, -1).T
            for column, entry in zip(columns.ravel().tolist(), entries, strict=True):
                handle.write_last_stage(column, np.array(entry, order="C"))

    return rule


class Policy:
    """Turns what is known now into a feasible decision. Threads may share it."""

    def __init__(self, handle: _core.Policy, indexes: Indexes | None = None) -> None:
        self._handle = handle
        self._indexes = indexes or {}

    def _naming(self) -> Naming:
        return Naming(self._handle.model, self._indexes)

    @staticmethod
    def load(path: Path) -> Policy:
        """Reads a policy file."""
        return Policy(_core.Policy.load(os.fspath(path)))

    @staticmethod
    def from_function(model: AnyModel, function: DecisionFunction, name: str = "") -> Policy:
        """Your own policy, to simulate or to compare against. It cannot be saved.

        `function(stage, past)` decides for a batch of paths. `past` has the random quantities up
        to this stage and the variables before it. It returns variables by name; those that it
        leaves out, or gives as NaN, are chosen at the stage's least cost. A decision that breaks
        a constraint fails its path.
        """
        ready = compiled(model, {})
        handle = ready._handle
        name = name or getattr(function, "__name__", "function")
        return Policy(
            _core.Policy.from_rule(handle, _rule(function, handle, name), name), ready._indexes
        )

    @property
    def model(self) -> CompiledModel:
        return CompiledModel(self._handle.model, self._indexes)

    @property
    def description(self) -> str:
        return self._handle.description

    def decide(
        self, history: PathData | Path | None = None, *, marginal_values: bool = True
    ) -> DecideResult:
        """The decision at the last stage of a history, or at stage 1 if that is not random.

        The history is a file, a DataFrame, or lists by name from stage 1 on. Variables in it say
        what was really done earlier. With a column `stage` or with dates it may begin at any stage,
        if it gives the states there. If no decision is feasible, this raises a SolveError.

        Marginal values and duals can take far longer than the decision: in a loop that needs
        neither, pass `marginal_values=False`.
        """
        if isinstance(history, str | os.PathLike):
            handle = _core.decide_from_file(self._handle, os.fspath(history), bool(marginal_values))
        else:
            table = history_table(history, self._handle.model)
            handle = _core.decide(self._handle, table, bool(marginal_values))
        result = DecideResult(handle, self._naming(), self._handle.model)
        result._warn(self._handle.model)
        if result.failure:
            raise SolveError(result.failure["message"], handle.failing_problem())
        return result

    @takes_options(_core.SIMULATE_OPTIONS)
    def simulate(
        self, paths: int | None = None, *, report: Path | None = None, **options: Any
    ) -> SimulateResult:
        """Runs the policy on new paths, or on those of `replay`.

        `replay` is a path file, a DataFrame like one, arrays [path, stage, ...] by name, or one
        such array if the model has one random quantity. `report` names an HTML file to write.
        """
        if paths is not None and np.ndim(paths) > 0 or isinstance(paths, Mapping):
            raise InputError("`paths` is how many to draw: give your own paths as `replay`")
        options["paths"] = paths
        table = given_paths(options, self._handle.model)
        (pairs,) = split_options(options, _core.SIMULATE_OPTIONS)
        check_report(report, self._handle.model, options.get("replay"), self._handle.model.source)
        replay, labels = (None, ()) if table is None else (table._handle, table._labels)
        call = call_text(f"policy.simulate({'replay=paths, ' * bool(replay)}{{}})", options)

        def work(remote: _core.Remote) -> SimulateResult:
            return SimulateResult(
                _core.simulate(self._handle, replay, pairs, remote),
                call,
                labels,
                self._naming(),
                self._handle.model,
            )

        result = run(work)
        result._warn(self._handle.model)
        if report is not None:
            result.report(report)
        return result

    def save(self, path: Path) -> None:
        """Writes a policy file, which holds the model and its data, but no Python code."""
        self._handle.save(os.fspath(path))
        self._warn_of_simulator()

    def __reduce__(self) -> tuple[Callable[..., Policy], tuple[bytes, str, Indexes]]:
        state = self._handle.to_bytes(), self._handle.name, self._indexes
        self._warn_of_simulator()
        return _unpickle, state

    def _warn_of_simulator(self) -> None:
        if self._handle.model.has_simulator:
            warn([_WITHOUT_SIMULATOR])

    def __repr__(self) -> str:
        return f"<hedgerow.Policy for {self._handle.model.source}: {self.description}>"


_WITHOUT_SIMULATOR = (
    "the simulator is Python code, and is not stored with the policy: once loaded, that can decide "
    "and replay given paths, but cannot draw new ones"
)


def _unpickle(data: bytes, name: str, indexes: Indexes | None = None) -> Policy:
    return Policy(_core.Policy.from_bytes(data).named(name), indexes)
