"""Pumps, valves, outlets and one-way links, lane by lane. Their statuses follow EPANET's rules."""

from ..base.arrays import Floats
from .arrays import (
    ACTIVE,
    CLOSED,
    CLOSED_RESISTANCE,
    DUE,
    LANES,
    LIVE,
    MINOR_LOSS,
    OPEN,
    UNSETTLED,
    Graph,
    Work,
)
from .jit import inline, stage
from .plant_arrays import (
    BARRED,
    CONSTANT_POWER,
    CURVE,
    DEMAND,
    FCV,
    PIPE,
    POWER_LAW,
    PRV,
    PSV,
    THROTTLE,
    Plant,
    Records,
)

HEAD_TOLERANCE, FLOW_TOLERANCE = 0.0005, 0.0001  # EPANET's, in feet and cfs
LEAST_GRADIENT = 1e-7
_OPEN_VALVE = 1e-6  # feet per cfs through a valve with no loss coefficient
_PIN = 1e18  # the conductance that holds a regulated node at its setting
_SETTLED_FLOW = 1e-7
_IMPOSSIBLE_LIFT = 2e4
REGULATORS_ONLY, EARLY, LATE, SOLVED = range(4)  # when statuses are checked


@inline
def _loss(plant: Plant, state: Records, flow: float, minor: float) -> tuple[float, float]:
    """Loss and gradient of a device that is open."""
    law, setting, size = plant.laws[state.law], state.setting, abs(flow)
    if state.kind == POWER_LAW:
        slope = law.resistance * state.speed_factor * max(size, 1e-6) ** (law.power - 1)
        return law.at_rest * setting**2 + slope * flow, law.power * slope
    if state.kind == DEMAND:  # its setting is the full demand
        slope = law.top / setting * max(size / setting, 1e-4) ** (law.power - 1)
        return slope * flow, law.power * slope
    if state.kind == CONSTANT_POWER:
        lift = law.resistance * setting**3 / max(flow, 1e-9)
        return -lift, lift / max(flow, 1e-9)
    if state.kind == CURVE:
        points, point = plant.points, law.first
        while point < law.last - 2 and points[point + 1, 0] * setting < size:
            point += 1
        slope = (points[point + 1, 1] - points[point, 1]) / (
            points[point + 1, 0] - points[point, 0]
        )
        at_rest = points[point, 1] - slope * points[point, 0]
        return at_rest * setting**2 + slope * setting * flow, slope * setting
    if minor > 0:
        return minor * size * flow, 2 * minor * size
    return _OPEN_VALVE * flow, _OPEN_VALVE


@inline
def first_flow(plant: Plant, state: Records, work: Work, slot: int, lane: int) -> float:
    """A pump's design flow, an outlet's demand, or one foot a second."""
    if state.kind == DEMAND:
        return float(state.setting)
    return float(plant.laws[state.law].design_flow or 0.785 * work.diameter[slot, lane] ** 2)


@stage
def hold_regulated_heads(graph: Graph, work: Work, plant: Plant) -> None:
    for device in range(len(plant.devices)):
        edge, kind = plant.devices[device].edge, plant.device_state[device, 0].kind
        if kind in (PRV, PSV):
            node = graph.edge_to[edge] if kind == PRV else graph.edge_from[edge]
            for lane in range(LANES):
                if work.status[edge, lane] == ACTIVE and work.totals[LIVE, lane]:
                    work.head[node, lane] = plant.device_state[device, lane].setting


