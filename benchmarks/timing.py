"""Timing and reporting, shared by the benchmarks."""

import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of some runs, each with SymPy's and symq's memory of results cleared."""
    from sympy.core.cache import clear_cache

    from symq import transforms
    from symq.kernel import rational

    best = float("inf")
    for _ in range(repeats):
        for cached in (rational.factors, rational.multiplied_out, transforms.decomposed):
            cached.cache_clear()
        clear_cache()
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )


def table(*headings: str) -> None:
    print()
    row(*headings)
    print("|---" * len(headings) + "|")
