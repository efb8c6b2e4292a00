"""Several servers and think time: the reference models, a sweep, and LINE and Octave beside symq.

It needs the `benchmark` extra, and Octave with its queueing package. Exits 1 if a target is missed.
"""

import json
import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mpmath
import numpy as np
from line_solver.api import pfqn, qsys
from timing import row, seconds, table

import symq
from symq.models.kinds.catalogue import KINDS

ROOT = Path(__file__).parents[1]
missed: list[str] = []


def reference() -> None:
    table("Reference models", "Rows", "Largest error over tolerance", "Slowest, in seconds")
    found: dict[str, list[tuple[float, float]]] = {}
    for line in (ROOT / "tests/data/stations.jsonl").read_text().splitlines():
        case, values = json.loads(line), list[str | float]()

        def work(case: dict = case, values: list = values) -> None:
            keys = dict(case["model"])
            law = getattr(KINDS[keys.pop("kind")](**keys), case["law"])
            values[:] = law.method, law.numeric().mean(), *law.numeric().sf(case["at"])

        taken = seconds(work, 1)
        error = np.abs(np.divide(values[1:], [case["mean"], *case["sf"]]) - 1).max()
        found.setdefault(str(values[0]), []).append((error / case["tolerance"], taken))
    for method, rows in found.items():
        error, taken = np.max(rows, 0)
        row(method, len(rows), f"{error:.1g}", f"{taken:.2g}")
        missed.extend([method] * int(error > 1 or taken > 10 or method == "simulation"))


def sweeps() -> None:
    table("A sweep of 200 models, as a command", "Seconds", "Target")
    for name, span in [
        ("time_sharing", "customers=1:200"),
        ("help_desk", "servers=4:203"),
        ("connection_pool", "customers=1:200"),
    ]:
        command = [sys.executable, "-m", "symq", "sweep", f"examples/{name}.toml", span]
        run = partial(subprocess.run, command, cwd=ROOT, capture_output=True, check=True)
        taken = seconds(run, 2)
        row(f"`{name}.toml {span}`", taken, 3)
        missed.extend([name] * (taken > 3))


class Case(NamedTuple):
    name: str
    true: float
    ours: Callable[[], float]
    line: Callable[[], float]
    octave: str  # statements that set y, or nothing if it has no such figure


def weights(load: float, servers: int, most: int) -> list[mpmath.mpf]:
    found = [mpmath.mpf(1)]
    for count in range(1, most + 1):
        found.append(found[-1] * load / min(count, servers))
    return found


def sojourn(arrivals: int, servers: int) -> Case:
    chances = weights(arrivals, servers, servers + 100 * servers // (servers - arrivals))
    return Case(
        f"Mean sojourn, M/M/{servers} at a load of {arrivals / servers:.3g}",
        float(mpmath.fdot(chances, range(len(chances))) / mpmath.fsum(chances) / arrivals),
        lambda: symq.Queue(arrivals, 1, servers).sojourn_time.numeric().mean(),
        lambda: qsys.qsys_mmk(arrivals, 1, servers)["W"],
        f"[~, y] = qsmmm({arrivals}, 1, {servers});",
    )


def blocking(arrivals: int, servers: int, room: int) -> Case:
    chances = weights(arrivals, servers, room)
    return Case(
        f"Blocking, M/M/{servers}/{room}",
        float(chances[-1] / mpmath.fsum(chances)),
        lambda: symq.Queue(arrivals, 1, servers, room).population.numeric().pmf(room),
        lambda: qsys.qsys_mmck(arrivals, 1, servers, room)["lossProbability"],
        f"[~, ~, ~, ~, ~, y] = qsmmmk({arrivals}, 1, {servers}, {room});",
    )


def throughput(times: Sequence[int], servers: Sequence[int], customers: int, think: int) -> Case:
    sums = weights(think, customers, customers)
    for time, count in zip(times, servers, strict=True):
        own = weights(time, count, customers)
        sums = [mpmath.fdot(sums[: n + 1], own[n::-1]) for n in range(customers + 1)]
    rates = [f"1/{time}" for time in times]
    arrays = np.zeros(1), np.array([times], float).T, np.array([customers]), np.array([think])
    return Case(
        f"Throughput, {customers:,} customers; {' and '.join(map(str, servers))} servers",
        float(sums[-2] / sums[-1]),
        lambda: symq.Cyclic(rates, customers, None, servers, think).measures().totals["throughput"],
        lambda: pfqn.pfqn_mvams(*arrays, None, np.array(servers))[0].item(),
        f"[~, ~, ~, x] = qncsmva({customers}, {times}, [1, 1], {servers}, {think}); y = x(1);",
    )


def one_station(servers: int, customers: int, think: int, x: float) -> Case:
    """An arrival that finds n stays for n - servers + 1 departures, and for its own service."""
    found = [mpmath.mpf(1)]
    for count in range(1, customers):
        found.append(found[-1] * (customers - count) / think / min(count, servers))

    def done(ahead: int) -> mpmath.mpf:
        def below(rate: int) -> mpmath.mpf:
            return mpmath.gammainc(ahead, 0, rate * x, regularized=True) if ahead else 1

        slowed = (mpmath.mpf(servers) / (servers - 1)) ** ahead * below(servers - 1)
        return below(servers) - mpmath.exp(-x) * slowed

    true = mpmath.fdot(found, [done(max(n - servers + 1, 0)) for n in range(customers)])
    one, ring = np.ones((1, 1)), partial(symq.Cyclic, [1], customers, None, [servers], think)
    arrays = [np.array([value]) for value in (customers, float(think), servers, 0)]
    return Case(
        f"Response-time cdf, {customers} customers; {servers} servers",
        float(true / mpmath.fsum(found)),
        lambda: ring().response_time.numeric().cdf(x),
        lambda: pfqn.pfqn_stdf(one, *arrays, one, np.array([x]))[0, 0][0, 0],
        "",
    )


def in_python(work: Callable[[], float]) -> tuple[float, float]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return float(work()), seconds(work, 3)
    except ArithmeticError:
        return np.nan, np.nan


def in_octave(code: str) -> tuple[float, float]:
    timed = f"pkg load queueing; {code} tic; {code} printf('%.17g %g', y, toc)"
    answer = subprocess.run(["octave-cli", "--eval", timed], capture_output=True, text=True)
    value, taken = answer.stdout.split() or ("nan", "nan")
    return float(value), float(taken)


def beside_peers() -> None:
    table("Error, and time", "symq", "LINE", "Octave queueing")
    mpmath.mp.dps = 40
    for case in [
        sojourn(5, 6),
        sojourn(9900, 10_000),
        blocking(2, 2, 5),
        blocking(520, 500, 700),
        throughput([4, 1], [4, 2], 10, 5),
        throughput([20, 1], [16, 1], 200, 100),
        throughput([300, 1], [256, 1], 2000, 2000),
        one_station(2, 7, 2, 1.0),
        one_station(16, 100, 5, 1.0),
    ]:
        found = [in_python(case.ours), in_python(case.line)]
        found += [in_octave(case.octave)] if case.octave else []
        cells = [
            f"{abs(value / case.true - 1):.1g}; {1000 * taken:.3g} ms"
            if np.isfinite(value)
            else "no number"
            for value, taken in found
        ]
        row(case.name, *cells, *["has none"] * (not case.octave))


if __name__ == "__main__":
    for part in (reference, sweeps, beside_peers):
        part()
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
