"""The pressure classes of a row: PN, SDR, and the classes of iron pipe."""

import re

from .table import Row, Table
from .titles import title_in
from .words import classes_in, folded, has

_NOT_WORKING = r"\btest|burst|surge|stiffness|pruf|berst|essai|prueba|\bp[em]a\b"


def classes_of(table: Table, row: Row, in_header: list[str]) -> list[str]:
    """The pressure classes of a row, from the most particular place that names each kind."""
    classes = list(in_header)
    for column in table.found("class", "sdr"):
        if has(_NOT_WORKING, table.headers[column]):
            continue
        table.used.add(column)
        if (text := row.text(column)) not in ("", "-"):
            classes += classes_in(text) or [_class_named(table, column, text)]
    for column in table.found(
        "label", "item", "material", "size", "diameter", "nominal", "outside"
    ):
        classes += _other_kinds(classes, classes_in(row.text(column)))
    for note in reversed(row.headings):
        named = title_in(note.text).classes
        is_test = has(_NOT_WORKING, note.text)  # "Tested to 24 bar"
        classes += _other_kinds(classes, [n for n in named if not (is_test and n[0].isdigit())])
    return list(dict.fromkeys(classes))


def _other_kinds(known: list[str], more: list[str]) -> list[str]:
    kinds = {re.sub(r"[\d\W]", "", name)[:5] for name in known}
    return [name for name in more if re.sub(r"[\d\W]", "", name)[:5] not in kinds]


def _class_named(table: Table, column: int, text: str) -> str:
    if not re.fullmatch(r"[\d.,]+", text):
        return f"Class {text}" if len(text) == 1 else text
    header, number = folded(table.headers[column]), text.replace(",", ".")
    prefix = re.search(r"\b(pn|s?dr|sch|[kc])\b", re.sub("°c|\\d ?c\\b", "", header))
    if table.roles[column] == "sdr":
        return (prefix[0].upper() if prefix else "SDR") + number
    named = re.search(r"\b(bar|psi|kpa|mpa|kgf?/cm2|mca|m|ft)(?:g|s)?\b", header)
    unit = table.layout.rating_unit or (named[1] if named else "")
    if prefix and (prefix[0] != "pn" or unit in ("", "bar")):
        return prefix[0].upper() + number
    if unit in ("kPa", "kpa", "psi"):  # none is so small as to have three decimals
        number = re.sub(r"^(\d)\.(\d{3})$", r"\1\2", number)
    return f"{number} {unit}" if unit else f"Class {text}"
