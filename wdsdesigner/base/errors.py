"""The one error that bad input raises."""

import difflib
import os
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. Its text names the file, the line and the cause."""

    def __init__(
        self, cause: str, file: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, file, line)
        self.cause = cause
        self.file = None if file is None else os.fspath(file)
        self.line = line

    def __str__(self) -> str:
        place = [part for part in (self.file, self.line and f"line {self.line}") if part]
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to an error, or nothing where no known word is near."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f' Did you mean "{by_folded[near[0]]}"?' if near else ""
