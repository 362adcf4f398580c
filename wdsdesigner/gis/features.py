"""Features as they were read, whatever the format."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Floats, Ints
from ..base.errors import InputError
from ..network.text import parse_number
from .coordinates import converted

Shapes = NDArray[np.object_]  # of shapely geometries


@dataclass(frozen=True, eq=False)
class Features:
    file: Path
    shapes: Shapes
    labels: list[str]  # where each is in the file, such as 'layer "mains", feature 3'
    fields: list[dict[str, Any]]  # by name in lower case, without the empty ones
    system: str | None
    notes: tuple[str, ...] = ()
    unit: str | None = None  # that a drawing says it has

    def picked(self, shapes: Shapes, owners: Ints) -> "Features":
        """These shapes, each with the label and fields of its owner."""
        labels, fields = ([each[i] for i in owners.tolist()] for each in (self.labels, self.fields))
        return replace(self, shapes=shapes, labels=labels, fields=fields)

    def in_system(self, system: str | None) -> "Features":
        import shapely

        shapes = shapely.transform(self.shapes, lambda xy: converted(xy, self.system, system))
        points, owners = shapely.get_coordinates(shapes, return_index=True)
        if len(lost := owners[~(np.abs(points) < 1e14).all(axis=1)]):
            raise self.fault(int(lost[0]), "its coordinates are no place in the coordinate system")
        return replace(self, shapes=shapes, system=system)

    def texts(self, name: str) -> list[str]:
        values = (row.get(name, "") for row in self.fields)
        # A column of whole numbers with a blank in it is read as floats.
        return [str(int(v) if isinstance(v, float) and v.is_integer() else v) for v in values]

    def numbers(self, name: str) -> Floats:
        """NaN where there is none."""
        found = np.full(len(self.fields), np.nan)
        for index, text in enumerate(self.texts(name)):
            if text:
                is_decimal_comma = len(text.partition(",")[2]) != 3 or text.startswith("0,")
                value = parse_number(text.replace(",", ".") if is_decimal_comma else text)
                if value is None or not abs(value) < 1e15:
                    raise self.fault(index, f'its {name} "{text[:40]}" is not a plain number')
                found[index] = value
        return found

    def fault(self, index: int, cause: str) -> InputError:
        return InputError(f"{self.labels[index]}: {cause}.", self.file)


def filled(fields: dict[str, Any]) -> dict[str, Any]:
    values = ((k.lower(), v.strip() if isinstance(v, str) else v) for k, v in fields.items())
    return {
        name: value
        for name, value in values
        if value not in (None, "") and not (isinstance(value, float) and math.isnan(value))
    }
