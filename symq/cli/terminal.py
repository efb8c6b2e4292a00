"""JSON and progress bars."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite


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
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal's standard error. Call what it gives with the fraction done."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from rich.console import Console
    from rich.progress import Progress

    # No refreshing thread, so that workers can still be forked.
    with Progress(console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task, drawn = bar.add_task(title, total=1), 0.0

        def advance(fraction: float) -> None:
            nonlocal drawn
            if time.monotonic() - drawn > 0.05:
                bar.update(task, completed=fraction, refresh=True)
                drawn = time.monotonic()

        yield advance
