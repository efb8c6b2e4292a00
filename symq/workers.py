"""Worker processes that end with their parent."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import TypeVar, cast

_SIGNAL_AT_PARENTS_DEATH = 1  # PR_SET_PDEATHSIG
_FEWEST_ITEMS = 8  # for which another process is worth its start
Item = TypeVar("Item")
Answer = TypeVar("Answer")


def cores() -> int:
    """Those that this process may use, which in a container are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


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


def side_by_side(
    work: Callable[[Item], Answer], items: Sequence[Item], advance: Callable[[float], None]
) -> list[Answer]:
    """The answers, in order. Workers take every n-th item, and this process takes the first."""
    answers = dict(enumerate(map(work, items[:1])))  # what it imports, the workers need not
    lanes = min(cores(), 4, len(items) // _FEWEST_ITEMS) if can_fork() else 0

    def serve(lane: int, pipe: Connection) -> None:
        for k in range(1 + lane, len(items), lanes):
            pipe.send((k, work(items[k])))

    workers = [Worker(partial(serve, lane)) for lane in range(lanes if lanes > 1 else 0)]
    try:
        open_pipes = [worker.pipe for worker in workers]
        while open_pipes:
            for pipe in cast(list[Connection], wait(open_pipes)):
                try:
                    answers.update([pipe.recv()])
                except (EOFError, OSError):
                    open_pipes.remove(pipe)
                advance(len(answers) / len(items))
    finally:
        for worker in workers:
            worker.stop()
    # Whatever stopped a worker early happens again here, where it can be reported.
    for k in (k for k in range(len(items)) if k not in answers):
        answers[k] = work(items[k])
        advance(len(answers) / len(items))
    return [answers[k] for k in range(len(items))]
