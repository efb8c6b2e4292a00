"""Running jobs under a time limit. Each job yields ever better answers, and the last one counts."""

import multiprocessing
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from symq.evidence.parallel import can_fork

Job = Callable[[], Iterator[Any]]
_MOST_MEMORY = 4 << 30


def _serve(jobs: Sequence[Job], pipe: Any) -> None:
    """A worker stays for further jobs, because what it has cached makes them quicker."""
    import resource

    with suppress(BaseException):
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # FLINT prints when it runs out of memory
        with open("/proc/self/statm") as sizes:
            in_use = int(sizes.read().split()[0]) * resource.getpagesize()
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_AS, (in_use + _MOST_MEMORY,) * 2)
        while True:
            for answer in jobs[pipe.recv()]():
                pipe.send(answer)
            pipe.send(None)


def _in_this_process(job: Job, seconds: float) -> Any:
    """Without processes, the clock is read between Python calls."""
    deadline, answer = time.monotonic() + seconds, None

    def watch(*_: Any) -> None:
        if time.monotonic() > deadline:
            raise TimeoutError

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        for latest in job():
            answer = latest
    except TimeoutError:
        pass
    finally:
        sys.setprofile(before)
    return answer


def run(jobs: Sequence[Job], seconds: float) -> Iterator[tuple[int, Any]]:
    """Each job's number and its last answer in time, or None, in the order in which they end."""
    if not can_fork():
        yield from ((number, _in_this_process(job, seconds)) for number, job in enumerate(jobs))
        return
    context, waiting = multiprocessing.get_context("fork"), deque(range(len(jobs)))
    processes: dict[Any, Any] = {}
    busy: dict[Any, tuple[int, float, Any]] = {}  # a job, its deadline and its answer so far
    try:
        while waiting or busy:
            while waiting and len(busy) < min(os.cpu_count() or 1, 4):
                if not (idle := [pipe for pipe in processes if pipe not in busy]):
                    ours, theirs = context.Pipe()
                    processes[ours], idle = (
                        context.Process(target=_serve, args=(jobs, theirs), daemon=True),
                        [ours],
                    )
                    processes[ours].start()
                    theirs.close()
                idle[0].send(waiting[0])
                busy[idle[0]] = waiting.popleft(), time.monotonic() + seconds, None
            ready = wait(
                list(busy),
                max(0, min(deadline for _, deadline, _ in busy.values()) - time.monotonic()),
            )
            for pipe, (number, deadline, answer) in list(busy.items()):
                is_lost, latest = pipe not in ready and time.monotonic() > deadline, answer
                try:
                    latest = pipe.recv() if pipe in ready else answer
                except (EOFError, OSError):
                    is_lost = True
                if is_lost:
                    _stop(pipe, processes.pop(pipe))
                if is_lost or (pipe in ready and latest is None):
                    del busy[pipe]
                    yield number, answer
                else:
                    busy[pipe] = number, deadline, latest
    finally:
        for pipe, process in processes.items():
            _stop(pipe, process)


def _stop(pipe: Any, process: Any) -> None:
    process.kill()
    process.join()
    pipe.close()
