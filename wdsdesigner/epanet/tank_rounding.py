"""EPANET 2.3.5 holds a tank's head against its limits with no tolerance.

The head comes from the volume, so for some dimensions it stops a rounding short of the limit.
That tank's links never close: it spills when it is full, or supplies when it is empty.
"""

import functools
from collections.abc import Sequence

from .codes import FRESH_FLOWS, LinkValue
from .project import Project


@functools.lru_cache(maxsize=4096)
def stays_open(
    fields: Sequence[str], curve: Sequence[tuple[float, float]], metric: bool
) -> tuple[bool, bool]:
    """When full, and when empty. `fields` are those of its row, from elevation to least volume.

    Measured rather than worked out, since it turns on the last bit, and on the build.
    """
    bottom, _, least, most, *size = fields
    shape = " ".join([least, most, *[*size, "0"][:2], "C" if curve else ""])
    rows = [
        *("[JUNCTIONS]", "A 0", "B 0", "[RESERVOIRS]", "High 1e5", "Low -1e5", "[TANKS]"),
        *(f"Full {bottom} {least} {shape}", f"Empty {bottom} {most} {shape}", "[PIPES]"),
        *("In A Full 1000 9999 100", "Out Empty B 1000 9999 100"),
        *("From High A 1000 9999 100", "To B Low 1000 9999 100", "[CURVES]"),
        *(f"C {level!r} {volume!r}" for level, volume in curve),
        *("[TIMES]", "Duration 1", "[OPTIONS]", f"Units {'LPS' if metric else 'GPM'}", "[END]"),
    ]
    with Project("\n".join(rows).encode()) as project:
        project.open_solver()
        project.call("initH", FRESH_FLOWS)
        project.solve_step()
        while project.seconds("nextH"):
            project.solve_step()
        filling, draining = project.link_values(LinkValue.STATUS)[:2] > 0
    return bool(filling), bool(draining)
