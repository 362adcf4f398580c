"""The coefficients of pumps, valves and emitters, as EPANET derives them."""

import math

import numpy as np

from ..base.arrays import Ints
from ..epanet.codes import LinkKind, Status
from ..epanet.pump_power import FEET_CFS_PER_HP
from ..kernels import arrays
from .model import EMITTER, MINOR_LOSS, Model

Law = tuple[float, float, float, float]  # loss at rest, resistance, exponent, design flow
Points = list[tuple[float, float]]
_REGULATORS = {LinkKind.PRV: arrays.PRV, LinkKind.PSV: arrays.PSV, LinkKind.FCV: arrays.FCV}


def build_devices(model: Model, links: Ints, edges: Ints) -> arrays.Devices:
    problem = model.problem
    network, units = problem.network, problem.network.units
    shape = len(problem.scenarios), len(links)
    kinds, (direction, shutoff, setting) = np.zeros(shape, np.int32), np.zeros((3, *shape))
    laws = [_law(model, link) for link in links.tolist()]
    for case in range(shape[0]):
        snapshot = problem.snapshot(case)
        for device, link in enumerate(links.tolist()):
            kind, origin, at = model.kind[link], model.origin[link], (case, device)
            kinds[at], _, _, top = laws[device]
            if kind == EMITTER:
                direction[at], setting[at] = not network.emitter_backflow, 1.0
                continue
            direction[at], value = snapshot.one_way[origin], snapshot.setting[origin]
            active = snapshot.status[origin] == Status.ACTIVE
            if kind == LinkKind.PUMP:
                setting[at], shutoff[at] = value, top * value**2
            elif active and kind in _REGULATORS:
                kinds[at] = _REGULATORS[LinkKind(kind)]
                node = model.end[link] if kind == LinkKind.PRV else model.start[link]
                ground = network.nodes.elevation[node] / units.length_per_foot
                head = ground + value / units.pressure_per_foot
                setting[at] = value / units.flow_per_cfs if kind == LinkKind.FCV else head
            elif not model.is_pipe[link]:
                row = model.first_row[link]
                throttled = MINOR_LOSS * value / model.options.diameter[row] ** 4
                is_throttle = active and kind == LinkKind.TCV
                setting[at] = throttled if is_throttle else model.options.minor[row]
    curves = [points for _, _, points, _ in laws]
    return arrays.Devices(
        edge=edges.astype(np.int32),
        kind=kinds,
        direction=direction,
        shutoff=shutoff,
        setting=setting,
        law=np.array([law for _, law, _, _ in laws], float).reshape(-1, 4),
        first_point=np.cumsum([0, *map(len, curves)]).astype(np.int32),
        points=np.array([point for points in curves for point in points], float).reshape(-1, 2),
    )


def _law(model: Model, link: int) -> tuple[int, Law, Points, float]:
    """The kind of device, its law or its curve, and the most that it can lift."""
    network, kind = model.problem.network, model.kind[link]
    units = network.units
    if kind == EMITTER:
        flow = network.nodes.emitter[model.origin[link]] / units.flow_per_cfs
        power = 1 / network.emitter_exponent
        resistance = 1 / (units.emitter_pressure_per_foot * flow**power)
        return (
            arrays.POWER_LAW,
            (0.0, resistance, power, (100 / resistance) ** (1 / power)),
            [],
            0.0,
        )
    if kind != LinkKind.PUMP:
        return arrays.ONE_WAY if model.is_pipe[link] else arrays.THROTTLE, (0, 0, 0, 0), [], 0.0
    pump = network.links.pumps[link]
    if pump.horsepower:
        return arrays.CONSTANT_POWER, (0.0, FEET_CFS_PER_HP * pump.horsepower, -1.0, 1.0), [], 1e10
    curve = [(q / units.flow_per_cfs, h / units.length_per_foot) for q, h in pump.curve]
    if len(curve) == 1:
        flow, head = curve[0]
        curve = [(0.0, 1.33334 * head), (flow, head), (2 * flow, 0.0)]
    if len(curve) == 3 and curve[0][0] == 0:
        (_, top), (q1, h1), (q2, h2) = curve
        power = math.log((top - h2) / (top - h1)) / math.log(q2 / q1)
        return arrays.POWER_LAW, (-top, (top - h1) / q1**power, power, q1), [], top
    middle = (curve[0][0] + curve[-1][0]) / 2
    return arrays.CURVE, (0.0, 0.0, 0.0, middle), [(q, -h) for q, h in curve], curve[0][1]
