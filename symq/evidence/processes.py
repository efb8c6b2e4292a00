"""Worker processes that end with their parent."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

_SIGNAL_AT_PARENTS_DEATH = 1  # PR_SET_PDEATHSIG


def can_fork() -> bool:
    """Not beside other threads, nor in the worker of a pool, which may have no children."""
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and is_alone


class Worker:
    """A forked process that runs `serve` with the other end of `pipe`."""

    def __init__(self, serve: Callable[[Connection], None]) -> None:
        context, parent = multiprocessing.get_context("fork"), os.getpid()
        self.pipe, theirs = context.Pipe()

        def live() -> None:
            with suppress(BaseException):
                ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
                if os.getppid() == parent:  # it may have died already
                    serve(theirs)

        self._process = context.Process(target=live, daemon=True)
        self._process.start()
        theirs.close()

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()
