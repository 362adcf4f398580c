"""What every use of HiGHS needs."""

import contextlib
from collections.abc import Iterator

ONE_THREAD = {"threads": 1, "parallel": "off"}  # the workers are ours, and a seed must repeat


@contextlib.contextmanager
def own_scheduler() -> Iterator[None]:
    """HiGHS keeps a pool for each calling thread, and refuses a run that asks for another size.
    So drop any that the caller left, and leave none behind.
    """
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
