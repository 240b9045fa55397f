"""How threads share the cores."""

import os
import sys
from contextlib import suppress

_NICENESS = 5  # a quarter of a core, beside a thread or a program that wants all of it


def usable_cores() -> int:
    """Those that this process may run on, which in a container can be few of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def give_way() -> None:
    """Let the other threads go first. Only on Linux does a thread have a priority of its own."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)
