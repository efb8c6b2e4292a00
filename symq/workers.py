"""Running jobs in worker processes, which end with their parent.

A `recipe` is a picklable function that gives a list of jobs. A job yields ever better answers, and
the last one counts. A forked worker inherits the list. Where forking is unsafe, as on macOS and
Windows or beside another thread, a fresh interpreter follows the recipe, and is kept for later.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from math import inf
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Generic, NoReturn, TypeVar

import psutil

from symq.errors import SymqError

Answer = TypeVar("Answer")
Job = Callable[[], Iterable[Answer]]
Recipe = Callable[[], Sequence[Job[Answer]]]

_MOST_MEMORY = 4 << 30  # bytes that a job with a time limit may take
_GLANCE = 0.05  # seconds between two looks at the limits, or at the parent
_FORK_SECONDS, _SPAWN_SECONDS = 0.05, 1.5  # about what a worker costs before it is of use
_START = """import sys; sys.path[:] = sys.argv[3:]
import multiprocessing, symq.workers
pipe = type(multiprocessing.Pipe()[0])(int(sys.argv[1]))
symq.workers._serve(pipe, int(sys.argv[2]), [])"""


class NoWorker(SymqError):
    """A worker could not be started, or could not follow the recipe."""


def cores() -> int:
    """Those that this process may use, which in a container are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def can_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1


def _serve(pipe: Connection, parent: int, jobs: Sequence[Job[object]]) -> NoReturn:
    """A worker's life. It is sent a recipe, or the number of a job. None ends its answers."""

    def end_with_the_parent(first: int) -> None:
        while os.getppid() == first and psutil.pid_exists(parent):
            time.sleep(_GLANCE)
        os._exit(0)

    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # FLINT prints when it runs out of memory
        threading.Thread(target=end_with_the_parent, args=[os.getppid()], daemon=True).start()
        while True:
            if isinstance(order := pipe.recv(), int):
                for answer in jobs[order]():
                    pipe.send(answer)
                pipe.send(None)
            else:
                if order:
                    os.chdir(order[0])
                    jobs = pickle.loads(order[1])()
                pipe.send((os.getpid(), len(jobs)))
    finally:
        os._exit(0)  # the parent sees to what was left undone, and reports it


class _Worker:
    """Forked if it is given the jobs, and else a fresh interpreter."""

    def __init__(self, jobs: Sequence[Job[object]] | None = None) -> None:
        self.pipe, theirs = Pipe()
        handle, parent = theirs.fileno(), os.getpid()
        self.is_forked, self.is_ready = jobs is not None, False
        if jobs is not None:
            self.process = psutil.Process(os.fork() or _serve(theirs, parent, jobs))
        else:
            command = [sys.executable, "-c", _START, str(handle), str(parent), *map(str, sys.path)]
            if sys.platform == "win32":
                os.set_handle_inheritable(handle, True)
                handed = {"close_fds": False}
            else:
                handed = {"pass_fds": [handle]}
            self.process = psutil.Popen(command, stdin=subprocess.DEVNULL, **handed)
        self._working = self.process  # on Windows, a child of the one that was started
        theirs.close()

    def begin(self, number: int, count: int) -> None:
        """The job of this number, of so many."""
        try:
            if not self.is_ready:
                pid, found = self.pipe.recv()
                if found != count:
                    raise NoWorker("the input changed while it was being read; try again")
                self._working, self.is_ready = psutil.Process(pid), True
            self._at_first = self._usage()
            self.pipe.send(number)
        except (EOFError, OSError, psutil.Error):
            raise NoWorker(f"a worker process of {sys.executable} ended at its start") from None

    def _usage(self) -> tuple[float, int]:
        return sum(self._working.cpu_times()[:2]), self._working.memory_info().rss

    def is_past(self, seconds: float) -> bool:
        with suppress(psutil.Error):  # it has ended, which its pipe will show
            (now, memory), (start, before) = self._usage(), self._at_first
            return now - start > seconds or memory - before > _MOST_MEMORY
        return False

    def stop(self) -> None:
        for process in (self._working, self.process):
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()
        self.pipe.close()


_idle: dict[int, list[_Worker]] = {}  # by process, since a fork must not use its parent's


@atexit.register
def _stop_the_idle() -> None:
    for worker in _idle.pop(os.getpid(), []):
        worker.stop()


