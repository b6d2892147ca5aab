"""Runs a job on a thread of its own, so that the caller's is free to take Ctrl-C."""

from __future__ import annotations

import queue
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

from . import _core
from ._errors import Interrupted, warn

T = TypeVar("T")
Progress = bool | Callable[[str], object]

_POLL_SECONDS = 0.1  # a signal may reach another thread, and then ends no wait of this one
_SECONDS_BETWEEN_LINES = 2


def _printer() -> Callable[[str], None]:
    """Prints each new kind of message, and the others now and then."""
    start = last = time.monotonic()
    kinds: set[str] = set()

    def show(message: str) -> None:
        nonlocal last
        kind, now = "".join(c for c in message if c.isalpha()), time.monotonic()
        if kind not in kinds or now - last >= _SECONDS_BETWEEN_LINES:
            print(f"[{now - start:6.1f} s] {message}", file=sys.stderr)
            kinds.add(kind)
            last = now

    return show


class _Job(Future[T]):
    """A running job. What it wants called is queued for the thread that waits."""

    def __init__(self, work: Callable[[_core.Remote], T], progress: Progress) -> None:
        super().__init__()
        calls = self.calls = queue.SimpleQueue[Callable[[], object]]()
        show = _printer() if progress is True else progress or (lambda _: None)
        self.remote = _core.Remote(
            lambda message: calls.put(partial(show, message)),
            lambda message: calls.put(partial(warn, [message])),
        )
        self.thread = threading.Thread(target=self.work, args=[work], name="hedgerow", daemon=True)

    def work(self, work: Callable[[_core.Remote], T]) -> None:
        try:
            self.set_result(work(self.remote))
        except BaseException as error:
            self.set_exception(error)
        self.calls.put(lambda: None)

    def wait(self) -> T:
        while not (self.done() and self.calls.empty()):
            try:
                call = self.calls.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            call()
        self.thread.join()
        return self.result()


def run(work: Callable[[_core.Remote], T], progress: Progress = False) -> T:
    """For a job that can wind up. Ctrl-C waits for that; a second one does not."""
    job = _Job(work, progress)
    try:
        job.thread.start()
        return job.wait()
    except KeyboardInterrupt:
        job.remote.stop()
        print("winding up; press Ctrl-C again to leave at once", file=sys.stderr)
        raise Interrupted(job.wait()) from None
    except Exception:  # of the job, or of the user's `progress`
        job.remote.stop()
        job.thread.join()
        raise


def run_to_end(work: Callable[[], T]) -> T:
    """For one that cannot. After Ctrl-C it finishes in the background, and its result is lost."""
    job = _Job(lambda _: work(), False)
    job.thread.start()
    return job.wait()
