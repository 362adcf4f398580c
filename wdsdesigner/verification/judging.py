"""EPANET's numbers for one state, held against the limits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..epanet.codes import LinkKind
from ..kernels.arrays import UNSOLVED, VELOCITY_WEIGHT
from ..network.model import Network
from ..problem.bounds import Range
from ..problem.snapshot import Snapshot
from .session import Reading, Session

CUT_OFF = 1e4  # the violation of each junction whose demand is cut off
_STARVED = 1e4  # ft below ground: a flow control valve is withholding its demand


class Check(NamedTuple):
    """One quantity at every junction, or in every link."""

    values: Floats  # NaN where it does not apply
    limits: Range
    weight: Floats | float  # from its unit to the model's unit of head

    @property
    def beyond(self) -> Floats:
        """How far each value is outside its limits; negative inside them."""
        outside = np.maximum(self.limits.low - self.values, self.values - self.limits.high)
        return np.where(np.isnan(outside), -np.inf, outside)


@dataclass(frozen=True)
class Assessment:
    checks: dict[str, Check]
    cut_off: Bools  # by junction
    stranded: Bools  # cut off, with demand that should be served or a limit not met
    violation: float
    worst: float


def assess(session: Session, snapshot: Snapshot, reading: Reading, tolerance: float) -> Assessment:
    network, origin, bounds = session.problem.network, session.origin, snapshot.bounds
    nodes, links = network.nodes, network.links
    junctions = nodes.junction_count
    cut_off = snapshot.unserved | ~reading.connected[:junctions]
    if (links.kind == LinkKind.FCV).any():
        depth = (nodes.elevation - reading.heads)[:junctions] / network.units.length_per_foot
        cut_off |= depth > _STARVED
    stranded = cut_off & (snapshot.demand != 0)
    if cut_off.any():  # without demand, it is judged on the head that EPANET leaves there
        left = Check(reading.heads[:junctions], bounds.head_range(network), 1.0)
        stranded |= cut_off & (left.beyond > tolerance)

    def at_junctions(values: Floats) -> Floats:
        return np.where(cut_off, np.nan, values[:junctions])

    def in_pipes(values: Floats, new: Range, old: Range, weight: Floats | float) -> Check:
        values = np.where(reading.laid & links.is_pipe[origin], values, np.nan)
        ends = (
            np.where(session.is_new, a[origin], b[origin]) for a, b in zip(new, old, strict=True)
        )
        return Check(values, Range(*ends), weight)

    length = np.maximum(links.length[origin], 1e-9) / 1000
    per_pressure = 1 / network.units.pressure_per_head
    checks = {
        "pressure": Check(at_junctions(reading.pressures), bounds.pressure, per_pressure),
        "head": Check(at_junctions(reading.heads), bounds.head, 1.0),
        "velocity": in_pipes(
            reading.velocities, bounds.velocity, bounds.existing_velocity, VELOCITY_WEIGHT
        ),
        "gradient": in_pipes(
            np.abs(reading.losses) / length, bounds.gradient, bounds.existing_gradient, length
        ),
    }
    if session.problem.has_ratings:
        ends = reading.pressures[[links.start[origin], links.end[origin]]].max(axis=0)
        most = np.maximum(session.ratings, bounds.least_rating[origin])
        checks["rating"] = Check(ends, Range(np.full(len(most), -np.inf), most), per_pressure)
    over = {
        name: np.maximum(check.beyond - tolerance, 0) * check.weight
        for name, check in checks.items()
    }
    each = np.append(
        np.maximum(over["pressure"], over["head"]),
        over["velocity"] + over["gradient"] + over.get("rating", 0),
    )
    lost = CUT_OFF * (int(stranded.sum()) + snapshot.has_unlinked_demand(network))
    violation, worst = (min(float(part) + lost, UNSOLVED / 2) for part in (each.sum(), each.max()))
    if not reading.converged:
        violation = worst = UNSOLVED
    return Assessment(checks, cut_off, stranded, violation, worst)


def resilience(network: Network, required: Floats, reading: Reading, origin: Ints) -> float:
    """Prasad and Park: spare power at the junctions, weighted by how even their pipes are."""
    links, junctions, count = network.links, len(required), len(reading.heads)
    pipes = reading.laid & links.is_pipe[origin]
    ends = np.append(links.start[origin][pipes], links.end[origin][pipes])
    widths, widest = np.tile(reading.diameters[pipes], 2), np.zeros(count)
    np.maximum.at(widest, ends, widths)
    full = np.bincount(ends, minlength=count) * widest
    uniformity = np.divide(
        np.bincount(ends, widths, count), full, out=np.ones(count), where=full > 0
    )
    drawn, pumps = reading.outflows[:junctions], links.kind[origin] == LinkKind.PUMP
    surplus = uniformity[:junctions] * drawn @ (reading.heads[:junctions] - required)
    available = -reading.outflows[junctions:] @ reading.heads[junctions:] - drawn @ required
    available += reading.flows[pumps] @ np.abs(reading.losses[pumps])
    return float(surplus / available) if available else 0.0
