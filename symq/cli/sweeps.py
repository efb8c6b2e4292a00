"""A sweep as a table, a CSV file and a plot."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from functools import partial
from math import isfinite, nan
from typing import TYPE_CHECKING, NamedTuple

from symq.cli import tables
from symq.cli.plots import Panel
from symq.models.inputs import shown
from symq.models.studies.results import Sizing, Solution, Sweep, Value
from symq.models.units import Dimension, dimension_of, labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_THE_TABLE = ("mean", "p99", "p99.9")


class Cell(NamedTuple):
    """`figure` is spelt as in a target of `symq size`."""

    figure: str
    dimension: Dimension
    value: Value | None
    is_shown: bool = True


def _cells(found: Solution) -> Iterator[Cell]:
    model = found.model
    for name, value in found.totals.items():
        is_shown = not name.startswith("log") and (
            name == "throughput" or "capacity" in model.parameters
        )
        yield Cell(name, "rate" if name == "throughput" else "number", value, is_shown)
    yield Cell("highest utilization", "number", max(found.columns["utilizations"]))
    for name in model.headline:
        law = found.numbers.get(model.aliases().get(name, name))
        yield Cell(f"{name}.mean", "time", law.mean if law else found.means.get(name))
        if law:
            levels = {
                **law.percentiles,
                **{
                    f"{100 * p:.15g}": v
                    for p, v in zip(found.probabilities, law.quantiles, strict=True)
                },
            }
            for percent, value in levels.items():
                is_asked = (
                    f"p{percent}" in _IN_THE_TABLE
                    or float(percent) / 100 in found.probabilities
                    or percent not in law.percentiles
                )
                yield Cell(f"{name}.p{percent}", "time", value, is_asked)
            yield from (
                Cell(f"{name}.sf({x:.12g})", "number", v)
                for x, v in zip(found.at, law.sf, strict=True)
            )
            yield Cell(f"{name}.method", "number", law.method, law.method == "simulation")
    for name, column in found.columns.items():
        for station, value in zip(model.stations, column, strict=True):
            yield Cell(f"{name}.{station}", dimension_of(name), value, False)


def _rows(sweep: Sweep, is_whole: bool) -> tuple[list[str], list[list[Value | None] | None]]:
    """The headings after the first, and a row for each value that has a solution."""
    unit = sweep.model.unit
    cells = [solution and {c.figure: c for c in _cells(solution)} for solution in sweep.solutions]
    kept = {c.figure: c for row in cells if row for c in row.values() if is_whole or c.is_shown}
    rows = [[row[f].value if f in row else None for f in kept] if row else None for row in cells]
    return [labelled(cell.figure, cell.dimension, unit) for cell in kept.values()], rows


def report(sweep: Sweep) -> Iterator[str]:
    headings, rows = _rows(sweep, is_whole=False)
    lines = [[labelled(sweep.name, sweep.dimension, sweep.model.unit), *headings]]
    for value, row in zip(sweep.values, rows, strict=True):
        cells = map(tables.number, row) if row else ["unstable", *[""] * (len(headings) - 1)]
        lines.append([tables.number(float(value), digits=12), *cells])
    yield from tables.table(lines)
    if any(solution.is_abridged for solution in sweep.solutions if solution):
        yield from (
            "",
            "Percentiles that need a Markov chain or a simulation come with --quantile or --at.",
        )


def spreadsheet(sweep: Sweep) -> bytes:
    """A station's name stands only in a heading, after the figure's, so no cell is a formula."""
    headings, rows = _rows(sweep, is_whole=True)
    writer = csv.writer(text := io.StringIO())
    writer.writerow([labelled(sweep.name, sweep.dimension, sweep.model.unit), *headings])
    for value, row in zip(sweep.values, rows, strict=True):
        cells = [None if isinstance(v, float) and not isfinite(v) else v for v in row or []]
        writer.writerow(
            [
                value if value.is_Integer else float(value),
                *cells,
                *[None] * (len(headings) - len(cells)),
            ]
        )
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def panels(sweep: Sweep) -> list[Panel]:
    """Against the number of customers, each mean has its asymptotes beside it."""
    model, x = sweep.model, [*map(float, sweep.values)]
    rows = [
        {c.figure: c.value for c in _cells(found)} if found else {} for found in sweep.solutions
    ]
    is_crowding = sweep.name == "customers"
    bounds = [found.model.bounds() if found and is_crowding else {} for found in sweep.solutions]

    def draw(name: str, dimension: Dimension, curves: Sequence[str], axes: Axes) -> None:
        for figure in (figure for figure in curves if any(figure in row for row in rows)):
            y = [float(value) if (value := row.get(figure)) is not None else nan for row in rows]
            axes.plot(
                x,
                y,
                "o-" if len(x) < 50 else "-",
                markersize=3,
                label=figure.partition(".")[2] or "exact",
            )
        top = axes.get_ylim()[1]
        for k in (0, 1) if any(name in bound for bound in bounds) else ():
            y = [bound[name][k] if bound else nan for bound in bounds]
            axes.plot(x, y, "--", color="gray", linewidth=1, label="asymptotes" * k)
        axes.set_xlabel(labelled(sweep.name, sweep.dimension, model.unit))
        axes.set(ylabel=labelled(model.title(name), dimension, model.unit), ylim=(0, 1.1 * top))
        axes.locator_params("x", integer=all(value.is_Integer for value in sweep.values))
        if len(axes.lines) > 1:
            axes.legend()

    totals = [
        c
        for c in _cells(next(filter(None, sweep.solutions)))
        if c.is_shown and c.figure in model.totals
    ]
    found: list[Panel] = [partial(draw, c.figure, c.dimension, [c.figure]) for c in totals]
    return found + [
        partial(draw, name, "time", [f"{name}.{w}" for w in _IN_THE_TABLE])
        for name in model.headline
    ]


def sized(sizing: Sizing) -> Iterator[str]:
    if sizing.solution and sizing.value is not None:
        unit = sizing.solution.model.unit
        value = shown(sizing.value) if sizing.value.q < 10**4 else f"{float(sizing.value):.10g}"
        ending = {"time": f" {unit}", "rate": f"/{unit}"}.get(sizing.dimension, "") if unit else ""
        yield f"{sizing.name} = {value}{ending}"
    yield from sizing.notes
    yield from ("", *tables.report(sizing.solution)) if sizing.solution else ()
