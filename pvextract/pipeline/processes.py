"""Workers that are processes on this machine, for work that runs in Python itself.

`multiprocessing` will not do: forking is unsafe once polars has threads, and spawning runs the
user's own script again. These processes end when their input closes, so also if the run is killed.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from typing import Any

from pvextract.errors import PvextractError
from pvextract.pipeline.workers import Workers


@contextmanager
def local_processes(count: int) -> Iterator[Workers]:
    """The function, the items and the results must be fit for pickling."""
    idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()

    def call(function: Callable[[Any], Any], item: Any) -> Any:
        process = idle.get()
        try:
            return _ask(process, function, item)
        finally:
            idle.put(process)

    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "POLARS_MAX_THREADS": "1"}
    with ExitStack() as stack:
        for _ in range(count):
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
            )
            idle.put(stack.enter_context(process))
        pool = stack.enter_context(ThreadPoolExecutor(count))
        yield Workers(count, lambda function, item: pool.submit(call, function, item).result)


def _ask(process: subprocess.Popen[bytes], function: Callable[[Any], Any], item: Any) -> Any:
    assert process.stdin and process.stdout
    try:
        pickle.dump((function, item), process.stdin)
        process.stdin.flush()
        result, error = pickle.load(process.stdout)
    except (OSError, ValueError, EOFError, pickle.UnpicklingError):  # ValueError: it is closed
        with suppress(OSError):
            process.stdin.close()
        raise PvextractError(
            f"A worker process ended with code {process.wait()}, perhaps for lack of memory. "
            "Set `threads = 1` under [run] in fleet.toml to do without such processes."
        ) from None
    if error is not None:
        raise error
    return result


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the run to handle
    # Whatever a library prints must not get among the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError), answers:
        while True:
            function, item = pickle.load(sys.stdin.buffer)
            try:
                answer = pickle.dumps((function(item), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
            answers.write(answer)
            answers.flush()


if __name__ == "__main__":
    _serve()
