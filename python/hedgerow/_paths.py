"""Numbers by path, stage and name: what replay, history and decisions files hold."""

from __future__ import annotations

import html
import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _display
from ._errors import InputError
from ._expression import Array
from ._frames import by_entry, widened, with_stages
from ._naming import Naming
from ._tables import dates_of, in_order, is_pandas, tidy

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PathData: TypeAlias = Union[Mapping[str, ArrayLike], "pd.DataFrame", ArrayLike]

_LATEST = 10**7  # stage of a frame, which is laid out from stage 1


class Paths(Mapping[str, Array]):
    """Arrays by name, each [path, stage] or [path, stage, entry, ...].

    Stage t is at position t - 1. NaN stands where a name does not exist or nothing was decided.
    """

    def __init__(
        self, handle: _core.Paths, labels: Sequence[Any] = (), naming: Naming | None = None
    ) -> None:
        self._handle = handle
        self._naming = naming or Naming()
        self._layout = self._naming.layout(handle.names)
        self._labels = labels
        self.count = handle.count
        self.stages = handle.stages
        self._naming.dates_until(self.stages)  # now, for a pickle has no model to ask

    @property
    def _dates(self) -> list[str]:
        return self._naming.dates_until(self.stages)

    def __getitem__(self, name: str) -> Array:
        if name not in self._layout:
            raise KeyError(f"there is no '{name}', only {', '.join(self._layout)}")
        columns = self._layout[name]
        values = self._handle.read(columns.ravel().tolist())
        return values.reshape(self.count, self.stages, *columns.shape)

    def __contains__(self, name: object) -> bool:
        return name in self._layout

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def __len__(self) -> int:
        return len(self._layout)

    def to_frame(self) -> pd.DataFrame:
        """A pandas frame with the columns of a decisions file, indexed by path and stage.

        With a calendar, the date is a third level.
        """
        pandas = _display.optional_module("pandas")
        names = self._handle.names
        values = self._handle.read(range(len(names))).reshape(-1, len(names))
        labels = list(self._labels[: self.count]) or range(1, self.count + 1)
        levels = [labels, range(1, self.stages + 1)]
        index = pandas.MultiIndex.from_product(levels, names=["path", "stage"])
        frame: pd.DataFrame = pandas.DataFrame(values, index=index, columns=names)
        if dates := self._dates:
            frame = frame.set_index(
                pandas.DatetimeIndex(dates * self.count, name="date"), append=True
            )
        return frame

    def plot(self, *names: str) -> Figure:
        """Quantile fans over the stages, one for each entry; without names, of the first twelve."""
        series: dict[str, Array] = {}
        for name in names or self:
            values = self[name]
            entries = values.reshape(self.count, self.stages, -1).transpose(2, 0, 1)
            series.update(zip(self._naming.entries(name, values.shape[2:]), entries, strict=True))
            if not names and len(series) >= 12:
                return _display.fans(dict(itertools.islice(series.items(), 12)), self._dates)
        return _display.fans(series, self._dates)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (dict(self), self._labels, self._naming)

    def __repr__(self) -> str:
        return f"<hedgerow.Paths, {self.count} paths of {self.stages} stages: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        shapes = [(name, (self.count, self.stages, *c.shape)) for name, c in self._layout.items()]
        title = html.escape(f"{self.count} paths of {self.stages} stages")
        return f"<b>{title}</b>{_display.table(shapes, ['name', 'shape'])}"


def _unpickle(
    arrays: dict[str, Array], labels: Sequence[Any], naming: Naming | None = None
) -> Paths:
    return Paths(_table(arrays, "the paths", labels, naming), labels, naming)


def _is_frame(data: object) -> TypeGuard[pd.DataFrame]:
    return "pandas" in sys.modules and isinstance(data, sys.modules["pandas"].DataFrame)


def _numbers(values: Any, what: str) -> Array:
    try:
        if hasattr(values, "to_numpy") and hasattr(values, "isna"):
            values = values.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers: {error}") from None


def _wide(data: Any) -> Any:
    """A frame with a path in each row, without its columns of labels."""
    if not _is_frame(data):
        return data
    table = tidy(data)
    return table if table.ndim == 2 else table.to_frame()


def _has_stages(data: object) -> TypeGuard[pd.DataFrame]:
    return _is_frame(data) and "stage" in [*data.columns, *data.index.names]


def _from_long_frame(frame: pd.DataFrame, what: str) -> tuple[dict[str, Array], list[Any]]:
    """Of the rows of a path file, in any order. The paths keep that of their first rows."""
    frame = frame.reset_index([name for name in ("path", "stage") if name in frame.index.names])
    # A frame of decisions has the stage's `cost` first, and a variable may be called so too.
    frame = frame.loc[:, ~(frame.columns.duplicated(keep="last") & (frame.columns == "cost"))]
    stages = _numbers(frame["stage"], f"{what}: the stages")
    if frame.empty or not np.all(
        (stages >= 1) & (stages <= _LATEST) & (stages == np.floor(stages))
    ):
        raise InputError(
            f"{what}: it needs rows, whose stages are whole numbers from 1 to {_LATEST}"
        )
    paths, labels = (frame if "path" in frame else frame.assign(path=1))["path"].factorize()
    shape = (len(labels), int(stages.max()))
    cells = paths * shape[1] + stages.astype(int) - 1
    if paths.min() < 0 or len(np.unique(cells)) < len(cells):
        raise InputError(f"{what}: each row needs a `path` and a `stage`, and no pair may repeat")
    arrays = {}
    for name in frame.columns.drop(["path", "stage"], errors="ignore"):
        arrays[str(name)] = np.full(shape, np.nan)
        arrays[str(name)].flat[cells] = _numbers(frame[name], f"{what}: '{name}'")
    return arrays, list(labels)


