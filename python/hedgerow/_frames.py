"""Replays and histories that are given by date or by label, in the form of a path file."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from . import _core
from ._errors import InputError
from ._labels import Axis
from ._naming import Naming
from ._sets import label_text
from ._tables import dates_of, is_pandas


def _own_label(label: Any, labels: list[str], name: str) -> str:
    found = Axis(labels).positions_of([label_text(label)])
    if not found:
        raise InputError(f"'{name}' has no label '{label}'; it has {', '.join(labels):.200}")
    return labels[found[0]]


def entry_name(name: str, labels: Any, naming: Naming) -> str:
    """Of a variable or a random quantity with sets, by one label of each."""
    sets = naming.sets[name]
    if not isinstance(labels, tuple) or len(sets) == 1 < len(labels):
        labels = (labels,)
    if len(labels) != len(sets):
        raise InputError(f"'{name}' takes a label of each of {', '.join(s for s, _ in sets)}")
    own = (_own_label(label, known, name) for label, (_, known) in zip(labels, sets, strict=True))
    return f"{name}[{','.join(own)}]"


def by_entry(data: Mapping[Any, Any], naming: Naming) -> dict[Any, Any]:
    """Takes apart the frames and dicts that have a column for each label."""
    result: dict[Any, Any] = {}
    for name, values in data.items():
        has_labels = isinstance(values, Mapping) or (is_pandas(values) and values.ndim == 2)
        if name in naming.sets and has_labels:
            result |= {entry_name(name, labels, naming): v for labels, v in values.items()}
        else:
            result[name] = values
    return result


def with_stages(frame: Any, model: _core.Model) -> Any:
    """With a column `stage` in place of its dates, if the model has a calendar."""
    names = {*model.variable_names(), *model.random_names()}
    if not model.dates():
        return frame
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    dated = [c for c in frame if c not in names and dates_of(frame[c].dropna().array) is not None]
    if "stage" in [*frame.columns, *levels]:
        return frame.drop(columns=[c for c in dated if c not in ("path", "stage")])
    if frame.index.nlevels > 1:
        return with_stages(frame.reset_index(), model)
    dated = [c for c in dated if c != "path"]
    dates = dates_of(frame[dated[0]].array if dated else frame.index)
    if dates is None:
        return frame
    frame = frame.drop(columns=dated[:1])
    # Blank rows may run on beyond the calendar.
    kept = frame.select_dtypes("number").notna().any(axis=1).to_numpy()
    kept = kept | (dates.tz_localize(None) <= model.dates()[-1]) | bool(model.repeat_from)
    stages = {date: model.stage_at(f"{date:%Y-%m-%d %H:%M:%S}") for date in dates[kept].unique()}
    return frame[kept].assign(stage=[stages[date] for date in dates[kept]])


def widened(frame: Any, naming: Naming) -> Any:
    """With a column for each entry, where sets have columns of their own or levels of headings."""
    pandas = sys.modules["pandas"]
    if frame.columns.nlevels > 1:
        parts = [[part for part in column if part != ""] for column in frame.columns]
        return frame.set_axis(
            [
                entry_name(name, tuple(rest), naming) if name in naming.sets and rest else name
                for name, *rest in parts
            ],
            axis=1,
        )
    known = {name for sets in naming.sets.values() for name, _ in sets}
    if not known & {*frame.columns, *frame.index.names}:
        return frame
    frame = frame.reset_index([name for name in frame.index.names if name is not None])
    keys = [key for key in ("path", "stage") if key in frame]
    if not keys:
        raise InputError("a frame with a row for each label needs a column `stage`, or dates")
    columns = {}
    for name in frame.columns.drop([*keys, *known], errors="ignore"):
        own = [set_name for set_name, _ in naming.sets.get(name, [])]
        if lacking := [set_name for set_name in own if set_name not in frame]:
            raise InputError(f"'{name}' needs a column '{lacking[0]}' for its labels")
        rows = frame[[*keys, *own, name]].dropna(subset=[name]).drop_duplicates()
        if rows.duplicated([*keys, *own]).any():
            raise InputError(f"'{name}' has two values for one stage and label")
        for labels, part in rows.groupby(own, observed=True) if own else [((), rows)]:
            entry = entry_name(name, tuple(labels), naming) if own else name
            columns[entry] = part.set_index(keys)[name]
    every = frame[keys].drop_duplicates().set_index(keys).index
    return pandas.DataFrame(columns, index=every).reset_index()
