"""Ids that EPANET accepts, as near as can be to those given."""

import itertools
import re
from collections.abc import Iterable, Sequence

from ..base.wording import counted, listed

_LONGEST = 31  # bytes


def usable_ids(
    wanted: Sequence[str], prefix: str, taken: Iterable[str], encoding: str, notes: list[str]
) -> list[str]:
    """An empty one is numbered after the prefix. One that is in use gains _2, _3 and so on."""
    used, ids = set(taken), [""] * len(wanted)
    for index, name in enumerate(wanted):
        if name and name not in used and name == _cleaned(name, encoding, _LONGEST):
            ids[index] = name
            used.add(name)
    numbers, tried, changed = itertools.count(1), dict[str, int](), []
    for index, name in enumerate(wanted):
        if ids[index]:
            continue
        fresh, stem = _cleaned(name, encoding, _LONGEST), _cleaned(name, encoding, _LONGEST - 7)
        while not fresh or fresh in used:
            tried[stem] = tried.get(stem, 1) + 1
            fresh = f"{stem}_{tried[stem]}" if stem else f"{prefix}{next(numbers)}"
        ids[index] = fresh
        used.add(fresh)
        changed += [f'"{name[:40]}" to {fresh}'] * bool(name)
    if changed:
        count = counted(len(changed), "id")
        notes.append(f"Changed {count}, being in use or not valid in EPANET: {listed(changed)}.")
    return ids


def _cleaned(name: str, encoding: str, longest: int) -> str:
    text = re.sub(r'[\s;"\x00-\x1f]|^\[', "_", name)[:longest]
    text = text.encode(encoding, errors="replace").decode(encoding)
    while len(text.encode(encoding)) > longest:
        text = text[:-1]
    return text
