"""Progress on standard error: one live line in a terminal, a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_UPDATES = {True: 0.1, False: 15.0}  # in a terminal, and not
_CLEAR_LINE = "\r\x1b[K"


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a step and how long it took. Yields a function that adds to the count of work done."""
    live = sys.stderr.isatty()
    started = shown = time.monotonic()
    done = 0

    def show(text: str, *, last: bool = False) -> None:
        start, end = (_CLEAR_LINE, "\n" if last else "") if live else ("", "\n")
        print(f"{start}{label}{text}", end=end, file=sys.stderr, flush=True)

    def advance(count: int) -> None:
        nonlocal done, shown
        done += count
        if time.monotonic() - shown >= _SECONDS_BETWEEN_UPDATES[live]:
            shown = time.monotonic()
            show(f": {done:,}" + (f" of {total:,}" if total else ""))

    if live:
        show(" ...")
    try:
        yield advance
    except BaseException:
        show(": stopped", last=True)
        raise
    show(f": {time.monotonic() - started:.1f} s", last=True)


@contextmanager
def announce_compiling(then: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Explain the wait of a first use, and `then` call this. Cached code causes neither."""
    from numba.core import event

    class Notice(event.Listener):
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                text = "Compiling for this machine. That may take a minute, and is done once."
                print(f"{_CLEAR_LINE if sys.stderr.isatty() else ''}{text}", file=sys.stderr)
                then()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
