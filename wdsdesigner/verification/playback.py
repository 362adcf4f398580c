"""The day's steps, kept whole so that they can be played back."""

from ..base.arrays import Ints
from ..base.control import Watch, unwatched
from ..problem.problem import Problem
from ..problem.requirements import DAY
from .session import Session
from .states import State, judged_states

_MOST_ITEMS = 2_000_000  # nodes and links, over all steps that are kept: about 200 MB


def day_states(problem: Problem, options: Ints | None, watch: Watch = unwatched) -> list[State]:
    """Every step. Of a long run of a large model, evenly spaced steps and the last."""
    day, network = problem.requirements.day, problem.network
    if day is None:
        return []
    most = max(_MOST_ITEMS // (len(network.nodes.ids) + len(network.links.ids)), 50)
    kept, every = list[State](), 1
    with Session.of_design(problem, options) as session:
        for step, state in enumerate(judged_states(session, [DAY])):
            watch("Running the day in EPANET", state.seconds, day.seconds)
            if step % every == 0:
                kept.append(state)
            if len(kept) > most:
                kept, every = kept[::2], 2 * every
    return kept if kept[-1] is state else [*kept, state]
