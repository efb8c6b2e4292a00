"""The variables and moves of a chain, for many states at once.

States are the columns of an array of whole numbers, with a row for each variable. A formula comes
as a tree: a number, or a list of an operation and its operands. So no text is ever run. A
comparison has one operand, which it compares with 0.
"""

import decimal
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import reduce
from math import floor, inf, prod
from operator import eq, ge, gt, le, lt, ne

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown, SymqError
from symq.markov.faults import bad_end, bad_rate
from symq.numeric.checks import Unchecked, number

_DOUBTFUL = 1e-3  # of its terms: a sum that is smaller is worked out again, with more digits
_MORE_DIGITS, _NIL = 70, Decimal("1e-36")  # a constant comes with 40 digits or more
_LARGEST_STATE, _LARGEST_NUMBER = 2**53, 1e308
_LARGEST_REMAINDER = 10**30  # of a term that is rounded down; the digits of a larger one are lost
_PROBES = np.unique((1.05 ** np.arange(480)).astype(np.int64))  # values of a variable, up to 1e10
_FEW_CHANGES = 4  # that count, of a formula that keeps changing, as a remainder does
_UNKNOWN = 0.5  # the truth of a comparison with 0/0, which `and` and `or` may yet decide
_COMPARISONS = {"<": lt, "<=": le, ">": gt, ">=": ge, "==": eq, "!=": ne}
_WITH_0 = {name: lambda gap, test=test: test(gap, 0) for name, test in _COMPARISONS.items()}
_ON_ARRAYS: dict[str, Callable[..., ndarray]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "^": np.power,
    "exp": np.exp,
    "log": np.log,
    "floor": np.floor,
    "not": lambda truth: ~truth if truth.dtype == bool else 1 - truth,
    **_WITH_0,
    "if": lambda truth, yes, no: np.where(truth == _UNKNOWN, np.nan, np.where(truth, yes, no)),
}
_ON_DECIMALS: dict[str, Callable[..., Decimal | int]] = {
    "+": lambda *terms: sum(terms) if abs(sum(terms)) > _NIL * sum(map(abs, terms)) else 0,
    "*": lambda *factors: prod(factors),
    "min": min,
    "max": max,
    "^": lambda base, exponent: base**exponent if exponent else 1,
    "exp": Decimal.exp,
    "log": Decimal.ln,
    "floor": lambda value: floor(value + _NIL * abs(value)),
    "not": lambda truth: 1 - truth,
    **_WITH_0,
}


