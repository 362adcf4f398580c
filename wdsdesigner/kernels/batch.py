"""The entry points: many designs solved, and many pipes' losses found."""

from ..base.arrays import Floats, Ints
from .arrays import LANES, SCORES, Index, OptionRows, Request, System, Work
from .headloss import pipe_loss
from .jit import kernel
from .lanes import gather, load, store
from .newton import TOLERANCE, begin_case, solve_case
from .scoring import clear_scores, judge_case, load_slots, rate_resilience


@kernel
def solve_designs(
    system: System, work: Work, designs: Ints, request: Request, first: int, last: int
) -> int:
    """Returns -1, or the first design that names an option which does not exist."""
    for block in range(first, last, LANES):
        used = min(LANES, last - block)
        for lane in range(LANES):
            design = block + min(lane, used - 1)
            for decision in range(len(system.counts)):
                option = designs[design, decision]
                if not 0 <= option < system.counts[decision]:
                    return design
                work.option[decision, lane] = option
        load_slots(system, work, block == first or len(request.scale) > 0)
        for slot in range(len(request.scale)):
            store(work.resistance, slot, load(work.resistance, slot) * request.scale[slot])
            store(work.minor, slot, load(work.minor, slot) * request.scale[slot])
        clear_scores(work)
        for case in range(len(system.cases.offset)):
            begin_case(system, work, case, request.start)
            solve_case(system, work, case, TOLERANCE)
            judge_case(system, work, case)
            if request.resilience:
                rate_resilience(system, work, case)
            for i in range(len(request.watched)):
                for lane in range(used):
                    request.heads[block + lane, case, i] = work.head[request.watched[i], lane]
            for edge in range(request.flows.shape[2]):
                for lane in range(used):
                    request.flows[block + lane, case, edge] = work.flow[edge, lane]
            for device in range(request.devices.shape[2]):
                edge = system.devices.edge[device]
                for lane in range(used):
                    request.devices[block + lane, case, device, 0] = work.status[edge, lane]
                    request.devices[block + lane, case, device, 1] = work.conductance[edge, lane]
        for score in range(SCORES):
            for lane in range(used):
                request.scores[score, block + lane] = work.totals[score, lane]
    return -1


@kernel
def find_losses(
    formula: int, options: OptionRows, rows: Index, flows: Floats, losses: Floats, gradients: Floats
) -> None:
    """All four arrays are [block, lane]."""
    for block in range(len(rows)):
        loss, gradient = pipe_loss(
            formula,
            gather(options.resistance, 0, rows, block),
            gather(options.minor, 0, rows, block),
            gather(options.roughness, 0, rows, block),
            gather(options.reynolds, 0, rows, block),
            load(flows, block),
        )
        store(losses, block, loss)
        store(gradients, block, gradient)
