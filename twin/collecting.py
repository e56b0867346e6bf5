"""Python's garbage collector, in the processes that are our own. A library leaves its caller's as it is."""

import gc

_ALLOCATIONS = 20_000


def collect_less_often() -> None:
    """By default it scans all objects again and again while the large libraries load, for half a second in all."""
    gc.set_threshold(_ALLOCATIONS)
