"""Examining claims side by side, one process for each core."""

import io
import pickle
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import cast

from symq.kernel.claims import Claim, with_cited
from symq.kernel.terms import Quantity, RandomTime
from symq.proving.verdicts import Result, Verifier, examine
from symq.workers import Worker, can_fork, cores

# What parent and forked child both hold. These are known by identity, so they cannot be copied.
_shared: dict[int, object] = {}
_verifier = Verifier()
_FEWEST_CLAIMS = 12  # for which another process is worth its start


class _Sender(pickle.Pickler):
    def persistent_id(self, value: object) -> int | None:
        return id(value) if id(value) in _shared else None


class _Receiver(pickle.Unpickler):
    def persistent_load(self, number: int) -> object:
        return _shared[number]


def _work(claims: list[Claim], pipe: Connection) -> None:
    while True:
        buffer = io.BytesIO()
        _Sender(buffer).dump(examine(claims[pipe.recv()]))
        pipe.send_bytes(buffer.getvalue())


def verify_all(claims: Sequence[Claim]) -> Iterator[Result]:
    """The results, each as soon as those of the claims that it cites are in."""
    needed = [claim for claim in with_cited(claims) if claim not in _verifier.examined]
    workers = min(len(needed) // _FEWEST_CLAIMS, cores())
    waiting = {claim: set(with_cited([claim])) for claim in claims}
    for result in _examined(needed, workers) if workers > 1 and can_fork() else ():
        _verifier.examined[result.claim] = result
        for claim in [c for c, needs in waiting.items() if needs <= _verifier.examined.keys()]:
            del waiting[claim]
            yield _verifier(claim)
    # Whatever stopped a worker early happens again here, where it can be reported.
    yield from map(_verifier, waiting)


def _examined(claims: list[Claim], workers: int) -> Iterator[Result]:
    """Neighbours share much of their work, so each process takes a stretch of the claims. When
    it is done, it takes from the far end of the longest stretch that is left."""
    kinds = (kind for base in (Quantity, RandomTime) for kind in base.__subclasses__())
    _shared.update({id(known): known for known in (*kinds, *claims)})
    lanes = [Worker(partial(_work, claims)) for _ in range(workers)]
    stretches: dict[Connection, deque[int]] = {}
    for lane, worker in enumerate(lanes):
        own = deque(k for k in range(len(claims)) if k * workers // len(claims) == lane)
        stretches[worker.pipe] = own
        worker.pipe.send(own.popleft())
    try:
        busy = list(stretches)
        while busy:
            for pipe in cast(list[Connection], wait(busy)):
                busy.remove(pipe)
                with suppress(EOFError, OSError):
                    yield _Receiver(io.BytesIO(pipe.recv_bytes())).load()
                    if longest := max(stretches.values(), key=len):
                        pipe.send(stretches[pipe].popleft() if stretches[pipe] else longest.pop())
                        busy.append(pipe)
    finally:
        for worker in lanes:
            worker.stop()
