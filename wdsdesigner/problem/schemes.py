"""Designs that are kept in the problem file, by name."""

from .locks import Lock
from .values import Id, Value


class Scheme(Value):
    name: Id
    pipes: dict[str, Lock] = {}
    choices: dict[str, int] = {}  # the option's number, by kind and id, such as "pump 9"
