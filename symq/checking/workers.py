"""Running jobs under a limit on processor time, which a busy machine does not use up.

Each job yields ever better answers, and the last one counts.
"""

import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import cast

from symq.checking.findings import Finding
from symq.workers import Worker, can_fork, cores

Job = Callable[[], Iterator[Finding]]
_MOST_MEMORY = 4 << 30


class _TimeIsUp(BaseException):
    """Not an Exception, so that nothing on the way catches it."""


def _serve(jobs: Sequence[Job], seconds: float, pipe: Connection) -> None:
    """A worker stays for further jobs, because what it has cached makes them quicker."""
    import resource

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # FLINT prints when it runs out of memory
    with open("/proc/self/statm") as sizes:
        in_use = int(sizes.read().split()[0]) * resource.getpagesize()
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_AS, (in_use + _MOST_MEMORY,) * 2)
    signal.signal(signal.SIGPROF, signal.SIG_DFL)  # which ends it, even inside a library
    while True:
        job = jobs[pipe.recv()]
        signal.setitimer(signal.ITIMER_PROF, seconds)
        for answer in job():
            pipe.send(answer)
        signal.setitimer(signal.ITIMER_PROF, 0)
        pipe.send(None)


def _in_this_process(job: Job, seconds: float) -> Finding | None:
    """Without processes, the clock is read between Python calls."""
    deadline, answer = time.thread_time() + seconds, None

    def watch(*_: object) -> None:
        if time.thread_time() > deadline:
            raise _TimeIsUp

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        for latest in job():
            answer = latest
    except _TimeIsUp:
        pass
    finally:
        sys.setprofile(before)
    return answer


def run(jobs: Sequence[Job], seconds: float) -> Iterator[tuple[int, Finding | None]]:
    """Each job's number and its last answer in time, or None, in the order in which they end."""
    if not can_fork():
        yield from ((number, _in_this_process(job, seconds)) for number, job in enumerate(jobs))
        return
    waiting = deque(range(len(jobs)))
    workers: dict[Connection, Worker] = {}
    busy: dict[Connection, tuple[int, Finding | None]] = {}  # a job, and its answer so far
    try:
        while waiting or busy:
            while waiting and len(busy) < min(cores(), 4):
                if not (idle := [pipe for pipe in workers if pipe not in busy]):
                    worker = Worker(partial(_serve, jobs, seconds))
                    workers[worker.pipe], idle = worker, [worker.pipe]
                idle[0].send(waiting[0])
                busy[idle[0]] = waiting.popleft(), None
            for pipe in cast(list[Connection], wait(list(busy))):
                number, answer = busy.pop(pipe)
                try:
                    latest = pipe.recv()
                except (EOFError, OSError):
                    latest = None
                    workers.pop(pipe).stop()
                if latest is None:
                    yield number, answer
                else:
                    busy[pipe] = number, latest
    finally:
        for worker in workers.values():
            worker.stop()
