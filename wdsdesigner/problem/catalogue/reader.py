"""Price lists from CSV and XLSX files, converted to the model's units."""

from pathlib import Path

from pydantic import ValidationError

from ...base.errors import InputError
from ...base.files import MEGABYTE, StrPath, read_bytes
from ...base.folders import shipped
from ...epanet.codes import Formula
from ...network.model import Network
from ...network.units import METRES_PER_FOOT
from ..validation import first_fault
from .columns import DIAMETER_ROLES, ROUGHNESS_ROLE, metres_in, role_of
from .entries import Catalogue, Layout, Size
from .sheet import Cell, Sheet, decimal_mark, sheets_in, to_number

MAX_SIZES = 500


def starter_catalogues() -> dict[str, Path]:
    return {path.stem: path for path in sorted((shipped("resources") / "catalogues").glob("*.csv"))}


def default_starter(network: Network) -> str:
    return "pvc" if network.units.metric else "us"


def read_catalogue(path: StrPath, network: Network, layout: Layout | None = None) -> Catalogue:
    return parse_catalogue(read_bytes(path, 20 * MEGABYTE), str(path), network)


def parse_catalogue(data: bytes, file: str, network: Network) -> Catalogue:
    sheets = sheets_in(data, file)
    tables = [table for sheet in sheets if (table := _Table.within(sheet, file))]
    if not tables:
        tables = [table for sheet in sheets if (table := _Table.headless(sheet, file))]
    if not tables:
        cause = 'no header with a diameter and a cost was found, such as "Diameter (mm), Cost/m".'
        raise InputError(cause, file, 1)
    is_workbook = not sheets[0].delimiter
    if is_workbook and len(tables) > 1:
        raise InputError("several sheets hold a price list. Keep one, or hide the others.", file)
    return max(tables, key=lambda table: len(table.headers)).sizes(network)


