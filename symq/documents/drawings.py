"""The figures of a document, as strokes and labels.

Matplotlib would need a second file beside the LaTeX, and its bytes change with its version.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from symq.errors import SymqError

Point = tuple[float, float]  # in points, with y upwards
INK, GRID, PAPER = "222222", "dddddd", "ffffff"
COLOURS = ["0072b2", "d55e00", "009e73", "cc79a7", "e69f00", "56b4e9"]  # Okabe and Ito's
_WIDTH, _HEIGHT, _MARGIN = 290, 150, 38  # of a chart's frame, and around it
_UNIT, _SERVER, _SLOT = 40, 13, 6  # of a diagram
_MOST_POINTS = 5000


class Stroke(NamedTuple):
    """A broken line with round ends, so that one of no length is a disc."""

    points: Sequence[Point]
    colour: str = INK
    width: float = 0.7
    is_dashed: bool = False


class Label(NamedTuple):
    point: Point
    text: str
    align: str = "middle"  # or start, or end


class Drawing(NamedTuple):
    width: float
    height: float
    shapes: list[Stroke | Label]


@dataclass(frozen=True)
class Curve:
    """`style` is "line", "dashes" or "dots". Curves with the same `colour`, a number, match."""

    label: str
    x: Iterable[float]
    y: Iterable[float]
    style: str = "line"
    colour: int | None = None

    def strokes(self, points: Sequence[Point], position: int) -> list[Stroke]:
        colour = COLOURS[(position if self.colour is None else self.colour) % len(COLOURS)]
        if self.style == "dots":
            return [Stroke([point, point], colour, 3.6) for point in points]
        return [Stroke(points, colour, 1.3, self.style == "dashes")] if points else []


class _Axis:
    """Its ends are ticks, at round numbers or at powers of ten."""

    def __init__(self, values: list[float], is_logarithmic: bool, length: float) -> None:
        self.scale = math.log10 if is_logarithmic else float
        low, high = (round(self.scale(end), 12) for end in (min(values), max(values)))
        span = high - low or abs(high) or 1
        unit = 1 if is_logarithmic and span < 10 else 10 ** math.floor(math.log10(span / 6))
        step = next(unit * k for k in (1, 2, 5, 10) if unit * k * 6 >= span)
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        self.low, self.stretch = first * step, length / ((last - first) * step)
        label = "$10^{{{:g}}}$" if is_logarithmic else "${:g}$"
        self.ticks = {
            (k - first) * step * self.stretch: _tick(label.format(k * step))
            for k in range(first, last + 1)
        }

    def __call__(self, value: float) -> float:
        return (self.scale(value) - self.low) * self.stretch


def _tick(label: str) -> str:
    digits, _, power = label.strip("$").partition("e")
    return rf"${digits} \cdot 10^{{{int(power)}}}$" if power else label


@dataclass(frozen=True)
class Chart:
    """Curves on two axes. `log` holds "x" or "y" for each logarithmic one.

    A point that is not finite, or not positive on such an axis, is left out.
    """

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: str = ""

    def _points(self, curve: Curve) -> list[Point]:
        x, y = [*map(float, curve.x)], [*map(float, curve.y)]
        if len(x) != len(y) or len(x) > _MOST_POINTS:
            raise SymqError(
                f"the curve {curve.label!r} needs one y for each x, {_MOST_POINTS} at most"
            )
        if curve.style not in ("line", "dashes", "dots"):
            raise SymqError(f"style is {curve.style!r}; give 'line', 'dashes' or 'dots'")
        least_x, least_y = (0 if axis in self.log else -math.inf for axis in "xy")
        pairs = zip(x, y, strict=True)
        return [(a, b) for a, b in pairs if least_x < a < math.inf and least_y < b < math.inf]

    def drawn(self) -> Drawing:
        data = [self._points(curve) for curve in self.curves]
        if not any(data):
            raise SymqError("the chart has no point to draw")
        across = _Axis([x for points in data for x, _ in points], "x" in self.log, _WIDTH)
        up = _Axis([y for points in data for _, y in points], "y" in self.log, _HEIGHT)
        shapes: list[Stroke | Label] = [
            Label((_WIDTH / 2, -24), self.x_label),
            Label((0, _HEIGHT + 11), self.y_label, "start"),
        ]
        for x, text in across.ticks.items():
            shapes += [Stroke([(x, 0), (x, _HEIGHT)], GRID, 0.4), Label((x, -10), text)]
        for y, text in up.ticks.items():
            shapes += [Stroke([(0, y), (_WIDTH, y)], GRID, 0.4), Label((-5, y), text, "end")]
        shapes.append(Stroke([(0, _HEIGHT), (0, 0), (_WIDTH, 0)]))
        for k, (curve, points) in enumerate(zip(self.curves, data, strict=True)):
            shapes += curve.strokes([(across(x), up(y)) for x, y in points], k)
        return framed([*shapes, *self._legend()], _MARGIN, 14)

    def _legend(self) -> Iterator[Stroke | Label]:
        named = [(k, curve) for k, curve in enumerate(self.curves) if curve.label]
        for place, (k, curve) in enumerate(named):
            x, y = place % 2 * _WIDTH / 2, -42 - place // 2 * 14
            yield from curve.strokes([(x + step, y) for step in (0, 8, 16)], k)
            yield Label((x + 22, y), curve.label, "start")


@dataclass(frozen=True)
class Diagram:
    """Stations, each with its label and its place on a grid, and `notes` that are only labels.

    A route runs through stations and points. It leaves a station on the right, and joins its queue
    on the left.
    """

    stations: Mapping[str, Point]
    routes: Sequence[Sequence[str | Point]]
    notes: Mapping[str, Point] = field(default_factory=dict)

    def _place(self, stop: str | Point, offset: float = 0) -> Point:
        if isinstance(stop, str) and stop not in self.stations:
            raise SymqError(f"a route passes {stop!r}, which is no station of the diagram")
        x, y = self.stations[stop] if isinstance(stop, str) else stop
        return x * _UNIT + (offset if isinstance(stop, str) else 0), y * _UNIT

    def _arrows(self, route: Sequence[str | Point]) -> Iterator[Stroke]:
        points = [self._place(route[0], _SERVER)]
        for k, stop in enumerate(route[1:], 2):
            points.append(self._place(stop, -_SERVER - 3.5 * _SLOT))
            if isinstance(stop, str) or k == len(route):
                yield from arrow(points)
                points = [self._place(stop, _SERVER)]

    def _station(self, name: str) -> Iterator[Stroke | Label]:
        x, y = centre = self._place(name)
        front, back = x - _SERVER, x - _SERVER - 3.5 * _SLOT
        yield Stroke([(back, y + 8), (front, y + 8), (front, y - 8), (back, y - 8)])
        yield from (
            Stroke([(front - k * _SLOT, y - 8), (front - k * _SLOT, y + 8)]) for k in (1, 2)
        )
        yield Stroke([centre, centre], COLOURS[0], 2 * _SERVER)
        yield Stroke([centre, centre], PAPER, 2 * _SERVER - 2.4)
        yield Label(centre, name)

    def drawn(self) -> Drawing:
        if not self.stations:
            raise SymqError("the diagram has no station")
        arrows = [arrow for route in self.routes for arrow in self._arrows(route)]
        stations = [shape for name in self.stations for shape in self._station(name)]
        notes = [Label(self._place(point), text) for text, point in self.notes.items()]
        return framed([*arrows, *stations, *notes], 16, 16)


def arrow(points: Sequence[Point]) -> tuple[Stroke, Stroke]:
    """A broken line, and a head at its end."""
    (a, b), (x, y) = points[-2:]
    back = math.atan2(b - y, a - x)
    left, right = ((x + 6 * math.cos(back + t), y + 6 * math.sin(back + t)) for t in (-0.4, 0.4))
    return Stroke(points), Stroke([left, (x, y), right])


def framed(shapes: list[Stroke | Label], left: float, margin: float) -> Drawing:
    """Moved so that the corner of their frame is the origin."""
    points = [p for s in shapes for p in (s.points if isinstance(s, Stroke) else [s.point])]
    xs, ys = zip(*points, strict=True)
    if not all(abs(value) < 2000 for value in (*xs, *ys)):
        raise SymqError("the figure is too large for a page")

    def moved(point: Point) -> Point:
        # The nudge keeps a tie from going by the last bit, which differs between machines.
        x, y = point[0] - min(xs) + left + 1e-6, point[1] - min(ys) + margin + 1e-6
        return round(x, 1), round(y, 1)

    placed = [
        s._replace(points=[*map(moved, s.points)])
        if isinstance(s, Stroke)
        else s._replace(point=moved(s.point))
        for s in shapes
    ]
    return Drawing(*moved((max(xs) + margin, max(ys) + margin)), placed)
