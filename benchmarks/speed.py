"""Speed beside peers in one run, and its growth with size. Exits 1 if a target is missed."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import peers
import sympy as sp
from timing import row, seconds, table

import symq

missed: list[str] = []


def beside(work: str, ours: float, peer: str, theirs: float, most: float) -> None:
    """The target is that our time is at most `most` times the peer's."""

    def said(ratio: float) -> str:
        return f"{ratio:.2g}× its time" if most > 1 else f"{1 / ratio:.0f}× faster"

    row(work, f"{1000 * ours:.3g} ms", peer, said(ours / theirs), said(most))
    missed.extend([work] * (ours > most * theirs))


def tail(rates: Sequence[float], customers: int, x: np.ndarray) -> np.ndarray:
    return symq.Cyclic(rates, customers).cycle_time.numeric().sf(x)


def span(rates: Sequence[float], customers: int, points: int) -> np.ndarray:
    return np.linspace(0, 4 * symq.Cyclic(rates, customers).cycle_time.numeric().mean(), points)


def against_peers() -> None:
    table("Work", "Time", "Beside", "Result", "Target")
    cases: list[tuple[str, Sequence[float], int]] = [
        ("rates 1, 2, 3", [1, 2, 3], 2),
        ("20 rates 1% apart", [1 + k / 100 for k in range(20)], 5),
        ("5 equal rates", [2] * 5, 10),
    ]
    for name, rates, most in cases:
        x = span(rates, 10, 100_000)
        bare = seconds(partial(peers.closed_form_sf, rates, 10, x))
        beside(
            f"`sf`, 100,000 points, {name}",
            seconds(partial(tail, rates, 10, x)),
            "closed form",
            bare,
            most,
        )

    x = np.linspace(0.02, 20, 1000)
    ours = seconds(lambda: symq.Cyclic([2] * 4, 10).cycle_time.numeric().cdf(x))
    beside(
        "`cdf`, 1,000 points, 4 equal rates",
        ours,
        "LINE",
        seconds(lambda: peers.line_cdf([2] * 4, 10, x), 2),
        1 / 300,
    )

    s, t = sp.symbols("s t", positive=True)
    factors = [rate / (rate + s) for rate in sp.symbols("mu1:31", positive=True)]
    ours = seconds(lambda: symq.partial_fractions(sp.Mul(*factors), s))
    theirs = seconds(lambda: sp.apart(sp.Mul(*factors[:6]), s), 1)
    beside("`partial_fractions`, 30 symbols", ours, "`apart`, 6 symbols", theirs, 1 / 3)

    transform = sp.factor(symq.Cyclic([1, 2, 3], 10).cycle_time.lst(s))
    ours = seconds(lambda: symq.Cyclic([1, 2, 3], 10).cycle_time.pdf(t))
    theirs = seconds(lambda: sp.inverse_laplace_transform(transform, s, t), 2)
    beside("Exact density, rates 1, 2, 3", ours, "`inverse_laplace_transform`", theirs, 1 / 20)

    cycles, counted = 2_000_000, []
    ours = seconds(lambda: symq.Cyclic([1, 2, 3], 5).simulate(cycles).cycle_times)
    theirs = seconds(lambda: counted.append(peers.ciw_services([1, 2, 3], 5, 20_000)), 2)
    beside(
        "Simulating 2,000,000 cycles",
        ours,
        "Ciw, for each service",
        theirs * 3 * cycles / counted[0],
        1 / 300,
    )
    draws = seconds(lambda: np.random.default_rng(1).exponential(size=3 * cycles))
    beside("The same", ours, "drawing the numbers", draws, 8)


def large_network() -> None:
    source, size = np.random.default_rng(0), 500
    routing = np.zeros((size, size))
    for node in range(size):
        routing[node, [(node + 1) % size, *source.choice(size, 3)]] = source.uniform(0.1, 0.24, 4)
    network = symq.OpenNetwork([10] * size, [0.5] * size, routing)
    network.numeric(), network.overtaking(range(1, 21))


