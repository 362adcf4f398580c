"""The pressure classes of a row: PN, SDR, and the classes of iron pipe."""

import re

from .table import Row, Table, is_amount
from .titles import title_in
from .words import classes_in, folded, has


def classes_of(table: Table, row: Row, in_header: list[str]) -> list[str]:
    """The pressure classes of a row, from the most particular place that names each kind."""
    classes = list(in_header)
    for column in table.found("class", "sdr"):
        table.used.add(column)
        if (text := row.text(column)) not in ("", "-"):
            classes += classes_in(text) or [_class_named(table.headers[column], text)]
    for column in table.found(
        "label", "item", "material", "size", "diameter", "nominal", "outside"
    ):
        classes += _other_kinds(classes, classes_in(row.text(column)))
    for note in reversed(row.headings):
        classes += _other_kinds(classes, [*title_in(note.text).classes])
    return list(dict.fromkeys(classes))


def _other_kinds(known: list[str], more: list[str]) -> list[str]:
    kinds = {re.sub(r"[\d\W]", "", name)[:5] for name in known}
    return [name for name in more if re.sub(r"[\d\W]", "", name)[:5] not in kinds]


def _class_named(header: str, text: str) -> str:
    if not is_amount(text):
        return f"Class {text}" if len(text) == 1 else text
    prefix = re.search(r"\b(pn|s?dr|sch|[kc])\b", folded(header))
    unit = re.search(r"\b(bar|psi|kpa|mpa|m)\b", folded(header))
    if prefix:
        return prefix[0].upper() + text.replace(",", ".")
    if has("ratio", header):
        return "SDR" + text.replace(",", ".")
    return f"{text} {unit[0]}" if unit else f"Class {text}"
