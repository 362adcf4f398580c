"""Tables as XLSX and CSV. Text stays text: nothing that a user wrote becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

from ..base.errors import InputError
from ..base.files import StrPath, refuse_to_replace, write_atomically
from ..verification.design import Design
from .schedule import bill_of_quantities, cost_by_group, pipe_schedule, verdict_table
from .tables import Cell, Table

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def harmless_cell(value: Cell) -> str:
    """A cell for CSV or the clipboard. An apostrophe keeps a spreadsheet from running it."""
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None or math.isnan(value) else f"{value:.12g}"


def schedule_files(path: StrPath) -> list[Path]:
    """XLSX gets a sheet for each table. A CSV file holds one, so the bill goes beside it."""
    path = Path(path)
    return [path, path.with_stem(path.stem + "-quantities")][: 1 + (path.suffix.lower() == ".csv")]


def write_schedule(design: Design, path: StrPath) -> None:
    files, tables = schedule_files(path), [pipe_schedule(design), bill_of_quantities(design)]
    for file in files:
        refuse_to_replace(file, design.problem.inputs)
    if len(files) == 1:
        write_tables([*tables, cost_by_group(design), verdict_table(design)], path)
        return
    for file, table in zip(files[::-1], tables[::-1], strict=True):
        write_tables([table], file)


def check_table_name(path: StrPath) -> None:
    if Path(path).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError("a table is written as .xlsx or .csv.", path)


def write_tables(tables: Sequence[Table], path: StrPath) -> None:
    check_table_name(path)
    is_csv = Path(path).suffix.lower() == ".csv"
    write_atomically(path, _csv(tables[0]) if is_csv else _workbook(tables))


def _csv(table: Table) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([harmless_cell(cell) for cell in row] for row in table.lines)
    return text.getvalue().encode("utf-8-sig")  # Excel needs the mark to read UTF-8


def _workbook(tables: Sequence[Table]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    for table in tables:
        sheet = book.create_sheet(table.title)
        sheet.freeze_panes = "A2"
        for line, row in enumerate(table.lines, 1):
            for column, value in enumerate(row, 1):
                cell, decimals = sheet.cell(line, column), table.decimals[column - 1]
                if isinstance(value, str):
                    cell.value = _CONTROL.sub("", value)
                    cell.data_type, cell.number_format = "s", "@"
                elif value is not None and not math.isnan(value):
                    cell.value = value
                    if decimals is not None:
                        cell.number_format = "#,##0" + ("." + "0" * decimals if decimals else "")
        for column, texts in enumerate(zip(table.headers, *table.texts(), strict=True), 1):
            sheet.cell(1, column).font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(column)].width = min(
                max(map(len, texts)) + 3, 50
            )
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