class _Table:
    def __init__(self, sheet: Sheet, line: int, headers: list[str], file: str) -> None:
        self.file, self.line, self.headers = file, line, headers
        self.roles = [role_of(header) for header in headers]
        self.delimiter = sheet.delimiter
        self.rows = [(n, row) for n, row in sheet.rows if n > line]
        self.remarks: list[str] = []

    @classmethod
    def within(cls, sheet: Sheet, file: str) -> "_Table | None":
        for line, row in sheet.rows[:50]:
            roles = {role_of(str(cell)) for cell in row if not str(cell)[:1].isdigit()}
            if "cost" in roles and roles & {*DIAMETER_ROLES}:
                return cls(sheet, line, [str(cell) for cell in row], file)
        return None

    @classmethod
    def headless(cls, sheet: Sheet, file: str) -> "_Table | None":
        """Two or three columns of numbers alone, as pasted from a spreadsheet."""
        widths = {len(row) for _, row in sheet.rows}
        numeric = all(_has_number(cell) for _, row in sheet.rows for cell in row)
        if widths not in ({2}, {3}) or not numeric:
            return None
        table = cls(sheet, 0, ["diameter", "cost", "roughness"][: widths.pop()], file)
        table.remarks.append(f"{file} has no header, and was read as {', '.join(table.headers)}.")
        return table

    def sizes(self, network: Network) -> Catalogue:
        length = 1.0 if network.units.metric else METRES_PER_FOOT
        bore, cost = self._diameter_column(), self._column("cost")
        roughness = self._column(ROUGHNESS_ROLE[network.formula])
        roughness = self._column("roughness") if roughness is None else roughness
        assert cost is not None
        self._keep_data_rows(bore, cost)
        columns = {
            "diameter": self._numbers(bore, 0.001 if network.units.metric else 0.0254),
            "cost": self._numbers(cost, length, per=True),
        }
        if roughness is not None:
            is_height = network.formula == Formula.DARCY_WEISBACH
            columns["roughness"] = self._numbers(roughness, length / 1000 * is_height, blank=True)
        elif {*ROUGHNESS_ROLE.values()} & {*self.roles}:
            self.remarks.append(
                f"{self.file} has no roughness for {network.formula_name}; pipes keep their own."
            )
        sizes = []
        for position, (line, row) in enumerate(self.rows):
            values = {key: column[position] for key, column in columns.items()}
            try:
                sizes.append(Size.model_validate(values | {"label": self._label(row, bore)}))
            except ValidationError as error:
                raise InputError(first_fault(error, Size, values).cause, self.file, line) from None
        return Catalogue(
            tuple(sorted(dict.fromkeys(sizes), key=lambda size: size.diameter)), tuple(self.remarks)
        )

    def _column(self, role: str) -> int | None:
        found = [i for i, other in enumerate(self.roles) if other == role]
        if role == "cost" and len(found) > 1:  # such as "Price/m" beside "Price list date"
            found = [i for i in found if any(_has_number(c) for c in self._cells(i))] or found
        if len(found) > 1:
            names = " and ".join(f'"{self.headers[i]}"' for i in found)
            raise InputError(f"{names} could each be the {role}. Keep one.", self.file, self.line)
        return found[0] if found else None

    def _diameter_column(self) -> int:
        roles = [role for role in DIAMETER_ROLES if role in self.roles]
        if "id" in roles[:1] and len(roles) > 1 and not self._id_is_a_diameter(roles[1]):
            roles.pop(0)
        column = self._column(roles[0])
        assert column is not None
        if roles[0] in ("nominal", "outside"):
            self.remarks.append(
                f'{self.file} gives no inside diameter, so "{self.headers[column]}" stands for it.'
            )
        return column

    def _id_is_a_diameter(self, other_role: str) -> bool:
        """ "ID" may be a row's number. An inside diameter is near the other diameter."""
        inside, other = (self._cells(self.roles.index(role)) for role in ("id", other_role))
        try:
            pairs = [(a, b) for a, b in zip(inside, other, strict=True) if _has_number(b)]
            numbers = [
                [to_number(cell, decimal_mark([cell]) or ".")[0] for cell in p] for p in pairs
            ]
        except ValueError:
            return False
        return all(0.6 * b < a < 1.2 * b for a, b in numbers)

    def _cells(self, column: int) -> list[Cell]:
        return [_at(row, column) for _, row in self.rows]

    def _keep_data_rows(self, bore: int, cost: int) -> None:
        """Drop notes, subheadings and totals; a row of units joins the header."""
        kept = []
        for line, row in self.rows:
            if self.delimiter and any(cell != "" for cell in row[len(self.headers) :]):
                if _has_number(_at(row, bore)):
                    cause = "the row has more cells than the header. Is there a decimal comma?"
                    raise InputError(cause, self.file, line)
            elif _is_data(row, bore, cost):
                kept.append((line, row))
            elif not kept and _at(row, bore) and _at(row, cost):
                self.headers = [f"{text} {_at(row, i)}" for i, text in enumerate(self.headers)]
        if not 0 < len(kept) <= MAX_SIZES:
            cause = f"a catalogue needs 1 to {MAX_SIZES} sizes, and this has {len(kept)}."
            raise InputError(cause, self.file, self.line or 1)
        self.rows = kept

    def _numbers(
        self, column: int, unit: float, per: bool = False, blank: bool = False
    ) -> list[float | None]:
        """`unit` is the model's, in metres; 0 for a pure number."""
        cells = self._cells(column)
        others = (c for i, role in enumerate(self.roles) if role != "label" for c in self._cells(i))
        mark = (
            decimal_mark(cells) or decimal_mark(others) or ("." if self.delimiter == "," else None)
        )
        values: list[float | None] = []
        for (line, _), cell in zip(self.rows, cells, strict=True):
            if blank and cell in ("", "-"):
                values.append(None)
                continue
            try:
                value, around = to_number(cell, mark)
            except ValueError as error:
                raise InputError(
                    f'under "{self.headers[column]}": {error}.', self.file, line
                ) from None
            if unit and (metres := metres_in(around, per) or metres_in(self.headers[column], per)):
                value = float(f"{value * (unit / metres if per else metres / unit):.10g}")
            values.append(value)
        return values

    def _label(self, row: list[Cell], bore: int) -> str:
        for role in ("label", "nominal", "size", "outside", "diameter"):
            if role in self.roles and (column := self.roles.index(role)) != bore:
                cell = _at(row, column)
                return cell if isinstance(cell, str) else f"{cell:g}"
        return ""


def _at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def _has_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    return any(c.isdigit() for c in cell) and sum(c.isalpha() for c in cell) <= 6


def _is_data(row: list[Cell], bore: int, cost: int) -> bool:
    first = str(next(cell for cell in row if cell != "")).casefold()
    if first.startswith(("#", "total", "sum", "subtotal")) and not first.endswith(
        ("!", "?", "#n/a")
    ):
        return False
    return _has_number(_at(row, bore)) or _has_number(_at(row, cost))
