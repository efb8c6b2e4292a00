"""A user's chain and its measures, as the functions of one state that the simulator takes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from math import inf, isfinite

import sympy as sp
from sympy import Basic

from symq.errors import SymqError
from symq.kernel.chains import Chain, where
from symq.markov.description import described
from symq.markov.faults import bad_rate
from symq.markov.formulas.states import require_within
from symq.models.kinds.measures import Measure
from symq.oracles.jumps import State, Trial, Watch, chain_samples
from symq.oracles.samples import Piece

_ROUNDING = 1e-13  # of the greatest rate of a state: a rate within it of 0 may be 0


def _function(chain: Chain, formula: Basic) -> Callable[[State], float]:
    """SymPy prints the formula, with dummies for its variables and no other names."""
    whole = formula.replace(
        lambda part: part.is_Relational,
        lambda part: (
            part.func(sp.numer(sp.together(part.lhs - part.rhs)), 0)
            if sp.denom(sp.together(part.lhs - part.rhs)).is_Integer
            else part
        ),
    )
    function = sp.lambdify(chain.symbols, whole, "math", dummify=True, docstring_limit=0)

    def value(state: State) -> float:
        try:
            return float(function(*state))
        except (ArithmeticError, TypeError, ValueError):
            raise SymqError(
                f"a formula has no value in the state {described(chain, state)}"
            ) from None

    return value


def _moves_of(chain: Chain) -> Callable[[State], Sequence[tuple[int, float, State]]]:
    rates = [_function(chain, move.flow()) for move in chain.moves]
    ends = [
        [_function(chain, dict(move.to).get(s, s)) for s in chain.symbols] for move in chain.moves
    ]
    ranges = [(float(variable.low), float(variable.high)) for variable in chain.variables]

    def moves_of(state: State) -> Sequence[tuple[int, float, State]]:
        own, found = [rate(state) for rate in rates], []
        for k, (move, rate) in enumerate(zip(chain.moves, own, strict=True)):
            if rate < -_ROUNDING * max(own) or not isfinite(rate):
                raise bad_rate(move.name, described(chain, state), f"{rate:g}")
            end = tuple(round(value(state)) for value in ends[k]) if rate > 0 else state
            is_inside = all(low <= n <= high for n, (low, high) in zip(end, ranges, strict=True))
            if rate > 0 and is_inside:
                found.append((k, rate, end))
            elif rate > _ROUNDING * max(own):
                for variable, n in zip(chain.variables, end, strict=True):
                    require_within(
                        chain, move, tuple(map(sp.Integer, state)), variable, sp.Integer(n)
                    )
        return found

    return moves_of


def chain_runs(
    chain: Chain, measures: Mapping[str, Measure], jumps: int, seed: int
) -> Iterator[Piece]:
    def remembered(formula: Basic) -> Callable[[State], float]:
        return lru_cache(maxsize=500_000)(_function(chain, formula))

    watches, trials = {}, {}
    for name, (_, question, counted) in measures.items():
        kind, formula, goal, stop, time, (start, after, without, _), delay, must_end = question
        if kind in ("mean", "count"):
            watches[name] = Watch(None if counted else remembered(formula), counted)
            continue
        prize = {"at": formula, "chance": where(goal), "later": where(goal)}.get(kind, sp.S.Zero)
        reward = sp.S.Zero if kind in ("at", "later") else formula
        span = float(time) if kind in ("at", "over", "later") else inf
        first = tuple(map(int, start)) if start else None
        trials[name] = Trial(
            first,
            after,
            without,
            remembered(where(stop)),
            span,
            remembered(reward),
            remembered(prize),
            must_end,
            float(delay),
            remembered(formula) if delay else None,
        )
    return chain_samples(
        _moves_of(chain), tuple(map(int, chain.start)), watches, trials, jumps, seed
    )
