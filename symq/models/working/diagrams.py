"""Which states of a chain its diagram shows, and the arrows between them."""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from symq.documents.layout import width
from symq.documents.transitions import Transitions
from symq.errors import Unsupported
from symq.kernel.cells import Grid, Span, Walk
from symq.kernel.chains import Chain, Question, State, Variable
from symq.markov.formulas.axis import likely_sizes
from symq.markov.formulas.states import resolved
from symq.markov.solutions.grids import Cutter, cell_of, size_of
from symq.notation.latex import fenced, latex
from symq.notation.prose import is_math

_MOST_COLUMNS, _MOST_ROWS, _MOST_ARROWS = 9, 5, 60
_WIDEST_RATE = 7.5  # ems; a wider one gives way to the name of its move


class _Place(NamedTuple):
    """A value that is shown, or the dots that stand for those from `first` to `last`."""

    first: Expr
    last: Expr
    is_dots: bool = False


def _places(variable: Variable, spans: list[Span], most: int) -> list[_Place]:
    """All its values if they are few. Else the first ones, and those at which the moves change."""
    low, size = variable.low, size_of(variable)
    if size.is_Integer and size <= min(most, 7):
        return [_Place(low + k, low + k) for k in range(size)]
    for head in (4, 3, 2):
        values = [low + k for k in range(head if len(spans) < 3 else min(head, 3))]
        for first, last in spans:
            is_last = last is sp.oo
            own = [first - 1, first] if is_last else [last] if first != last else [first]
            values += [v for v in own if not (v - values[-1]).is_nonpositive and v not in values]
        found = [_Place(values[0], values[0])]
        for value in values[1:]:
            if value - found[-1].last != 1:
                found.append(_Place(found[-1].last + 1, value - 1, is_dots=True))
            found.append(_Place(value, value))
        if variable.high != values[-1]:
            found.append(_Place(values[-1] + 1, values[-1] + 1, is_dots=True))
        if len(found) <= most:
            return found
    return [*found[: most - 1], _Place(found[most - 2].last + 1, found[most - 2].last + 1, True)]


def _inline(rate: Expr) -> str:
    top, bottom = (latex(p) if not p.is_Add else fenced(latex(p)) for p in rate.as_numer_denom())
    if bottom == "1":
        return latex(rate)
    return f"{top}/{fenced(bottom) if rate.as_numer_denom()[1].is_Mul else bottom}"


def diagram(chain: Chain, kinds: Grid | None) -> Transitions:
    """The variable with the most values runs across. It raises if there are too many rows."""
    cutter, sizes = Cutter(chain, Question("mean")), likely_sizes(chain, Question("mean"))
    grid = kinds or cutter.start(chain)
    axes = range(len(chain.variables))
    across = max(axes, key=lambda k: cutter.place(size_of(chain.variables[k])))
    most = [_MOST_COLUMNS - 3 * bool(axes[1:]) if k == across else _MOST_ROWS - 1 for k in axes]
    places = [*map(_places, chain.variables, grid.spans, most)]
    others = [k for k in axes if k != across]
    if (
        len(rows := [*enumerate(islice(product(*(places[k] for k in others)), _MOST_ROWS + 1))])
        > _MOST_ROWS
    ):
        raise Unsupported("it has too many states to draw")
    reached = Walk.from_start(kinds).jumps if kinds else None
    spots: dict[State, tuple[int, int]] = {}
    labels: dict[tuple[int, int], str | None] = {}
    for (x, column), (y, row) in product(enumerate(places[across]), rows):
        own = [*row[:across], column, *row[across:]]
        for state in product(*({place.first, place.last} for place in own)):
            if reached is None or cutter.around(reached, cell_of(state)):
                spots[state] = x, y
                is_dots = any(place.is_dots for place in own)
                labels[x, y] = None if is_dots else _label(chain, state)
    arrows: dict[tuple[tuple[int, int], tuple[int, int]], list[tuple[str, Expr]]] = {}
    for state, spot in sorted(spots.items(), key=lambda pair: (pair[1], str(pair[0]))):
        for name, target, rate in _jumps(chain, state, sizes):
            if (end := spots.get(target, spot)) != spot and (labels[spot] or labels[end]):
                arrows.setdefault((spot, end), []).append((name, rate))
    if not 0 < len(arrows) <= _MOST_ARROWS:
        raise Unsupported("it has too many moves to draw")
    return Transitions(labels, [(*ends, _rate(moves)) for ends, moves in arrows.items()])


def _label(chain: Chain, state: State) -> str:
    pairs = zip(chain.variables, state, strict=True)
    return ", ".join(v.labels[n] if v.labels else f"${latex(n)}$" for v, n in pairs)


def _jumps(
    chain: Chain, state: State, sizes: dict[sp.Symbol, Expr]
) -> Iterator[tuple[str, State, Expr]]:
    point = chain.point(state)
    near = sizes | {symbol: value.xreplace(sizes) for symbol, value in point.items()}
    for move in chain.moves:
        if (rate := resolved(move.flow(), near).xreplace(point)) != 0:
            after = point | {
                symbol: resolved(value, near).xreplace(point) for symbol, value in move.to
            }
            yield move.name, tuple(after.values()), rate


def _rate(moves: list[tuple[str, Expr]]) -> str:
    source = _inline(sp.Add(*(rate for _, rate in moves)))
    is_short = width(source) <= _WIDEST_RATE and is_math(source)
    return f"${source}$" if is_short else ", ".join(dict.fromkeys(name for name, _ in moves))
