"""The many cases of a sweep, solved on several cores and given in order."""

import contextlib
import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from .session import Session
from .states import State, judged_states

_BATCH_LINKS = 250_000  # cases times links in a batch: about 25 MB, and one cold start
_LARGEST_BATCH = 64


def swept_states(
    session: Session, another: Callable[[], Session], cases: Sequence[int], workers: int
) -> Generator[State, None, None]:
    """Each batch starts cold, so that no state depends on the number of workers."""
    size = min(max(_BATCH_LINKS // len(session.origin), 1), _LARGEST_BATCH)
    batches = [cases[first : first + size] for first in range(0, len(cases), size)]
    if workers == 1 or len(batches) < 2 * workers:
        for batch in batches:
            yield from judged_states(session, batch, follow_on=True)
        return
    local, ended, pending = threading.local(), threading.Event(), deque[Future[list[State]]]()
    with contextlib.ExitStack() as sessions:

        def solve(batch: Sequence[int]) -> list[State]:
            if not hasattr(local, "session"):
                local.session = sessions.enter_context(another())
            cases = itertools.takewhile(lambda _: not ended.is_set(), batch)
            return list(judged_states(local.session, cases, follow_on=True))

        pool = ThreadPoolExecutor(workers, "wdsdesigner-sweep")
        try:
            for batch in batches:
                pending.append(pool.submit(solve, batch))
                if len(pending) > workers:
                    yield from pending.popleft().result()
            while pending:
                yield from pending.popleft().result()
        finally:
            ended.set()
            pool.shutdown(cancel_futures=True)