@stage
def linearise_devices(graph: Graph, work: Work, plant: Plant) -> None:
    for device in range(len(plant.devices)):
        if plant.device_state[device, 0].kind == PIPE:
            continue
        edge = plant.devices[device].edge
        a, b, slot = graph.edge_from[edge], graph.edge_to[edge], graph.edge_slots[edge]
        for lane in range(LANES):
            status, flow, state = (
                work.status[edge, lane],
                work.flow[edge, lane],
                plant.device_state[device, lane],
            )
            across, minor = work.head[a, lane] - work.head[b, lane], work.minor[slot, lane]
            if status == CLOSED or not work.totals[DUE, lane]:
                continue
            if state.kind == THROTTLE and status == ACTIVE:
                minor = MINOR_LOSS * state.setting / work.diameter[slot, lane] ** 4
            if status == OPEN or state.kind < PRV:
                loss, gradient = _loss(plant, state, flow, minor)
            elif state.kind >= FCV:
                loss, gradient = CLOSED_RESISTANCE * (flow - state.setting), CLOSED_RESISTANCE
            else:  # it passes what the regulated node needed last time
                loss, gradient = across, CLOSED_RESISTANCE
                work.entries[b if state.kind == PRV else a, lane] += _PIN
            work.loss[slot, lane] = loss
            work.conductance[edge, lane] = 1 / max(gradient, LEAST_GRADIENT)
            work.excess[edge, lane] = loss - across


@stage
def correct_device_flows(graph: Graph, work: Work, plant: Plant) -> None:
    """After the edges' flows have been corrected, and before the heads are."""
    for device in range(len(plant.devices)):
        if plant.device_state[device, 0].kind in (PIPE, DEMAND):
            continue
        edge = plant.devices[device].edge
        a, b = graph.edge_from[edge], graph.edge_to[edge]
        for lane in range(LANES):
            status, flow, kind = (
                work.status[edge, lane],
                work.flow[edge, lane],
                plant.device_state[device, lane].kind,
            )
            if work.totals[LIVE, lane] == 0:
                continue
            if kind == CONSTANT_POWER and status == OPEN:  # its flow must stay positive
                across = work.correction[a, lane] - work.correction[b, lane]
                before = flow - work.conductance[edge, lane] * (across - work.excess[edge, lane])
                if flow < before / 3:
                    work.flow[edge, lane], work.totals[UNSETTLED, lane] = before / 3, 1
            elif status == ACTIVE and kind in (PRV, PSV):
                supplied = -_PIN * work.correction[b if kind == PRV else a, lane]
                work.flow[edge, lane] += supplied if kind == PRV else -supplied
                if abs(supplied) > _SETTLED_FLOW:
                    work.totals[UNSETTLED, lane] = 1


@inline
def _reducing(status: float, flow: float, up: float, down: float, loss: float) -> float:
    """A PRV's next status; heads are above its setting."""
    if status == CLOSED:
        if up >= HEAD_TOLERANCE and down < -HEAD_TOLERANCE:
            return ACTIVE
        return OPEN if -HEAD_TOLERANCE > up > down + HEAD_TOLERANCE else CLOSED
    if flow < -FLOW_TOLERANCE:
        return CLOSED
    if status == ACTIVE:
        return OPEN if up - loss < -HEAD_TOLERANCE else ACTIVE
    return ACTIVE if down >= HEAD_TOLERANCE else OPEN


@inline
def _one_way(status: float, flow: float, drive: float, phase: int) -> float:
    """Heads are trusted only at a solution, and early on to open a link."""
    if status == CLOSED:
        return OPEN if phase != LATE and drive > HEAD_TOLERANCE else CLOSED
    backwards = flow < -FLOW_TOLERANCE or (phase == SOLVED and drive < -HEAD_TOLERANCE)
    return CLOSED if backwards else status


@inline
def _outlet(status: float, share: float, pressure: float, needed: float, phase: int) -> float:
    """A pressure-driven demand is met in full (active), in part (open) or not at all."""
    if status == OPEN:
        return ACTIVE if share > 1 + 1e-9 else CLOSED if share < -1e-9 else OPEN
    if phase not in (EARLY, SOLVED):
        return status
    if status == ACTIVE:
        return OPEN if pressure < needed - 1e-5 else ACTIVE
    return OPEN if pressure > 1e-5 else CLOSED