class StateFunction:
    """A condition has the value 1 where it holds, and else 0."""

    def __init__(self, tree: Unchecked) -> None:
        self.operation, *operands = tree if isinstance(tree, list | tuple) else ("number", tree)
        is_leaf = self.operation in ("number", "variable")
        self.value = number("a number of the chain", operands[0] if is_leaf else 0)
        if abs(self.value) > _LARGEST_NUMBER:
            raise SymqError(f"a number of the chain is over the limit of {_LARGEST_NUMBER:g}")
        self._constant = np.array(float(self.value))
        self.parts = [] if is_leaf else [StateFunction(operand) for operand in operands]
        self.variables: set[int] = {int(self.value)} if self.operation == "variable" else set()
        self.variables.update(*(part.variables for part in self.parts))
        keeps_finite = self.operation not in ("^", "exp", "log")
        keeps_whole = keeps_finite and self.value.denominator == 1
        self._rounds: bool = self.operation == "floor" or any(p._rounds for p in self.parts)
        self.is_finite: bool = keeps_finite and all(part.is_finite for part in self.parts)
        self.is_whole: bool = self.operation in ("floor", *_WITH_0) or (
            keeps_whole and all(part.is_whole for part in self.parts)
        )

    def __call__(self, states: ndarray) -> ndarray:
        with np.errstate(all="ignore"):
            return self._floats(states) + np.zeros(states.shape[1])

    def truths(self, states: ndarray) -> ndarray:
        """For a condition. They are Booleans where they can be."""
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._floats(states), states.shape[1])

    def _floats(self, states: ndarray) -> ndarray:
        if self.operation == "number":
            return self._constant
        if self.operation == "variable":
            return np.asarray(states[int(self.value)], dtype=float)
        operands = [part._floats(states) for part in self.parts]
        values = _ON_ARRAYS[self.operation](*operands)
        if self.operation in _WITH_0 and not self.parts[0].is_finite:
            return np.where(np.isnan(operands[0]), _UNKNOWN, values)
        if self.operation not in ("+", "floor") or all(part.is_whole for part in self.parts):
            return values
        # Rounding must not decide whether 1 - n/K is 0.
        gap = values if self.operation == "+" else operands[0] - np.round(operands[0])
        share = _DOUBTFUL if self.operation == "+" else _DOUBTFUL**4
        is_doubtful = abs(gap) < share * sum(map(abs, operands))
        if not is_doubtful.any():
            return values
        values = values + np.zeros(states.shape[1])
        places = np.flatnonzero(np.broadcast_to(is_doubtful, values.shape))
        values[places] = self._with_more_digits(states, places)
        return values

    def _with_more_digits(self, states: ndarray, places: ndarray) -> ndarray:
        """Once for each combination of its own variables."""
        kinds = np.zeros(len(places), dtype=np.int64)
        firsts = kinds[:1]
        for k in self.variables:
            own = np.unique(states[k, places], return_inverse=True)[1]
            _, firsts, kinds = np.unique(kinds * len(places) + own, True, True)
        rows = sorted(self.variables)
        columns = states[:, places[firsts]][rows].astype(np.int64).T.tolist()
        with decimal.localcontext(decimal.Context(prec=_MORE_DIGITS, traps=[])):
            points = (dict(zip(rows, column, strict=True)) for column in columns)
            return np.array([float(self._precisely(point)) for point in points])[kinds]

    def _precisely(self, state: Mapping[int, int]) -> Decimal:
        if self.operation == "number":
            return Decimal(self.value.numerator) / self.value.denominator
        if self.operation == "variable":
            return Decimal(state[int(self.value)])
        if self.operation == "if":  # the other branch may have no value
            return self.parts[1 if self.parts[0]._precisely(state) else 2]._precisely(state)
        operands = [part._precisely(state) for part in self.parts]
        if self.operation == "+" and self._rounds and max(map(abs, operands)) > _LARGEST_REMAINDER:
            return Decimal("nan")
        return Decimal(_ON_DECIMALS[self.operation](*operands))

    def threshold(self, variable: int) -> float:
        """About the greatest value of a variable at which the formula changes its ways."""
        if variable not in self.variables:
            return 0
        own = 0.0
        if self.operation in ("+", "floor", "min", "max", *_WITH_0):
            states = np.ones((max(self.variables) + 1, len(_PROBES)), dtype=np.int64)
            states[variable] = _PROBES
            if self.operation in ("min", "max"):
                ways = np.array([part(states) == self(states) for part in self.parts]).argmax(0)
            else:
                signed = self.parts[0] if self.operation in _WITH_0 else self
                ways = np.nan_to_num(np.sign(signed(states)))
            own = _PROBES[1:][np.diff(ways) != 0][:_FEW_CHANGES].max(initial=0)
        return max([own, *(part.threshold(variable) for part in self.parts)])


def _whole(field: str, value: Unchecked) -> int:
    exact = number(field, value)
    if exact.denominator != 1 or abs(exact) >= _LARGEST_STATE:
        raise SymqError(f"{field} is {float(exact):g}; give a whole number of at most 15 digits")
    return int(exact)


class Rule:
    """A move: its name, when it can happen, its rate, and new values by variable."""

    def __init__(self, name: str, when: Unchecked, rate: Unchecked, to: Unchecked) -> None:
        self.name, self.when, self.rate = name, StateFunction(when), StateFunction(rate)
        self.to = {int(variable): StateFunction(value) for variable, value in to}
        self.reads = sorted(self.rate.variables.union(*(f.variables for f in self.to.values())))


class Jumps:
    """Of one move: the columns of some states in which it happens, its rates there, and the values
    that it gives to some variables."""

    def __init__(self, sources: ndarray, rates: ndarray, to: dict[int, ndarray]) -> None:
        self.sources, self.rates, self.to = sources, rates, to

    def after(self, states: ndarray) -> ndarray:
        found = states[:, self.sources]
        for k, values in self.to.items():
            found[k] = values
        return found


