"""The unknowns of a Markov chain, and their equations, which are written from its moves."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import ClassVar, NamedTuple

import sympy as sp
from sympy import Basic, Expr

from symq.errors import Unsupported
from symq.kernel.arguments import Statement
from symq.kernel.cells import Cell, Walk, at, holds, is_single
from symq.kernel.chains import Chain, Move, Question, State
from symq.kernel.facts import relation
from symq.kernel.terms import Quantity, RandomTime, Term, free

Function = Callable[..., Expr]  # of the values of the variables


class Gain(NamedTuple):
    """What a chain earns until `stop` holds: the integral of the `reward`, and 1 more if the `goal`
    holds then. All is discounted at a constant rate. With an `order` above 1, the reward is 1, and
    what counts is that power of the time."""

    chain: Chain
    stop: Basic
    goal: Basic = sp.false
    reward: Expr = sp.S.Zero
    discount: Expr = sp.S.Zero
    order: int = 1


class LongRun(Quantity):
    """The limit of the probability of a state, as time grows."""

    chain: ClassVar[Chain]
    is_real = is_nonnegative = True


class MeanGain(Quantity):
    """The mean gain from a state. `earlier` is the same for one order less."""

    gain: ClassVar[Gain]
    earlier: ClassVar[type[MeanGain] | None] = None
    is_real = True


class Measure(Quantity):
    """The answer to a question whose answer is a number."""

    chain: ClassVar[Chain]
    question: ClassVar[Question]
    is_real = True


class RandomMeasure(RandomTime):
    """The time, or the long-run count, that a question asks about."""

    chain: ClassVar[Chain]
    question: ClassVar[Question]
    has_moments, can_vanish = False, True


def expressions(part: object) -> Iterator[Basic]:
    """All those in a chain, a question or a gain.

    >>> list(expressions((1, (x, "name", (y,)))))
    [x, y]
    """
    if isinstance(part, Basic):
        yield part
    elif isinstance(part, tuple):
        for entry in part:
            yield from expressions(entry)


def require_parameters(kind: type[Quantity], chain: Chain, *more: object) -> None:
    """A quantity must depend on each symbol of its chain, or a citation could change that symbol.
    And nothing in the chain may hide a variable.

    >>> require_parameters(X, Chain((), (), (x,)))
    Traceback (most recent call last):
    symq.errors.Unsupported: X is not declared to depend on just the symbols of its chain
    """
    formulas = sp.Tuple(*expressions((chain, more)))
    if formulas.has(Term, sp.Sum, sp.Product, sp.Integral) or kind.definition is not None:
        raise Unsupported("a chain's formulas may hold no quantity, and bind no variable")
    symbols = free(formulas) - {*chain.symbols}
    if not symbols <= {*kind.parameters} or {*kind.parameters} & {*chain.symbols}:
        why = "is not declared to depend on just the symbols of its chain"
        raise Unsupported(f"{kind.__name__} {why}")


def balance(walk: Walk, cell: Cell, p: Function) -> Statement:
    """The flow out of the state of a cell equals the flow into it, if p has the probabilities."""
    rate = sp.Add(*(jump.rate for jump in walk.jumps[cell]))
    inflow = (flow for move in walk.grid.chain.moves for flow in _inflow(walk, cell, move, p))
    left, right = rate * p(*walk.grid.state(cell)), sp.Add(*inflow)
    return Statement(left, "==", right, where=walk.grid.ranges(cell))


def _step(source: State, target: State) -> State:
    return tuple(after - before for before, after in zip(source, target, strict=True))


def _inflow(walk: Walk, cell: Cell, move: Move, p: Function) -> Iterator[Expr]:
    """A move takes one of a few steps, which are then undone. Or it leads to single states."""
    grid, state, scope = walk.grid, walk.grid.state(cell), walk.grid.scope(cell)
    jumps = [(c, jump) for c, own in walk.jumps.items() for jump in own if jump.move is move]
    steps = dict.fromkeys(_step(grid.state(source), jump.target) for source, jump in jumps)
    if all(change.is_Integer for step in steps for change in step):
        for step in steps:
            source = _step(step, state)
            if walk.has(source, scope) and (jump := grid.jump(move, source, scope)):
                changes = _step(state, jump.target)
                if all(holds(relation(change, "==", 0), {}, scope) for change in changes):
                    yield jump.rate * p(*source)
        return
    for origin, (_, target, rate) in jumps:
        if cell in (ends := grid.cells_of(target, grid.scope(origin))):
            if ends != [cell] or not is_single(cell):
                raise grid.doubt(target, grid.scope(origin))
            yield grid.total(rate * p(*grid.state(origin)), origin)


def first_step(walk: Walk, cell: Cell, f: type[MeanGain]) -> Statement:
    """The mean gain from the state of a cell, in terms of that after its first jump."""
    grid, gain = walk.grid, f.gain
    state, scope, where = grid.state(cell), grid.scope(cell), grid.ranges(cell)
    point = grid.chain.point(state)
    if (grid.chain, walk.stop) != (gain.chain, gain.stop):
        raise Unsupported(f"{f.__name__} belongs to another chain")
    if walk.stops_in(cell):
        return Statement(f(*state), "==", sp.S(int(holds(gain.goal, point, scope))), where=where)
    if gain.order == 1:
        reward = at(gain.reward, point, scope)
    elif f.earlier and f.earlier.gain == gain._replace(order=gain.order - 1):
        reward = gain.order * f.earlier(*state)
    else:
        raise Unsupported(f"{f.__name__} needs the moment of one order less")
    rate = sp.Add(gain.discount, *(jump.rate for jump in walk.jumps[cell]))
    onward = (jump.rate * f(*jump.target) for jump in walk.jumps[cell])
    return Statement(rate * f(*state), "==", sp.Add(reward, *onward), where=where)