class Pool(Generic[Answer]):
    """Use it in a `with`. Fresh interpreters start on the recipe at once, if `early`."""

    def __init__(self, recipe: Recipe[Answer], size: int, early: bool = False) -> None:
        self._recipe, self._size, self._forks = recipe, min(size, cores()), can_fork()
        self._free: list[_Worker] = []
        self._busy: dict[_Worker, tuple[int, Answer | None]] = {}  # a job, and its answer so far
        if early and not self._forks:
            self._free = [self._start([]) for _ in range(self._size)]

    def __enter__(self) -> "Pool[Answer]":
        return self

    def __exit__(self, *_: object) -> None:
        for worker in (*self._busy, *self._free):
            if worker.is_forked or worker in self._busy or not worker.is_ready:
                worker.stop()
            else:
                _idle.setdefault(os.getpid(), []).append(worker)

    def _start(self, jobs: Sequence[Job[Answer]]) -> _Worker:
        try:
            if self._forks:
                (worker := _Worker(jobs)).pipe.send(())
                return worker
            order, worker = (os.getcwd(), pickle.dumps(self._recipe)), _kept() or _Worker()
            worker.is_ready = False
            worker.pipe.send(order)
        except (OSError, pickle.PicklingError, AttributeError) as error:
            raise NoWorker(f"cannot start a worker process: {error}") from None
        return worker

    def run(
        self, jobs: Sequence[Job[Answer]], numbers: Sequence[int], seconds: float = inf
    ) -> Iterator[tuple[int, Answer | None]]:
        """Each number with its job's last answer, or None, as they end. A job is stopped after so
        much processor time, which a busy machine does not use up.

        Neighbours share much of their work, so each worker takes a stretch of the jobs. When it is
        done, it takes from the far end of the longest stretch that is left."""
        lanes = min(self._size, len(numbers))
        ends = [len(numbers) * lane // lanes for lane in range(1, lanes + 1)]
        stretches = [deque(numbers[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
        lane_of: dict[_Worker, deque[int]] = {}
        while self._busy or any(stretches):
            wanted = min(lanes - len(self._busy), sum(map(len, stretches)))
            self._free += [self._start(jobs) for _ in range(wanted - len(self._free))]
            for _ in range(wanted):
                taken = [lane_of[other] for other in self._busy]
                own = next(s for s in stretches if not any(s is other for other in taken))
                number = own.popleft() if own else max(stretches, key=len).pop()
                worker = self._free.pop()
                lane_of[worker], self._busy[worker] = own, (number, None)
                worker.begin(number, len(jobs))
            yield from self._ended(seconds)

    def _ended(self, seconds: float) -> Iterator[tuple[int, Answer | None]]:
        ready = wait([worker.pipe for worker in self._busy], _GLANCE)
        for worker, (number, answer) in list(self._busy.items()):
            try:
                if worker.pipe not in ready:
                    if seconds < inf and worker.is_past(seconds):
                        raise TimeoutError
                    continue
                if (latest := worker.pipe.recv()) is not None:
                    self._busy[worker] = number, latest
                    continue
                self._free.append(worker)
            except (EOFError, OSError):
                worker.stop()
            del self._busy[worker]
            yield number, answer


def _kept() -> _Worker | None:
    """An idle worker that is still alive."""
    with suppress(IndexError):
        while (worker := _idle.get(os.getpid(), []).pop()).pipe.poll():
            worker.stop()
        return worker
    return None


def side_by_side(recipe: Recipe[Answer], most: int) -> Iterator[tuple[int, Answer]]:
    """Each job's number and its one answer, as they end. Workers join in if the rest is worth
    their start. Whatever stops a worker happens again in this process, where it is reported."""
    jobs, cost = recipe(), _FORK_SECONDS if can_fork() else _SPAWN_SECONDS
    left, start = dict(enumerate(jobs)), inf

    def here(number: int) -> tuple[int, Answer]:
        *_, answer = left.pop(number)()
        return number, answer

    for done in range(len(jobs)):
        spent = time.monotonic() - start
        if cores() > 1 and spent > cost / 4 and spent * len(left) > 3 * cost * (done - 1):
            break
        yield here(done)
        start = min(start, time.monotonic())  # the first job pays for imports
    with suppress(NoWorker), Pool(recipe, most) as pool:
        for number, answer in pool.run(jobs, [*left]):
            if answer is not None:
                del left[number]
                yield number, answer
    yield from map(here, [*left])
