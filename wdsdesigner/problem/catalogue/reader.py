"""Price lists from CSV and XLSX files, converted to the model's units."""

from pathlib import Path

from pydantic import ValidationError

from ...base.files import MEGABYTE, StrPath, read_bytes
from ...base.folders import shipped
from ...epanet.codes import Formula
from ...network.model import Network
from ..validation import first_fault
from . import account
from .columns import ROUGHNESS_ROLE
from .diameters import settle_id
from .entries import Catalogue, Layout, Size
from .offers import Offer, offers_in
from .question import QuestionError, quoted
from .rows import reasons_to_pass, settle_roles
from .sheet import Sheet, sheets_in
from .table import Table, headless_table, tables_on
from .words import METRES, classes_in

MAX_SIZES = 500
_MAX_ENTRIES = 5000  # rows, with those that are not pipes


def starter_catalogues() -> dict[str, Path]:
    return {path.stem: path for path in sorted((shipped("resources") / "catalogues").glob("*.csv"))}


def default_starter(network: Network) -> str:
    return "pvc" if network.units.metric else "us"


def read_catalogue(path: StrPath, network: Network, layout: Layout | None = None) -> Catalogue:
    return catalogue_on(read_sheets(path), str(path), network.units.metric, network.formula, layout)


def parse_catalogue(data: bytes, file: str, network: Network) -> Catalogue:
    return catalogue_on(sheets_in(data, file), file, network.units.metric, network.formula)


def read_sheets(path: StrPath) -> list[Sheet]:
    return sheets_in(read_bytes(path, 20 * MEGABYTE), str(path))


def catalogue_on(
    sheets: list[Sheet], file: str, metric: bool, formula: Formula, layout: Layout | None = None
) -> Catalogue:
    try:
        sheet, tables = chosen_sheet(sheets, layout or Layout())
        name = Path(file).name + (f', sheet "{sheet.name}"' if sheet.name and sheets[1:] else "")
        return _catalogue(name, sheet, tables, metric, formula)
    except QuestionError as question:
        raise question.in_file(file) from question


def chosen_sheet(sheets: list[Sheet], layout: Layout) -> tuple[Sheet, list[Table]]:
    """The sheet with the price list, or the way to split a text that gives the most columns."""
    names = [sheet.name for sheet in sheets if sheet.name]
    if layout.sheet is not None:
        sheets = [sheet for sheet in sheets if sheet.name.casefold() == layout.sheet.casefold()]
        if not sheets:
            cause = f'there is no sheet "{layout.sheet}". It has {quoted(names, ", ") or "none"}'
            raise QuestionError(cause, 1, "sheet")
    found = [(sheet, tables) for sheet in sheets if (tables := tables_on(sheet, layout))]
    found = found or [(sheet, t) for sheet in sheets if (t := headless_table(sheet, layout))]
    if not found:
        cause = 'no header such as "Diameter (mm), Cost/m" was found with sizes under it'
        raise QuestionError(cause, 1, "diameter_column", "price_column")
    if names and len(found) > 1:
        cause = f"the sheets {quoted(sheet.name for sheet, _ in found)} each hold a price list"
        raise QuestionError(cause, found[0][1][0].line, "sheet")
    return max(found, key=lambda pair: len(pair[1][0].headers))


def _catalogue(
    name: str, sheet: Sheet, tables: list[Table], metric: bool, formula: Formula
) -> Catalogue:
    if sum(len(table.rows) for table in tables) > _MAX_ENTRIES:
        raise QuestionError(f"it has more than {_MAX_ENTRIES:,} rows", tables[0].line)
    skipped = {line for line, _ in sheet.rows} & {*tables[0].layout.skip_lines}
    reasons, offers = dict.fromkeys(skipped, "as stated"), []
    for table in tables:
        reasons |= {note.line: "text" for note in table.notes}
        settle_roles(table)
        reasons |= reasons_to_pass(table)
        table.rows = [row for row in table.rows if row.line not in reasons]
        if table.rows:
            settle_id(table)
            found, gaps = offers_in(table, metric, formula)
            offers += found
            reasons |= dict.fromkeys(gaps, "where a class has no price")
    passed_over = account.passed_over(name, tables, reasons)
    if not 0 < len(offers) <= MAX_SIZES:
        cause = f"a catalogue needs 1 to {MAX_SIZES} sizes, and this has {len(offers)}"
        why = f". {passed_over[0][:-1]}" if passed_over and not offers else ""
        raise QuestionError(cause + why, tables[0].line)
    read_as = [account.read_as(name, tables, offers)]
    if any(t.found(*ROUGHNESS_ROLE.values()) and "roughness" not in t.read for t in tables):
        read_as.append(f"{name} has no roughness for the model's formula; pipes keep their own.")
    return Catalogue(_sizes(offers, metric), tuple(read_as), tuple(passed_over))


def _sizes(offers: list[Offer], metric: bool) -> tuple[Size, ...]:
    # A class or a subheading that all rows share tells none apart, and would upset their locks.
    several_classes = len({offer.classes for offer in offers}) > 1
    several_headings = len({offer.heading_material for offer in offers}) > 1
    sizes: dict[Size, tuple[Size, int]] = {}
    for offer in offers:
        classes = offer.classes if several_classes or offer.bore.metres != offer.bore.named else ()
        more = [name for name in classes if name not in classes_in(offer.label)]
        values = {
            "diameter": _rounded(offer.bore.metres / METRES["mm" if metric else "in"]),
            "cost": _rounded(offer.price.per_metre * METRES["m" if metric else "ft"]),
            "roughness": offer.roughness and _rounded(offer.roughness),
            "label": " ".join([offer.label, *more]).strip(),
            "material": offer.material or (offer.heading_material if several_headings else ""),
            "item": offer.item,
        }
        try:
            size = Size.model_validate(values)
        except ValidationError as error:
            cause = first_fault(error, Size, values).cause.removesuffix(".")
            raise QuestionError(cause, offer.line, "skip_lines") from None
        twin, line = sizes.setdefault(size.changed(cost=0.0), (size, offer.line))
        if twin != size:
            cause = f"line {line} has another price for this size, and nothing tells them apart"
            raise QuestionError(cause, offer.line, "label_column", "skip_lines")
    return tuple(sorted((size for size, _ in sizes.values()), key=lambda size: size.diameter))


def _rounded(value: float) -> float:
    """Without the noise of converting units."""
    return float(f"{value:.10g}")
