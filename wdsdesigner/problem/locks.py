"""One of a pipe's options, as a problem file names it."""

from typing import Literal

from .values import Id, Positive, Value

Action = Literal["omit", "keep", "clean", "size", "duplicate"]
ACTIONS: tuple[Action, ...] = ("omit", "keep", "clean", "size", "duplicate")


class Lock(Value):
    """Fixes a designed pipe at one of its options."""

    action: Action
    diameter: Positive | None = None
    label: Id = ""
