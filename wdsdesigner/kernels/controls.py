"""What switches devices: a design's choices, simple controls, and tanks that are full or empty."""

from .arrays import ACTIVE, CLOSED, CONVERGED, DUE, LANES, LIVE, OPEN, Graph, Work
from .devices import HEAD_TOLERANCE, first_flow, interpolate
from .jit import inline, stage
from .plant_arrays import (
    ABOVE,
    BARRED,
    BELOW,
    CLOCK,
    CONSTANT_POWER,
    CURVE,
    DAY_SECONDS,
    DEMAND,
    PIPE,
    POWER_LAW,
    PSV,
    TIMER,
    Plant,
    Records,
)

_SHUT_FLOW = 1e-5  # cfs; more than leaks through a closed link


@stage
def command(
    graph: Graph, work: Work, plant: Plant, device: int, lane: int, status: float, setting: float
) -> None:
    state, edge = plant.device_state[device, lane], plant.devices[device].edge
    was = work.status[edge, lane]
    state.setting, state.says_open, work.operable[edge, lane] = setting, False, status
    if state.kind == POWER_LAW:
        state.speed_factor = (
            1.0 if setting == 1 else max(setting, 1e-9) ** (2 - plant.laws[state.law].power)
        )
    # Held at its setting, a PSV could push more into a closed zone than the zone draws.
    work.status[edge, lane] = OPEN if status == ACTIVE and state.kind == PSV else status
    if was == CLOSED and status != CLOSED:
        work.flow[edge, lane] = first_flow(plant, state, work, graph.edge_slots[edge], lane)


@inline
def changes(
    work: Work, plant: Plant, device: int, lane: int, status: float, setting: float
) -> bool:
    """Whether a command would be a new one."""
    state = plant.device_state[device, lane]
    has_setting = status == ACTIVE or POWER_LAW <= state.kind <= CURVE
    differs = work.operable[plant.devices[device].edge, lane] != status
    return bool(not state.held and (differs or (has_setting and state.setting != setting)))


@stage
def volume_at(plant: Plant, shape: Records, head: float) -> float:
    """Beyond a volume curve's ends, as a cylinder."""
    level = head - shape.bottom
    if shape.first == shape.last:
        return float(level * shape.area)
    below = min(level - plant.points[shape.first, 0], 0.0) * shape.area
    return float(below + interpolate(plant.points, shape.first, shape.last, level, 0))


@stage
def begin_plant(graph: Graph, work: Work, plant: Plant, case: int, is_cold: bool) -> None:
    """Each lane's laws and shapes as its design chose them, and the case's settings and heads."""
    for source in range(len(plant.sources)):
        own = plant.sources[source]
        for lane in range(LANES):
            state = plant.source_state[source, lane]
            state.shape, state.inflow = own.first_shape + work.option[own.decision, lane], 0.0
            head = work.head[graph.free_nodes + source, lane] = plant.source_head[case, state.shape]
            state.volume = volume_at(plant, plant.shapes[state.shape], head) if own.is_tank else 0.0
    for device in range(len(plant.devices)):
        own = plant.devices[device]
        for lane in range(LANES):
            state, status = plant.device_state[device, lane], work.status[own.edge, lane]
            state.law, state.way = own.first_law + work.option[own.decision, lane], own.way
            law = plant.laws[state.law]
            absent = law.design_flow < 0
            for source in (own.source_from, own.source_to):
                absent |= (
                    source >= 0 and plant.shapes[plant.source_state[source, lane].shape].absent > 0
                )
            state.kind, state.held = law.kind, absent or plant.held[case, device] > 0
            setting = plant.setting[case, state.law]
            if law.kind == DEMAND:
                status = ACTIVE if setting > 0 else CLOSED
            command(graph, work, plant, device, lane, CLOSED if absent else status, setting)
            if (law.design_flow > 0 or law.kind == DEMAND) and (
                is_cold or work.flow[own.edge, lane] < 1e-3
            ):
                work.flow[own.edge, lane] = first_flow(plant, state, work, 0, lane)
            was_shut = not is_cold and abs(work.flow[own.edge, lane]) < _SHUT_FLOW
            if law.kind == PIPE and own.way and was_shut:  # a check valve
                work.status[own.edge, lane] = CLOSED
    for lane in range(LANES):
        plant.clock[lane] = plant.seconds[case]


