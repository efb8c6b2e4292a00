"""Verifying several papers at once, one process for each core."""

import io
import multiprocessing
import os
import pickle
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from symq.evidence.verdicts import Result, Verifier
from symq.kernel.claims import Claim
from symq.kernel.terms import Quantity, RandomTime

# What parent and forked child both hold. These are known by identity, so they cannot be copied.
_shared: dict[int, Any] = {}
_verifier = Verifier()


class _Sender(pickle.Pickler):
    def persistent_id(self, value: Any) -> int | None:
        return id(value) if id(value) in _shared else None


class _Receiver(pickle.Unpickler):
    def persistent_load(self, number: int) -> Any:
        return _shared[number]


def can_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1


def _share(claim: Claim) -> None:
    if id(claim) not in _shared:
        _shared[id(claim)] = claim
        for other in claim.cited:
            _share(other)


def _work(claims: list[Claim], pipe: Any) -> None:
    with suppress(BaseException):
        for claim in claims:
            buffer = io.BytesIO()
            _Sender(buffer).dump(_verifier(claim))
            pipe.send_bytes(buffer.getvalue())


def verify_all(claims: Sequence[Claim]) -> Iterator[Result]:
    """The results, as they come. A paper stays in one process, since its claims cite each other."""
    papers = list(dict.fromkeys(claim.id.partition("/")[0] for claim in claims))
    workers = min(len(papers), os.cpu_count() or 1)
    if workers < 2 or not can_fork():
        yield from map(_verifier, claims)
        return
    _shared.update(
        {id(kind): kind for base in (Quantity, RandomTime) for kind in base.__subclasses__()}
    )
    for claim in claims:
        _share(claim)
    context = multiprocessing.get_context("fork")
    lanes: dict[Any, tuple[Any, list[Claim]]] = {}
    for lane in range(workers):
        mine = [c for c in claims if papers.index(c.id.partition("/")[0]) % workers == lane]
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=_work, args=(mine, theirs), daemon=True)
        process.start()
        theirs.close()
        lanes[ours] = process, mine
    try:
        while lanes:
            ready: list[Any] = wait(list(lanes))
            for pipe in ready:
                process, pending = lanes[pipe]
                try:
                    yield _Receiver(io.BytesIO(pipe.recv_bytes())).load()
                    pending.pop(0)
                except EOFError:
                    lanes.pop(pipe)[0].join()
                    # Whatever stopped a worker early happens again here, where it can be reported.
                    yield from map(_verifier, pending)
    finally:
        for process, _ in lanes.values():
            process.kill()
