"""Whether a model's map is to scale. Many are only schematic."""

import math

import numpy as np

from ..base.arrays import Floats
from ..network.layout import Geometry, geometry
from ..network.model import Network
from ..network.units import METRES_PER_FOOT
from .coordinates import is_angular, system_of

_AGREEMENT = 0.05  # between a pipe's ratio of stated to drawn length and the map's
_SHARE = 0.8  # of the pipes; stubs at pumps and tanks are seldom drawn to scale
_USUAL = (1.0, METRES_PER_FOOT, 1 / METRES_PER_FOOT, 0.001)


def map_scale(network: Network, drawing: Geometry | None = None) -> float | None:
    """The model's length units per map unit; None unless stated and drawn lengths agree on one."""
    ratios, system = length_ratios(network, drawing), system_of(network)
    if not len(ratios) or is_angular(system):
        return None
    middle = float(np.median(ratios))
    scale = next((usual for usual in _USUAL if abs(middle / usual - 1) < 0.005), middle)
    if len(ratios) < 3 and scale not in _USUAL and not system:
        return None  # so few agree by chance
    return scale if np.mean(np.abs(ratios / scale - 1) <= _AGREEMENT) >= _SHARE else None


def typical_scale(network: Network, drawing: Geometry | None = None) -> float:
    """The map's scale, or on a schematic map that of its typical pipe."""
    ratios = length_ratios(network, drawing)
    return map_scale(network, drawing) or (float(np.median(ratios)) if len(ratios) else 1.0)


def round_length(most: float) -> float:
    """For a scale bar."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))


def length_ratios(network: Network, drawing: Geometry | None = None) -> Floats:
    """Stated over drawn length, of each pipe that the file draws."""
    drawing, links = drawing or geometry(network), network.links
    steps = np.hypot(*(drawing.segments[:, 1] - drawing.segments[:, 0]).T)
    drawn = np.bincount(drawing.segment_link, steps, len(links.ids))
    shown = links.is_pipe & (drawn > 0) & (not drawing.automatic)
    return links.length[shown] / drawn[shown]