@stage
def update_statuses(graph: Graph, work: Work, plant: Plant, phase: int) -> None:
    """Marks the lanes in which a status changed as unsettled. Only live lanes are looked at."""
    for device in range(len(plant.devices)):
        edge = plant.devices[device].edge
        if phase == REGULATORS_ONLY and plant.device_state[device, 0].kind == PIPE:
            continue
        a, b, slot = graph.edge_from[edge], graph.edge_to[edge], graph.edge_slots[edge]
        for lane in range(LANES):
            state, order = plant.device_state[device, lane], work.operable[edge, lane]
            if work.totals[LIVE, lane] == 0 or order == CLOSED or state.way == BARRED:
                continue
            status, flow, setting = work.status[edge, lane], work.flow[edge, lane], state.setting
            up, down, law = work.head[a, lane], work.head[b, lane], plant.laws[state.law]
            loss, new, kind = work.minor[slot, lane] * flow * flow, status, state.kind
            regulates = order == ACTIVE and kind in (PRV, PSV)
            if regulates and kind == PRV:
                new = _reducing(status, flow, up - setting, down - setting, loss)
            elif regulates:  # a PSV is a PRV in a mirror
                new = _reducing(status, flow, setting - down, setting - up, loss)
            elif kind == DEMAND:
                new = _outlet(status, flow / setting, up - down, law.top, phase)
            elif kind == CONSTANT_POWER:  # against a closed end, EPANET stops it
                if status == CLOSED:
                    new = OPEN if up - down > _IMPOSSIBLE_LIFT else CLOSED
                elif law.resistance * setting**3 > _IMPOSSIBLE_LIFT * flow:
                    new = CLOSED
            elif phase == REGULATORS_ONLY:
                continue
            elif kind == FCV and order == ACTIVE:
                if up - down < loss - HEAD_TOLERANCE and status == ACTIVE:
                    new = OPEN
                elif flow >= setting and up - down >= -HEAD_TOLERANCE:
                    new = ACTIVE
            elif state.way != 0:
                drive = state.way * (up - down) + law.top * setting**2
                new = _one_way(status, state.way * flow, drive, phase)
                new = order if new == OPEN else new
            if new != status:
                work.status[edge, lane], work.totals[UNSETTLED, lane] = new, 1
                if kind == DEMAND and new == OPEN:
                    share = min(max((up - down) / law.top, 1e-4), 1.0) ** (1 / law.power)
                    work.flow[edge, lane] = setting * (share if status == CLOSED else 1.0)
                elif status == CLOSED and not regulates:  # Newton's step from rest overshoots
                    work.flow[edge, lane] = state.way * first_flow(plant, state, work, slot, lane)


@stage
def interpolate(points: Floats, first: int, last: int, x: float, given: int) -> float:
    """Along a curve, from its column `given` to the other; level beyond its ends."""
    point = first
    while point < last - 1 and points[point + 1, given] < x:
        point += 1
    if x <= points[first, given] or point == last - 1:
        return float(points[point, 1 - given])
    share = (x - points[point, given]) / (points[point + 1, given] - points[point, given])
    return float(
        points[point, 1 - given] + share * (points[point + 1, 1 - given] - points[point, 1 - given])
    )


@stage
def hourly_cost(graph: Graph, work: Work, plant: Plant, device: int, lane: int) -> float:
    """Of a pump's energy, before its price pattern."""
    pump, edge = plant.devices[device], plant.devices[device].edge
    if work.status[edge, lane] == CLOSED:
        return 0.0
    flow, speed = abs(work.flow[edge, lane]), plant.device_state[device, lane].setting
    lift = abs(work.head[graph.edge_to[edge], lane] - work.head[graph.edge_from[edge], lane])
    efficiency = interpolate(plant.points, pump.first, pump.last, flow / speed, 0)
    if pump.by_curve and speed != 1:  # Sarbu and Borza's correction
        efficiency = 100 - (100 - efficiency) * speed**-0.1
    return float(pump.price * flow * lift * 100 / min(max(efficiency, 1.0), 100.0))
