"""A table of results, whatever it is shown or written in."""

from typing import NamedTuple

import numpy as np

Cell = str | float | None


class Table(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[Cell]]
    decimals: list[int | None]  # None shows as many as a number has

    @property
    def lines(self) -> list[list[Cell]]:
        """The headers, then the rows."""
        return [[*self.headers], *self.rows]

    def texts(self) -> list[list[str]]:
        return [list(map(format_cell, row, self.decimals)) for row in self.rows]

    def only(self, columns: list[int]) -> "Table":
        rows = [[row[i] for i in columns] for row in self.rows]
        return Table(
            self.title,
            [self.headers[i] for i in columns],
            rows,
            [self.decimals[i] for i in columns],
        )

    def numeric_columns(self) -> list[bool]:
        columns = range(len(self.headers))
        return [any(isinstance(row[i], int | float) for row in self.rows) for i in columns]


def format_cell(value: Cell, decimals: int | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if np.isnan(value):
        return ""
    return f"{value:,.10g}" if decimals is None else f"{value:z,.{decimals}f}"
