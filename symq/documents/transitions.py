"""The transition diagram of a Markov chain, as strokes and labels."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from symq.documents.drawings import COLOURS, PAPER, Drawing, Label, Point, Stroke, arrow, framed
from symq.documents.layout import width
from symq.notation.prose import runs

Spot = tuple[int, int]  # a column, and a row from the top

_EM, _RADIUS, _ROW = 9.5, 11, 74  # in points
_BEND, _PIECES = 11, 40  # of an arrow: how far its middle is off the straight line, and its parts


def _breadth(text: str) -> float:
    return _EM * sum(width(part) if is_math else 0.5 * len(part) for part, is_math in runs(text))


@dataclass(frozen=True)
class Transitions:
    """`states` have their labels, and None for dots. Each arrow has its ends and its label."""

    states: Mapping[Spot, str | None]
    arrows: Sequence[tuple[Spot, Spot, str]]

    def _reach(self, spot: Spot) -> float:
        """Half the length of the straight part of a state's outline."""
        return max(0.0, _breadth(self.states[spot] or "") / 2 - _RADIUS + 5)

    @cached_property
    def _column(self) -> float:
        outline = 2 * (_RADIUS + max(map(self._reach, self.states)))
        widest = max(_breadth(text) for _, _, text in self.arrows)
        is_flat = len({row for _, row in self.states}) == 1
        return max(outline + 34, widest + 12) if is_flat else max(outline + 46, 1.6 * widest + 30)

    def _centre(self, spot: Spot) -> Point:
        return spot[0] * self._column, -spot[1] * _ROW

    def _is_clear(self, point: Point, spot: Spot) -> bool:
        x, y = self._centre(spot)
        beyond = max(0.0, abs(point[0] - x) - self._reach(spot))
        return math.hypot(beyond, point[1] - y) > _RADIUS + 1.5

    def _arrow(self, start: Spot, end: Spot, text: str) -> Iterator[Stroke | Label]:
        """It bends to its left, so that two opposite ones part, and further if it skips a state."""
        (x, y), (u, v) = self._centre(start), self._centre(end)
        span = math.hypot(u - x, v - y)
        left = (y - v) / span, (u - x) / span
        skipped = math.gcd(end[0] - start[0], end[1] - start[1]) - 1
        is_alone = not any(ends == [end, start] for *ends, _ in self.arrows)
        bend = _BEND + 21 * math.sqrt(skipped) if skipped or not is_alone else 0

        def along(share: float, more: float = 0) -> Point:
            off = 4 * bend * share * (1 - share) + more
            return x + share * (u - x) + off * left[0], y + share * (v - y) + off * left[1]

        points = (along(k / _PIECES) for k in range(_PIECES + 1))
        clear = [p for p in points if self._is_clear(p, start) and self._is_clear(p, end)]
        yield from arrow(clear if bend else [clear[0], clear[-1]])
        share = 0.36 if x != u and y != v else 0.5  # two diagonals may cross in the middle
        side = "middle" if abs(left[0]) < 0.3 else "start" if left[0] > 0 else "end"
        yield Label(along(share, 7 if side == "middle" else 4), text, side)

    def _state(self, spot: Spot) -> Iterator[Stroke | Label]:
        (x, y), reach = self._centre(spot), self._reach(spot)
        if (text := self.states[spot]) is None:
            yield Label((x, y), r"$\cdots$")
            return
        line = [(x - reach, y), (x + reach, y)]
        yield from (Stroke(line, COLOURS[0], 2 * _RADIUS), Stroke(line, PAPER, 2 * _RADIUS - 2))
        yield Label((x, y), text)

    def drawn(self) -> Drawing:
        shapes = [shape for spot in self.states for shape in self._state(spot)]
        shapes += [shape for own in self.arrows for shape in self._arrow(*own)]
        return framed(shapes, 30, 16)