class Rules:
    """A variable is a name, its two ends and its labels, if it has any."""

    def __init__(self, variables: Unchecked, moves: Unchecked) -> None:
        self.names, lows, highs, self.labels = zip(*variables, strict=True)
        self.lows = [_whole(f"state: the start of {n}", low) for n, low, _, _ in variables]
        self.highs = [
            inf if str(high) in ("inf", "oo") else _whole(f"state: the end of {name}", high)
            for name, high in zip(self.names, highs, strict=True)
        ]
        for k, name in enumerate(self.names):
            if self.highs[k] < self.lows[k]:
                raise SymqError(f"state: {name} has no value in {self._range(k)}; raise its end")
        self.endless = [k for k, high in enumerate(self.highs) if high == inf]
        self.moves = [Rule(*move) for move in moves]

    def _range(self, k: int) -> str:
        return f"{self.lows[k]}..{'' if self.highs[k] == inf else self.highs[k]}"

    def described(self, state: ndarray) -> str:
        values = zip(self.names, self.labels, state.tolist(), strict=True)
        return ", ".join(f"{name} = {labels[n] if labels else n}" for name, labels, n in values)

    def state(self, values: Unchecked) -> ndarray:
        """A start, as one column."""
        state = [_whole(f"start: {n}", value) for n, value in zip(self.names, values, strict=True)]
        for k, value in enumerate(state):
            if not self.lows[k] <= value <= self.highs[k]:
                raise SymqError(
                    f"start: {self.names[k]} = {value} is no state; choose from {self._range(k)}"
                )
        return np.array(state, dtype=np.int64)[:, None]

    def values(self, function: StateFunction, states: ndarray) -> ndarray:
        values = function(states)
        if not (has_value := np.isfinite(values)).all():
            state = self.described(states[:, has_value.argmin()])
            raise NotKnown(f"its formula has no finite value in the state {state}")
        return values

    def threshold(self, variable: int) -> float:
        return max(f.threshold(variable) for move in self.moves for f in (move.when, move.rate))

    def jumps(
        self,
        states: ndarray,
        moves: Sequence[Rule],
        is_strict: bool,
        stop: StateFunction | None = None,
    ) -> Iterator[Jumps]:
        """Those of each move, where `stop` does not hold. A fault is an error if `is_strict`. Else
        that jump is left out, for its state may not be reached."""
        floats = states.astype(float)
        going = self._holds(stop, floats, True, is_strict, "") == 0 if stop else True
        for move in moves:
            sources = np.flatnonzero(self._holds(move.when, floats, going, is_strict, move.name))
            before = np.empty((len(states), len(sources)))  # only the rows that it reads are filled
            for k in move.reads:
                before[k] = floats[k][sources]
            rates, to = move.rate(before), {}
            is_sound = (rates > 0) & (rates < inf)
            if is_strict and (faulty := ~is_sound & (rates != 0)).any():
                state, rate = states[:, sources[faulty.argmax()]], rates[faulty.argmax()]
                raise bad_rate(move.name, self.described(state), f"{rate:g}" if rate < 0 else None)
            for k, function in move.to.items():
                values = function(before)
                to[k] = whole = values if function.is_whole else np.round(values)
                fits = (whole >= self.lows[k]) & (whole <= min(self.highs[k], _LARGEST_STATE))
                if not function.is_whole:
                    fits &= np.isclose(values, whole, rtol=1e-15, atol=0)
                if is_strict and (faulty := is_sound & ~fits).any():
                    state = states[:, sources[faulty.argmax()]]
                    raise self._bad_end(move, k, state, values[faulty.argmax()])
                is_sound &= fits
            kept = slice(None) if is_sound.all() else is_sound
            yield Jumps(
                sources[kept], rates[kept], {k: v[kept].astype(np.int64) for k, v in to.items()}
            )

    def _holds(
        self,
        condition: StateFunction,
        states: ndarray,
        among: ndarray | bool,
        is_strict: bool,
        move: str,
    ) -> ndarray:
        if (truths := condition.truths(states)).dtype == bool:
            return truths & among
        if is_strict and (is_unknown := (truths == _UNKNOWN) & among).any():
            state = self.described(states[:, is_unknown.argmax()].astype(np.int64))
            fault = f"its condition has no value in the state {state}"
            raise SymqError(f"moves: {move}: {fault}") if move else NotKnown(fault)
        return (truths == 1) & among

    def _bad_end(self, move: Rule, k: int, state: ndarray, value: float) -> SymqError:
        name, guard = self.names[k], ""
        if not self.lows[k] <= value <= self.highs[k]:
            guard = f"{name} {'>' if value < self.lows[k] else '<'} {state[k]}"
        return bad_end(move.name, self.described(state), name, f"{value:g}", self._range(k), guard)
