"""JSON and progress bars."""

import json
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite

_PATIENCE = 1.5  # seconds, after the half second of starting up


def print_json(value: object) -> None:
    """Strict JSON has no infinity, so a number that is not finite becomes null."""

    def finite(item: object) -> object:
        if isinstance(item, dict):
            return {key: finite(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [finite(entry) for entry in item]
        return None if isinstance(item, float) and not isfinite(item) else item

    print(json.dumps(finite(value), indent=2, allow_nan=False))


@contextmanager
def progress(title: str, is_forking: bool = True) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal's standard error. Call what it gives with the fraction done.

    Unless the work forks, which it cannot beside a thread, the bar comes after two seconds and
    moves by itself.
    """
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=not is_forking
    )
    task, drawn, delay = bar.add_task(title, total=None), 0.0, threading.Timer(_PATIENCE, bar.start)

    def advance(fraction: float) -> None:
        nonlocal drawn
        if time.monotonic() - drawn > 0.05:
            bar.update(task, total=1, completed=min(fraction, 0.999), refresh=is_forking)
            drawn = time.monotonic()

    (bar if is_forking else delay).start()
    try:
        yield advance
    finally:
        if not is_forking:
            delay.cancel()
            delay.join()
        bar.stop()
