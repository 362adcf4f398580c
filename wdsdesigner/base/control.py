"""Stopping, pausing and timing a run from another thread."""

import threading
import time
from collections.abc import Callable


class Finished(Exception):
    """Ends a search from wherever it is, so that algorithms can be plain loops."""


class RunControl:
    def __init__(self, stop: threading.Event | None = None) -> None:
        self.stop_event = stop or threading.Event()
        self._paused_at: float | None = None
        self._paused_for = 0.0

    @property
    def stopped(self) -> bool:
        return self.stop_event.is_set()

    @property
    def paused(self) -> bool:
        return self._paused_at is not None

    def stop(self) -> None:
        self.stop_event.set()

    def pause(self) -> None:
        if self._paused_at is None:
            self._paused_at = time.perf_counter()

    def resume(self) -> None:
        if self._paused_at is not None:
            self._paused_for += time.perf_counter() - self._paused_at
            self._paused_at = None

    def now(self) -> float:
        """A clock that stands still during a pause."""
        return (self._paused_at or time.perf_counter()) - self._paused_for

    def wait_while_paused(self) -> None:
        while self.paused and not self.stop_event.wait(0.05):
            pass


Watch = Callable[[str, int, int], None]  # a stage, its steps done and in all; may raise Finished


def unwatched(stage: str, done: int, total: int) -> None:
    """The watch of work that nobody follows or stops."""


def never() -> bool:
    return False
