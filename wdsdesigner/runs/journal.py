"""A study's finished runs, one JSON line each, so that an interrupted study loses none."""

import json
import os
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError
from ..base.files import MEGABYTE, read_bytes, write_atomically

FORMAT = 1
_KIND = "wdsdesigner study"


class Trial(NamedTuple):
    seed: int
    cost: float
    feasible: bool
    evaluations: int
    seconds: float
    curve: list[tuple[int, float]]  # evaluations and cost at each feasible gain
    options: list[int]


class Journal:
    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.trials: dict[str, Trial] = {}
        if path and path.exists() and path.stat().st_size:
            self._read(path)
        elif path:
            write_atomically(path, json.dumps({"kind": _KIND, "format": FORMAT}).encode())

    def add(self, key: str, trial: Trial) -> None:
        self.trials[key] = trial
        if self.path:
            try:
                # The line break comes first, so that a line torn by a crash stays by itself.
                with self.path.open("a", encoding="utf-8") as file:
                    file.write("\n" + json.dumps({"key": key, **trial._asdict()}))
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise InputError(f"cannot be written: {error.strerror}.", self.path) from None

    def _read(self, path: Path) -> None:
        header, *lines = read_bytes(path, 2000 * MEGABYTE).split(b"\n")
        try:
            found = json.loads(header)
            version = found["format"] if found["kind"] == _KIND else None
        except (ValueError, KeyError, TypeError):
            version = None
        if not isinstance(version, int):
            raise InputError("is not a study journal.", path, 1)
        if version > FORMAT:
            raise InputError(
                f"it has format {version}, and this wdsdesigner reads up to {FORMAT}.", path, 1
            )
        for line in lines:
            try:
                entry = json.loads(line)
                entry["curve"] = [tuple(point) for point in entry["curve"]]
                self.trials[entry["key"]] = Trial(*(entry[name] for name in Trial._fields))
            except (ValueError, KeyError, TypeError):
                continue  # a torn line: that run is simply run again
