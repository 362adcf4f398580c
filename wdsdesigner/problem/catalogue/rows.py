"""Which rows of a table are pipes on sale, and what describes them."""

import re

from .basis import basis_in
from .question import QuestionError
from .table import Row, Table, is_amount
from .titles import said, title_in
from .words import CLASS, MATERIAL, PIPE, UNIT, classes_in, folded, has, length_in, word

_TOTAL = r"^(?:grand |sub ?-?)?totale?s?\b|^(?:sum|summe|gesamt\w*|zwischensumme|average)\b"
_NOT_PIPE = word(
    r"(?:bend|elbow|tee|(?:end ?)?cap|plug|coupl(?:er|ing)|reducer|taper|adapt[eo]r|flange|valve|"
    r"hydrant|saddle|clamp|collar|gasket|ferrule|union|nipple|socket|stub|fitting|manhole|chamber|"
    r"water meter|codo|coude|vanne|valvula|tapon|bouchon|manchon|raccord)s?|accessories|"
    r"[a-z]*(?:bogen|kappe|muffe|schieber)|t-stuck|formstucke?|delivery|freight|carriage|vat|"
    r"discount|excavation|bedding|backfill|testing"
)
_NO_PRICE = (
    r"^(?:p\.?o\.?[ar]\.?|tb[acd]|n/?a|-+|—|call|ask|(?:price )?(?:on|upon) (?:request|application)|"
    r"auf anfrage|a\. ?a\.|sur demande|consultar|discontinued|not available|out of stock)$"
)


def settle_roles(table: Table) -> None:
    """Where a header leaves it open, the cells tell what a column is."""
    for column, role in enumerate(table.roles):
        texts = table.texts(column)
        if not texts or column in (*table.places("price"), *table.places("diameter")):
            continue
        header = folded(table.headers[column])
        whole = [int(text) for text in texts if re.fullmatch("[0-9]{1,4}", text)]
        # K9 and C40 are classes of ductile iron.
        is_class = len(whole) == len(texts) and (
            (header == "k" and min(whole) >= 7) or (header == "c" and max(whole) <= 64)
        )
        if is_class or (not role and all(has(f"^(?:{CLASS})$", text) for text in texts)):
            table.roles[column] = "class"
        elif role in ("", "unit") and all(has(r"^(mm|cm|in|inch|inches)$", t) for t in texts):
            table.roles[column] = "diameter unit"
        elif not role and any(map(length_in, texts)):
            is_depth = has("depth|cover|width", header)
            table.roles[column] = "other" if is_depth else "unit" if _are_units(texts) else "length"
        elif not role and _are_units(texts) and not has(r"^nos?$", texts[0]):
            table.roles[column] = "unit"


def _are_units(texts: list[str]) -> bool:
    bases = [basis_in(text) for text in texts]
    return all(not basis.rest for basis in bases) and any(
        basis.per or basis.by_piece or any(length.count == 1 for length in basis.lengths)
        for basis in bases
    )


def reasons_to_pass(table: Table) -> dict[int, str]:
    """By line. A row that is neither plainly a pipe nor plainly something else is a question."""
    words = {row.line: _description(table, row) for row in table.rows}
    named_pipes = {row.line for row in table.rows if has(PIPE, words[row.line])}
    units = table.found("unit")
    by_length = any(basis_in(text).lengths for i in units for text in table.texts(i))
    by_length |= bool(units) and any(basis_in(table.headers[i]).per for i in table.places("price"))
    reasons = {}
    for row in table.rows:
        text = words[row.line]
        sizes = " ".join(row.text(i) for i in table.places("diameter"))
        prices = [row.text(i) for i in table.places("price")]
        unit = basis_in(" ".join(row.text(i) for i in units))
        first = next(filter(None, map(row.text, range(len(row.cells)))))
        if re.match(r"#\d", sizes):
            reasons[row.line] = "commented out"
        elif has(_TOTAL, first) or has(_TOTAL, sizes) or (has(_TOTAL, text) and not sizes.strip()):
            reasons[row.line] = "a total"
        elif _is_not_pipe(text) or _is_not_pipe(sizes) or _is_under_fittings(table, row, text):
            reasons[row.line] = "not a pipe"
        elif any(prices) and all(is_unpriced(price) for price in prices):
            reasons[row.line] = "no price"
        elif by_length and unit.by_piece and not unit.lengths and not _is_pipe(text):
            if not text:
                cause = "the row is priced by the piece, and may not be a pipe"
                raise QuestionError(cause, row.line, "skip_lines")
            reasons[row.line] = "priced by the piece"
        elif named_pipes and has("[a-z]{4}", re.sub(UNIT, "", text)) and not _is_pipe(text):
            cause = f'other rows are called pipes, and "{text}" may not be one'
            raise QuestionError(cause, row.line, "skip_lines", "label_column")
        elif table.delimiter and any(cell != "" for cell in row.cells[len(table.headers) :]):
            cause = "the row has more cells than the header. If a decimal comma splits it, quote it"
            raise QuestionError(cause, row.line)
    return reasons


def is_unpriced(text: str) -> bool:
    return not text or has(_NO_PRICE, text)


def _description(table: Table, row: Row) -> str:
    columns = table.stated("label") or table.found("label", "item")
    columns += [i for i in table.found("") if not has(r"note|remark|comment", table.headers[i])]
    texts = (row.text(i) for i in columns)
    named = " ".join(t for t in texts if has("[a-z]{3}", t) and not re.fullmatch(r"\S*\d\S*", t))
    return named if not table.stated("label") or has(_NOT_PIPE, named) else ""


def _is_pipe(text: str) -> bool:
    return has(f"{PIPE}|{MATERIAL}|{CLASS}|ditto", text)


def _is_not_pipe(text: str) -> bool:
    """A pipe bend is not a pipe; a socket pipe is, and so is a pipe with a socket."""
    if has(PIPE, text) or has(MATERIAL, text):
        extras = r"\b(?:with|without|incl?|including|excl?|excluding|c/w|for|mit|avec|con)\b.*"
        text = re.sub(extras, "", folded(text))
        text = re.sub(r"socket (?:and|&) spigot|spigot (?:and|&) socket", "", text)
    if has(PIPE, text):
        text = re.sub(r"[,(].*|\bsocket\w*|(?:and|&) fittings", "", folded(text)) + (
            "" if has(PIPE, re.split("[,(]", text)[0]) else " pipe"
        )
    return has(rf"{_NOT_PIPE}(?!.*{PIPE})", text)


def _is_under_fittings(table: Table, row: Row, text: str) -> bool:
    """By the nearest subheading that names what follows it."""
    for note in reversed(row.headings) if not has(PIPE, text) else ():
        is_title = note.line < table.line and note == row.headings[0]
        if len(note.text.split()) <= 4 and not has(
            r"vat|deliver|discount|freight|price", note.text
        ):
            if _is_not_pipe(note.text):
                return not is_title or len(note.text.split()) == 1
            if _is_pipe(note.text):
                break
    return False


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


def heading_material(table: Table, row: Row) -> str:
    return said(table, row, lambda title: title.material) or ""
