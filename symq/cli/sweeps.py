"""A sweep as a table, a CSV file and a plot."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from math import inf, isfinite, nan
from textwrap import wrap
from typing import TYPE_CHECKING, NamedTuple

from symq.cli import tables
from symq.cli.plots import Panel, logarithmic
from symq.models.inputs import shown
from symq.models.stations import stations_of
from symq.models.studies.results import Band, LawNumbers, Sizing, Solution, Sweep
from symq.models.units import Dimension, dimension_of, labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IN_THE_TABLE = ("mean", "p99", "p99.9")
_PAGE = 100  # columns
_WIDE = 1000  # the ratio of a chain's measure that calls for a logarithmic axis


class Cell(NamedTuple):
    """`measure` is spelt as in a target of `symq size`. A simulated value has an `interval`."""

    measure: str
    dimension: Dimension
    value: float | str | None
    is_shown: bool = True
    interval: Band | None = None


def _law_cells(name: str, law: LawNumbers, found: Solution) -> Iterator[Cell]:
    asked = [f"p{100 * p:.15g}" for p in found.probabilities]
    dimension = found.model.dimension(name)
    labels = ["mean", *(f"p{percent}" for percent in law.percentiles), *asked]
    labels += [f"sf({x:.12g})" for x in found.at]
    values = [law.mean, *law.percentiles.values(), *law.quantiles, *law.sf]
    bands: list[Band | None] = [None] * len(values)
    if seen := law.intervals:
        is_exact = seen.mean[0] == seen.mean[1] == law.mean
        bands = [
            None if is_exact else seen.mean,
            *seen.percentiles.values(),
            *seen.quantiles,
            *seen.sf,
        ]
    for label, value, interval in zip(labels, values, bands, strict=True):
        is_tail = label.startswith("sf")
        is_shown = is_tail or label in (*_IN_THE_TABLE, *asked)
        yield Cell(f"{name}.{label}", "number" if is_tail else dimension, value, is_shown, interval)
    yield Cell(f"{name}.method", "number", law.method, is_shown=False)


def _cells(found: Solution) -> Iterator[Cell]:
    model = found.model
    for name, value in found.totals.items():
        is_shown = name in model.main_totals
        yield Cell(name, model.dimension(name), value, is_shown, found.intervals.get(name))
    if "utilizations" in found.columns:
        yield Cell("highest utilization", "number", max(found.columns["utilizations"]))
    for name in model.headline:
        if law := found.numbers.get(model.aliases().get(name, name)):
            yield from _law_cells(name, law, found)
        else:
            yield Cell(f"{name}.mean", "time", found.means.get(name))
    for name, column in found.columns.items():
        for station, value in zip(stations_of(model).stations, column, strict=True):
            yield Cell(f"{name}.{station}", dimension_of(name), value, is_shown=False)


def _columns(sweep: Sweep) -> dict[Cell, list[Cell | None]]:
    """For a cell of each measure, that measure at each value."""
    rows = [{c.measure: c for c in _cells(found)} if found else {} for found in sweep.solutions]
    samples = {cell.measure: cell for row in rows for cell in row.values()}
    return {cell: [row.get(measure) for row in rows] for measure, cell in samples.items()}


def _fault(reason: str) -> str:
    if "is not known" in reason:
        return "not known"
    return "unstable" if "unstable" in reason else "no model"


def _text(cell: Cell | None) -> str:
    if cell and cell.interval:
        return f"{tables.number(cell.value, digits=4)} ({tables.band(cell.interval)})"
    return tables.number(cell and cell.value)


def _width(columns: Sequence[Sequence[str]]) -> int:
    return sum(max(map(len, column)) + 2 for column in columns) - 2


def report(sweep: Sweep) -> Iterator[str]:
    """Columns that would not fit the page go on in a further table."""
    unit, columns = sweep.model.unit, _columns(sweep)
    first = [labelled(sweep.name, sweep.dimension, unit)]
    first += [tables.number(float(value), digits=12) for value in sweep.values]
    blocks = [[first]]
    main = (cell for cell in columns if cell.is_shown)
    for _, cells in groupby(main, lambda cell: cell.measure.rpartition("_time.")[0]):  # by law
        group = [[labelled(c.measure, c.dimension, unit), *map(_text, columns[c])] for c in cells]
        for k, texts in enumerate(group):
            if blocks[-1][1:] and _width([*blocks[-1], *(group if k == 0 else [texts])]) > _PAGE:
                blocks.append([first])
            for row, reason in sweep.reasons.items():
                texts[row + 1] = "" if blocks[-1][1:] else _fault(reason)
            blocks[-1].append(texts)
    for k, block in enumerate(blocks):
        yield from [""] if k else []
        yield from tables.table(list(zip(*block, strict=True)))

    remarks = [
        f"At {sweep.name} = {first[k + 1]}, {reason}."
        for k, reason in sweep.reasons.items()
        if _fault(reason) != "unstable"
    ][:1]
    solved = [solution for solution in sweep.solutions if solution]
    if any(cell and cell.interval for column in columns.values() for cell in column):
        remarks.append("A number with a 95% interval beside it is simulated.")
    remarks += {
        f"A - is not known: {why}.": None
        for solution in solved
        for law in solution.numbers.values()
        for why in law.not_known
    }
    reasons = {name: why for solution in solved for name, why in solution.left_out.items()}
    remarks += [
        f"A - under {name} is not known: {why}."
        for name, why in reasons.items()
        if any(cell.measure.partition(".")[0] == name for cell in columns) and sweep.model.methods()
    ]
    if any(solution.is_abridged for solution in solved):
        remarks.append(
            "Percentiles that need a Markov chain or a simulation come with --quantile or --at."
        )
    for remark in remarks:
        yield from ("", *wrap(remark, _PAGE))


def spreadsheet(sweep: Sweep) -> bytes:
    """A station's name stands only in a heading, after the measure's, so no cell is a formula."""
    unit = sweep.model.unit
    values = [value if value.is_Integer else float(value) for value in sweep.values]
    table: dict[str, Sequence[object]] = {labelled(sweep.name, sweep.dimension, unit): values}
    ends: dict[str, Sequence[object]] = {}
    for sample, column in _columns(sweep).items():
        title = labelled(sample.measure, sample.dimension, unit)
        table[title] = [cell and cell.value for cell in column]
        bands = [(cell and cell.interval) or (None, None) for cell in column]
        if any(cell and cell.interval for cell in column):
            ends[f"{title}, low"], ends[f"{title}, high"] = zip(*bands, strict=True)
    table |= ends
    writer = csv.writer(text := io.StringIO())
    writer.writerow(table)
    for row in zip(*table.values(), strict=True):
        writer.writerow(None if isinstance(v, float) and not isfinite(v) else v for v in row)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def title(sweep: Sweep) -> str:
    """In Kendall's notation, a letter stands for what varies."""
    kind = re.split("[:(]", sweep.model.heading)[0]
    if sweep.name == "servers":
        kind = re.sub(r"^(M/./)\w+", r"\1c", kind)
    if sweep.name in ("capacity", "waiting_room") or "waiting_room" in sweep.model.parameters:
        kind = re.sub(r"^(M/./\w+/)\w+", r"\1K", kind)
    return f"{kind}, as {sweep.name} varies"


