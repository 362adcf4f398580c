"""Pumps, valves and one-way links, lane by lane. Their statuses follow EPANET's rules."""

from .arrays import (
    ACTIVE,
    CLOSED,
    CLOSED_RESISTANCE,
    CONSTANT_POWER,
    CURVE,
    FCV,
    LANES,
    LIVE,
    ONE_WAY,
    OPEN,
    POWER_LAW,
    PRV,
    PSV,
    UNSETTLED,
    Devices,
    System,
    Work,
)
from .jit import inline, stage
from .lanes import load, store, where

HEAD_TOLERANCE, FLOW_TOLERANCE = 0.0005, 0.0001  # EPANET's, in feet and cfs
LEAST_GRADIENT = 1e-7
_OPEN_VALVE = 1e-6  # feet per cfs through a valve with no loss coefficient
_PIN = 1e18  # the conductance that holds a regulated node at its setting
_SETTLED_FLOW = 1e-7
_IMPOSSIBLE_LIFT = 2e4
REGULATORS_ONLY, EARLY, LATE, SOLVED = range(4)  # when statuses are checked


@inline
def _loss(
    devices: Devices, case: int, device: int, flow: float, minor: float
) -> tuple[float, float]:
    """Loss and gradient of a device that is open."""
    kind, setting, size = devices.kind[case, device], devices.setting[case, device], abs(flow)
    at_rest, resistance, power = (
        devices.law[device, 0],
        devices.law[device, 1],
        devices.law[device, 2],
    )
    if kind == POWER_LAW:
        slope = resistance * setting ** (2 - power) * max(size, 1e-6) ** (power - 1)
        return at_rest * setting**2 + slope * flow, power * slope
    if kind == CONSTANT_POWER:
        lift = resistance * setting**3 / max(flow, 1e-9)
        return -lift, lift / max(flow, 1e-9)
    if kind == CURVE:
        points, point = devices.points, devices.first_point[device]
        while point < devices.first_point[device + 1] - 2 and points[point + 1, 0] * setting < size:
            point += 1
        slope = (points[point + 1, 1] - points[point, 1]) / (
            points[point + 1, 0] - points[point, 0]
        )
        at_rest = points[point, 1] - slope * points[point, 0]
        return at_rest * setting**2 + slope * setting * flow, slope * setting
    if kind < PRV:
        minor = setting
    if minor > 0:
        return minor * size * flow, 2 * minor * size
    return _OPEN_VALVE * flow, _OPEN_VALVE


@stage
def hold_regulated_heads(system: System, work: Work, case: int) -> None:
    graph, devices = system.graph, system.devices
    for device in range(len(devices.edge)):
        kind, edge = devices.kind[case, device], devices.edge[device]
        if kind in (PRV, PSV):
            node = graph.edge_to[edge] if kind == PRV else graph.edge_from[edge]
            held = (load(work.status, edge) == ACTIVE) & (load(work.totals, LIVE) > 0.0)
            store(
                work.head, node, where(held, devices.setting[case, device], load(work.head, node))
            )


@stage
def linearise_devices(system: System, work: Work, case: int) -> None:
    graph, devices = system.graph, system.devices
    for device in range(len(devices.edge)):
        kind, edge = devices.kind[case, device], devices.edge[device]
        if kind == ONE_WAY:
            continue
        a, b, slot = graph.edge_from[edge], graph.edge_to[edge], graph.edge_slots[edge]
        setting = devices.setting[case, device]
        for lane in range(LANES):
            status, flow = work.status[edge, lane], work.flow[edge, lane]
            across = work.head[a, lane] - work.head[b, lane]
            if status == CLOSED:
                continue
            if status == OPEN or kind < PRV:
                loss, gradient = _loss(devices, case, device, flow, work.minor[slot, lane])
            elif kind == FCV:
                loss, gradient = CLOSED_RESISTANCE * (flow - setting), CLOSED_RESISTANCE
            else:  # it passes what the regulated node needed last time
                loss, gradient = across, CLOSED_RESISTANCE
                work.entries[b if kind == PRV else a, lane] += _PIN
            work.loss[slot, lane] = loss
            work.conductance[edge, lane] = 1 / max(gradient, LEAST_GRADIENT)
            work.excess[edge, lane] = loss - across


@stage
def correct_device_flows(system: System, work: Work, case: int) -> None:
    """After the edges' flows have been corrected, and before the heads are."""
    graph, devices = system.graph, system.devices
    for device in range(len(devices.edge)):
        kind, edge = devices.kind[case, device], devices.edge[device]
        a, b = graph.edge_from[edge], graph.edge_to[edge]
        for lane in range(LANES):
            status, flow = work.status[edge, lane], work.flow[edge, lane]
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


@stage
def update_statuses(system: System, work: Work, case: int, phase: int) -> None:
    """Marks the lanes in which a status changed as unsettled. Only live lanes are looked at."""
    graph, devices = system.graph, system.devices
    for device in range(len(devices.edge)):
        kind, edge = devices.kind[case, device], devices.edge[device]
        regulates = kind in (PRV, PSV)
        if not (phase != REGULATORS_ONLY or regulates or kind == CONSTANT_POWER):
            continue
        setting, way = devices.setting[case, device], devices.direction[case, device]
        slot = graph.edge_slots[edge]
        for lane in range(LANES):
            if work.totals[LIVE, lane] == 0 or work.operable[edge, lane] == 0:
                continue
            status, flow = work.status[edge, lane], work.flow[edge, lane]
            up, down = work.head[graph.edge_from[edge], lane], work.head[graph.edge_to[edge], lane]
            loss, new = work.minor[slot, lane] * flow * flow, status
            if kind == PRV:
                new = _reducing(status, flow, up - setting, down - setting, loss)
            elif kind == PSV:  # a PRV in a mirror
                new = _reducing(status, flow, setting - down, setting - up, loss)
            elif kind == FCV:
                if up - down < loss - HEAD_TOLERANCE and status == ACTIVE:
                    new = OPEN
                elif flow >= setting and up - down >= -HEAD_TOLERANCE:
                    new = ACTIVE
            elif kind == CONSTANT_POWER:  # against a closed end, EPANET stops it
                if status == CLOSED:
                    new = OPEN if up - down > _IMPOSSIBLE_LIFT else CLOSED
                elif devices.law[device, 1] * setting**3 > _IMPOSSIBLE_LIFT * flow:
                    new = CLOSED
            elif way != 0:
                drive = way * (up - down) + devices.shutoff[case, device]
                new = _one_way(status, way * flow, drive, phase)
            if new != status:
                work.status[edge, lane], work.totals[UNSETTLED, lane] = new, 1
                if status == CLOSED and not regulates:  # Newton's step from rest overshoots
                    work.flow[edge, lane] = way * first_flow(devices, device, work, slot, lane)


@inline
def first_flow(devices: Devices, device: int, work: Work, slot: int, lane: int) -> float:
    """A pump's design flow, or one foot a second."""
    return float(devices.law[device, 3] or 0.785 * work.diameter[slot, lane] ** 2)
