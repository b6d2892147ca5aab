"""The exceptions. Their messages are those of the command."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any


class Error(Exception):
    """The base of Hedgerow's errors."""


class InputError(Error, ValueError):
    """A file, model or option is wrong."""


class SolveError(Error, RuntimeError):
    """The problem is infeasible, unbounded or numerically out of reach.

    `mps` is the failing problem as the text of an MPS file, or empty.
    """

    def __init__(self, message: str, mps: str = "") -> None:
        super().__init__(message)
        self.mps = mps


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a job. `result` is what it had by then: of `solve`, the best policy, tested."""

    def __init__(self, result: Any) -> None:
        super().__init__("the result so far is this exception's `result`")
        self.result = result


class HedgerowWarning(UserWarning):
    """What the command prints as a warning."""


for _public in (Error, InputError, SolveError, Interrupted, HedgerowWarning):
    _public.__module__ = "hedgerow"


def users_frame() -> tuple[FrameType, int]:
    """The nearest caller outside this package, and its `stacklevel` as our caller sees it."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    return frame, level


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, HedgerowWarning, stacklevel=users_frame()[1])