def command(*arguments: str) -> Callable[[], object]:
    return lambda: subprocess.run(
        [sys.executable, "-m", "symq", *arguments], check=True, stdout=subprocess.DEVNULL
    )


def against_the_clock() -> None:
    table("Work", "Seconds", "Target")
    model = str(Path(__file__).parents[1] / "examples" / "connection_pool.toml")
    with tempfile.TemporaryDirectory() as folder:
        for name, work, most in [
            ("`symq --help`", command("--help"), 0.5),
            ("`symq solve`, a small model", command("solve", model), 2),
            ("`symq verify`", command("verify"), 25),
            ("`symq generate`", command("generate", "--out", folder), 45),
            ("An open network of 500 nodes, with its overtaking test", large_network, 2),
        ]:
            row(name, taken := seconds(work, 1), most)
            missed.extend([name] * (taken > most))


def authoring() -> None:
    """All the means and variances of a model, beside `sympy.simplify` of the same as derived."""
    table("Model", "Slowest formula", "Target", "Time beside `simplify`")
    for name, model in [
        ("M/M/1", symq.Queue("lambda", "mu")),
        ("M/M/2", symq.Queue("lambda", "mu", 2)),
        ("M/M/1/K", symq.Queue("lambda", "mu", capacity="K")),
        ("M/G/1, gamma", symq.Queue("lambda", service="gamma(mean=m, std=s)")),
        ("A tandem of two", symq.Tandem(["mu1", "mu2"], "lambda")),
        ("A cycle of two, N customers", symq.Cyclic(["mu1", "mu2"], "N")),
    ]:
        derived = [moment for law in model.laws().values() for moment in (law._mean(), law._var())]
        times = [seconds(partial(model.authored, formula), 1) for formula in derived]
        ratio = "–"  # `simplify` raises an error on some of the sums
        if not sp.Tuple(*derived).has(sp.Sum):
            ratio = f"{sum(times) / sum(seconds(partial(sp.simplify, f), 1) for f in derived):.2f}×"
        row(name, f"{max(times):.2f} s", "1 s", ratio)
        missed.extend([name] * (max(times) > 1))


def in_the_stations() -> None:
    """A first percentile, alone and beside a process that keeps one core busy."""

    def percentile(rates: Sequence[float]) -> float:
        return seconds(lambda: symq.Cyclic(rates, 1000).cycle_time.numeric().isf(0.001), 3)

    table("Rates", "20 stations", "200 stations", "Ratio", "Target", "Beside a busy core", "Target")
    for name, step in [("1% apart", 0.01), ("Equal", 0), ("1, 2, 3, …", 1)]:
        rates = [1 + step * k for k in range(200)]
        few, many = percentile(rates[:20]), percentile(rates)
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
            slowed = percentile(rates) / many
            busy.kill()
        row(name, f"{few:.2g} s", f"{many:.2g} s", f"{many / few:.1f}", 15, f"{slowed:.1f}×", "2×")
        missed.extend([name] * (many > 15 * few or slowed > 2))


def growth() -> None:
    table("Stations", "Customers", "Points", "Seconds", "Peak MB")
    for stations, customers, points in [
        (10, 1000, 10**5),
        (100, 1000, 10**5),
        (10, 10_000, 10**5),
        (10, 1000, 10**6),
        (100, 10_000, 10**6),
        (1000, 20_000, 10**5),
        (20, 10**6, 10**5),
    ]:
        rates = [1 + k / 100 for k in range(stations)]
        work = partial(tail, rates, customers, span(rates, customers, points))
        taken = seconds(work, 1)
        tracemalloc.start()
        work()
        row(
            stations,
            f"{customers:,}",
            f"{points:,}",
            taken,
            tracemalloc.get_traced_memory()[1] >> 20,
        )
        tracemalloc.stop()


if __name__ == "__main__":
    everything = against_peers, against_the_clock, authoring, in_the_stations, growth
    parts = {part.__name__: part for part in everything}
    for name in sys.argv[1:] or parts:
        parts[name]()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
