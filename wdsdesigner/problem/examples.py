"""The example problems that ship with the program."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError, suggestion
from ..base.folders import shipped


class Example(NamedTuple):
    key: str
    title: str
    summary: str
    path: Path


def examples() -> list[Example]:
    folder = shipped("resources") / "examples"
    index = tomllib.loads((folder / "index.toml").read_text(encoding="utf-8"))
    return [
        Example(key, entry["title"], entry["summary"], folder / f"{key}.toml")
        for key, entry in index.items()
    ]


def example_path(name: str) -> Path:
    """The problem file of a shipped example, such as "hanoi"."""
    paths = {example.key: example.path for example in examples()}
    if name not in paths:
        hint = suggestion(name, paths) or f" The examples are {', '.join(paths)}."
        raise InputError(f'There is no example "{name}".{hint}')
    return paths[name]