def _draw(sweep: Sweep, name: str, curves: Mapping[Cell, Sequence[float]], axes: Axes) -> None:
    """Against the number of customers, each mean has its asymptotes beside it."""
    x, unit, sample = [*map(float, sweep.values)], sweep.model.unit, next(iter(curves))
    for cell, y in curves.items():
        axes.plot(
            x,
            y,
            "o-" if len(x) < 50 else "-",
            markersize=3,
            label=cell.measure.partition(".")[2] or sweep.model.title(name),
        )
    positive = [value for y in curves.values() for value in y if 0 < value < inf]
    is_wide = max(positive, default=0) > _WIDE * min(positive, default=0) and sweep.model.methods()
    if name == "blocking_probability" or ".sf(" in sample.measure or is_wide:
        if any(value > 0 for y in curves.values() for value in y):
            logarithmic(axes, "y")
    else:
        if not any(value < 0 for y in curves.values() for value in y):
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        bounds = [stations_of(found.model).bounds() if found else {} for found in sweep.solutions]
        for k in (0, 1) if sweep.name == "customers" and any(name in own for own in bounds) else ():
            y = [own[name][k] if own else nan for own in bounds]
            axes.plot(x, y, "--", color="gray", linewidth=1, label="asymptotes" if k else None)
    if faults := sweep.reasons:
        label = ", ".join(dict.fromkeys(map(_fault, faults.values())))
        marks = [x[k] for k in faults], [0.04] * len(faults)  # just above the axis
        axes.plot(*marks, "rx", transform=axes.get_xaxis_transform(), label=label)
    axes.set_xlabel(labelled(sweep.name, sweep.dimension, unit))
    what = (
        f"P({sweep.model.title(name)} > x)" if ".sf(" in sample.measure else sweep.model.title(name)
    )
    axes.set_ylabel(labelled(what, sample.dimension, unit))
    axes.locator_params("x", integer=all(value.is_Integer for value in sweep.values))
    if len(axes.lines) > 1 or "." in sample.measure:
        axes.legend()


def _changes(values: Sequence[float]) -> bool:
    return len({f"{value:.9g}" for value in values if isfinite(value)}) > 1


def panels(sweep: Sweep) -> list[Panel]:
    """One for each total, and for the times and the tails of each law, unless it is flat."""
    groups: dict[tuple[str, Dimension], dict[Cell, list[float]]] = {}
    for cell, column in _columns(sweep).items():
        name = cell.measure.partition(".")[0]
        if cell.is_shown and name in (*sweep.model.totals, *sweep.model.headline):
            y = [nan if own is None or own.value is None else float(own.value) for own in column]
            groups.setdefault((name, cell.dimension), {})[cell] = y
    moving = {key: curves for key, curves in groups.items() if any(map(_changes, curves.values()))}
    return [partial(_draw, sweep, name, curves) for (name, _), curves in (moving or groups).items()]


def _with_unit(value: str, dimension: Dimension, unit: str | None) -> str:
    endings = {"time": f" {unit}", "rate": f"/{unit}"} if unit else {}
    return value + endings.get(dimension, "")


def sized(sizing: Sizing) -> Iterator[str]:
    if sizing.solution and sizing.value is not None:
        unit = sizing.solution.model.unit
        value = shown(sizing.value) if sizing.value.q < 10**4 else f"{float(sizing.value):.10g}"
        yield f"{sizing.name} = {_with_unit(value, sizing.dimension, unit)}"
        for target, reached in sizing.reached.items():
            dimension = sizing.solution.model.dimension(re.split(r"[.(\[<>≤≥]", target)[0].strip())
            dimension = "number" if re.search(r"\.(sf|cdf|var)", target) else dimension
            yield f"Target {target}: it is {_with_unit(tables.number(reached), dimension, unit)}."
    for note in sizing.notes:
        yield from wrap(note, _PAGE)
    yield from ("", *tables.report(sizing.solution)) if sizing.solution else ()
