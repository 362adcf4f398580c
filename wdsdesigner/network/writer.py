"""Writing pipe changes into the kept text. Nothing else in the file moves."""

from collections.abc import Iterable
from typing import NamedTuple

from ..epanet.codes import LinkKind, Status
from .model import Network
from .text import Line, field, number

_DIAMETER, _ROUGHNESS, _MINOR_LOSS, _STATUS = 4, 5, 6, 7
_STATUS_WORDS = ("OPEN", "CLOSED", "CV")


class PipeChange(NamedTuple):
    """New values for a pipe or, with `duplicate_id`, for a new pipe beside it."""

    pipe: int
    diameter: float
    roughness: float
    status: Status
    duplicate_id: str | None = None


def duplicate_ids(network: Network, pipes: Iterable[int]) -> dict[int, str]:
    """A free id for each pipe's duplicate, within EPANET's 31 bytes."""
    taken, ids, encoding = set(network.links.ids), {}, network.text.encoding
    for pipe in pipes:
        stem = "".join(network.links.ids[pipe].split())
        stem = stem.encode(encoding, errors="ignore")[:22].decode(encoding, errors="ignore")
        name, attempt = f"{stem}_dup", 1
        while name in taken:
            attempt += 1
            name = f"{stem}_dup{attempt}"
        taken.add(name)
        ids[pipe] = name
    return ids


def changed_inp(network: Network, changes: Iterable[PipeChange]) -> bytes:
    text, links = network.text, network.links
    edits: dict[int, list[Line]] = {}
    switched: dict[str, Status] = {}
    for change in changes:
        name = links.ids[change.pipe]
        position = text.pipe_rows[name]
        rows = edits.setdefault(position, [text.lines[position]])
        if change.duplicate_id:
            rows.append(_duplicate(network, text.lines[position], change))
        else:
            rows[0] = _changed(network, rows[0], change)
            if change.status != links.status[change.pipe]:
                switched[name] = change.status
    if switched:  # [STATUS] overrides [PIPES]
        for position, row in text.rows("STATUS"):
            if len(row) == 2 and row[0] in switched:
                word = switched[row[0]].name.title()
                edits[position] = [text.lines[position].with_fields({1: word})]
            elif len(row) > 2:  # a range of links, which stays as it is for the others
                line = text.lines[position]
                rows = [line.with_text(f"{field(n)} {s.name.title()}") for n, s in switched.items()]
                edits[position] = [line, *rows]
    return text.edited(edits).to_bytes()


def _changed(network: Network, line: Line, change: PipeChange) -> Line:
    links, pipe, row = network.links, change.pipe, line.fields
    fields = {}
    if change.diameter != links.diameter[pipe]:
        fields[_DIAMETER] = number(change.diameter)
    if change.roughness != links.roughness[pipe]:
        fields[_ROUGHNESS] = number(change.roughness)
    if change.status != links.status[pipe]:
        in_place_of_loss = len(row) == _STATUS and row[-1].upper().startswith(_STATUS_WORDS)
        fields[_MINOR_LOSS if in_place_of_loss else _STATUS] = change.status.name.title()
    if not fields:
        return line
    defaults = (links.length, links.diameter, links.roughness, links.minor_loss)
    for column in range(len(row), max(fields)):  # a short row gains the fields up to the new one
        fields.setdefault(column, number(defaults[column - 3][pipe]))
    return line.with_fields(fields)


def _duplicate(network: Network, line: Line, change: PipeChange) -> Line:
    """In the original's spacing, without its comment or its fittings."""
    links, pipe = network.links, change.pipe
    fields = {
        0: field(change.duplicate_id or ""),
        _DIAMETER: number(change.diameter),
        _ROUGHNESS: number(change.roughness),
        _MINOR_LOSS: "0",
        _STATUS: "CV" if links.kind[pipe] == LinkKind.CHECK_VALVE else "Open",
    }
    if len(line.fields) < _DIAMETER:
        fields[3] = number(links.length[pipe])
    return line.with_text(line.data.rstrip()).with_fields(fields)