@stage
def fire_controls(graph: Graph, work: Work, plant: Plant, lane: int) -> None:
    """Those on time and on a tank's level, in the order in which they are listed."""
    now = plant.clock[lane]
    for control in plant.controls:
        source = control.node - graph.free_nodes
        if control.trigger == TIMER:
            fires = now == control.threshold
        elif control.trigger == CLOCK:
            fires = (now + plant.start_clock) % DAY_SECONDS == control.threshold
        elif not 0 <= source < len(plant.sources):
            fires = False
        elif plant.sources[source].is_tank:  # within a second's flow
            state = plant.source_state[source, lane]
            shape = plant.shapes[state.shape]
            excess = state.volume - volume_at(plant, shape, shape.bottom + control.threshold)
            sign = 1.0 if control.trigger == BELOW else -1.0
            fires = not shape.absent and sign * excess <= abs(state.inflow) + 1e-6
        else:  # EPANET compares volumes, and a reservoir's is always zero
            fires = True
        if fires and changes(work, plant, control.device, lane, control.status, control.setting):
            command(graph, work, plant, control.device, lane, control.status, control.setting)


@stage
def bar_at_tanks(graph: Graph, work: Work, plant: Plant, lane: int, overdraws: bool) -> None:
    """Nothing enters a full tank or leaves an empty one.

    With `overdraws`, a tank that must not empty goes on supplying, to show how far it fails.
    """
    for device in range(len(plant.devices)):
        own, state = plant.devices[device], plant.device_state[device, lane]
        no_forward, no_backward = False, own.way > 0
        for end, source in enumerate((own.source_from, own.source_to)):
            if source >= 0:
                shape = plant.shapes[plant.source_state[source, lane].shape]
                head = work.head[graph.free_nodes + source, lane]
                empty = head <= shape.empty and not (overdraws and shape.lowest > shape.empty)
                full = head >= shape.full and not shape.overflows
                no_forward |= full if end else empty
                no_backward |= empty if end else full
        way = BARRED if no_forward and no_backward else 1.0 * no_backward - no_forward
        order = work.operable[own.edge, lane]
        if way == BARRED:
            work.status[own.edge, lane] = CLOSED
        elif (way != state.way or state.kind == CONSTANT_POWER) and work.status[
            own.edge, lane
        ] == CLOSED:
            command(graph, work, plant, device, lane, order, state.setting)
        state.way = way


@stage
def fire_switches(graph: Graph, work: Work, plant: Plant) -> bool:
    """The controls on a junction's pressure. Leaves live just the lanes in which one acted."""
    acted = False
    for lane in range(LANES):
        work.totals[LIVE, lane] = 0
        if not (work.totals[DUE, lane] and work.totals[CONVERGED, lane]):
            continue
        for control in plant.controls:
            if control.trigger > ABOVE or 0 <= control.node - graph.free_nodes < len(plant.sources):
                continue
            excess = work.head[control.node, lane] - control.threshold
            fires = (excess if control.trigger == BELOW else -excess) <= HEAD_TOLERANCE
            state = plant.device_state[control.device, lane]
            if POWER_LAW <= state.kind <= CURVE:  # of a pump, EPANET compares the speed alone
                fires &= state.setting != control.setting
            if fires and changes(
                work, plant, control.device, lane, control.status, control.setting
            ):
                command(graph, work, plant, control.device, lane, control.status, control.setting)
                if state.way == BARRED:
                    work.status[plant.devices[control.device].edge, lane] = CLOSED
                work.totals[LIVE, lane], acted = 1, True
    return acted