def _table(
    arrays: Mapping[str, Array], what: str, labels: Sequence[Any] = (), naming: Naming | None = None
) -> _core.Paths:
    sizes = {array.shape[:2] for array in arrays.values()}
    if len(sizes) != 1 or any(array.ndim < 2 or array.size == 0 for array in arrays.values()):
        shapes = ", ".join(f"'{name}' is {array.shape}" for name, array in arrays.items())
        raise InputError(f"{what}: all arrays must be [path, stage, ...] alike; {shapes or 'none'}")
    entries = (naming or Naming()).entries
    names = [entry for name, a in arrays.items() for entry in entries(name, a.shape[2:])]
    values = np.concatenate([a.reshape(*a.shape[:2], -1) for a in arrays.values()], axis=2)
    texts = [str(label) for label in labels[: len(values)]]
    distinct = texts if len(set(texts)) == len(values) else []
    return _core.Paths.from_array(names, np.ascontiguousarray(values), distinct)


def _named(data: Any, model: _core.Model, what: str) -> dict[str, Array]:
    if isinstance(data, Mapping):
        return {name: _numbers(values, f"{what}: '{name}'") for name, values in data.items()}
    quantities = list(Naming(model).layout(model.random_names()))
    if len(quantities) != 1:
        raise InputError(f"{what}: give the arrays by name, of {', '.join(quantities)}")
    return {quantities[0]: _numbers(data, what)}


def _as_path_file(data: Any, model: _core.Model, naming: Naming) -> Any:
    """A frame that has the model's names, with stages for its dates and a column for each entry."""
    if not _is_frame(data):
        return data
    if data.columns.nlevels > 1:
        data = widened(data, naming)
    known = {name.partition("[")[0] for name in (*model.variable_names(), *model.random_names())}
    if not any(str(column).partition("[")[0] in known for column in data.columns):
        return data
    return widened(with_stages(data, model), naming)


def _by_date(data: Mapping[Any, Any], model: _core.Model) -> Any:
    """One frame, if all are Series with dates and the model has a calendar."""
    is_dated = [
        is_pandas(v) and v.ndim == 1 and dates_of(v.index) is not None for v in data.values()
    ]
    if not model.dates() or not any(is_dated):
        return data
    if not all(is_dated):
        raise InputError("the history: give dates with all its series, or with none")
    columns = [with_stages(v.to_frame(name), model).set_index("stage") for name, v in data.items()]
    if not all(column.index.is_unique for column in columns):
        raise InputError("the history: a series has two dates in one stage")
    return sys.modules["pandas"].concat(columns, axis=1)


def replay_table(data: PathData, model: _core.Model) -> Paths:
    what = "the replay"
    if isinstance(data, Paths):
        return data
    naming = Naming(model)
    data = _as_path_file(data, model, naming)
    if _has_stages(data):
        arrays, labels = _from_long_frame(data, what)
    else:
        data = _wide(data)
        arrays, labels = _named(data, model, what), list(data.index) if _is_frame(data) else []
    return Paths(_table(arrays, what, labels, naming), labels, naming)


def history_table(data: Any, model: _core.Model) -> _core.Paths:
    """Of one path. Arrays without dates start at stage 1, and those of variables may end early."""
    what = "the history"
    naming = Naming(model)
    quantities = list(naming.layout(model.random_names()))
    if is_pandas(data) and data.ndim == 1 and naming.dates and len(quantities) == 1:
        data = {quantities[0]: data}
    if isinstance(data, Mapping):
        data = _by_date(by_entry(data, naming), model)
    data = _as_path_file(data, model, naming)
    if _has_stages(data):
        return _table(_from_long_frame(data, what)[0], what)
    if is_pandas(data):
        data = in_order(data)
    columns = {str(name): data[name] for name in data.columns} if _is_frame(data) else data
    arrays = {} if columns is None else _named(columns, model, what)
    if not arrays:
        return _core.Paths.from_array([], np.empty((1, 1, 0)), [])
    rows = {name: np.atleast_1d(array) for name, array in arrays.items()}
    stages = max(map(len, rows.values()))
    padded = {
        name: _padded(array, stages)[np.newaxis] for name, array in rows.items() if len(array)
    }
    return _table(padded, what, naming=naming)


def _padded(array: Array, length: int) -> Array:
    return np.concatenate([array, np.full((length - len(array), *array.shape[1:]), np.nan)])


def paths_of_quantity(name: str, data: ArrayLike) -> Array:
    """[path, stage, ...], of an array, a wide frame or a long one."""
    what = f"random.{name}: the paths"
    if not _has_stages(data):
        return _numbers(_wide(data), what)
    own: Iterable[Any] = [
        c for c in data.columns if str(c).partition("[")[0] in (name, "path", "stage")
    ]
    arrays, _ = _from_long_frame(data[list(own)], what)
    if not arrays or name not in (paths := Paths(_table(arrays, what))):
        raise InputError(f"{what}: there is no column '{name}'")
    return paths[name]
