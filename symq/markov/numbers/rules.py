"""The variables and moves of a chain, for many states at once.

States are the columns of an array of whole numbers, with a row for each variable. A formula comes
as a tree: a number, or a list of an operation and its operands. So no text is ever run.
"""

import decimal
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import reduce
from math import floor, inf, prod

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown, SymqError
from symq.markov.faults import bad_end, bad_rate
from symq.numeric.checks import Unchecked, number

_DOUBTFUL = 1e-3  # of its terms: a sum that is smaller is worked out again, with more digits
_MORE_DIGITS, _NIL = 70, Decimal("1e-36")  # a constant comes with 40 digits or more
_LARGEST_STATE = 2**53
_PROBES = np.unique((1.05 ** np.arange(480)).astype(np.int64))  # values of a variable, up to 1e10
_FEW_CHANGES = 4  # that count, of a formula that keeps changing, as a remainder does
_ON_ARRAYS: dict[str, Callable[..., ndarray]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "^": np.power,
    "exp": np.exp,
    "log": np.log,
    "floor": np.floor,
    "not": lambda truth: 1 - truth,
    "sign": np.sign,
    "if": np.where,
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
    "sign": lambda value: (value > 0) - (value < 0),
    "if": lambda truth, yes, no: yes if truth else no,
}


class StateFunction:
    """A condition has the value 1 where it holds, and else 0."""

    def __init__(self, tree: Unchecked) -> None:
        self.operation, *operands = tree if isinstance(tree, list | tuple) else ("number", tree)
        is_leaf = self.operation in ("number", "variable")
        self.value = number("a number of the chain", operands[0] if is_leaf else 0)
        self.parts = [] if is_leaf else [StateFunction(operand) for operand in operands]
        self.variables: set[int] = {int(self.value)} if self.operation == "variable" else set()
        self.variables.update(*(part.variables for part in self.parts))
        keeps_whole = self.operation not in ("^", "exp", "log") and self.value.denominator == 1
        self.is_whole: bool = self.operation in ("floor", "sign") or (
            keeps_whole and all(part.is_whole for part in self.parts)
        )

    def __call__(self, states: ndarray) -> ndarray:
        with np.errstate(all="ignore"):
            return self._floats(states) + np.zeros(states.shape[1])

    def _floats(self, states: ndarray) -> ndarray:
        if self.operation == "number":
            return np.array(float(self.value))
        if self.operation == "variable":
            return states[int(self.value)].astype(float)
        operands = [part._floats(states) for part in self.parts]
        values = _ON_ARRAYS[self.operation](*operands)
        if self.operation not in ("+", "floor") or all(part.is_whole for part in self.parts):
            return values
        # Rounding must not decide whether 1 - n/K is 0.
        gap = values if self.operation == "+" else operands[0] - np.round(operands[0])
        share = _DOUBTFUL if self.operation == "+" else _DOUBTFUL**4
        for k in np.flatnonzero(abs(gap) < share * sum(map(abs, operands))):
            with decimal.localcontext(decimal.Context(prec=_MORE_DIGITS, traps=[])):
                values[k] = self._precisely(states[:, k].tolist())
        return values

    def _precisely(self, state: Sequence[int]) -> Decimal:
        if self.operation == "number":
            return Decimal(self.value.numerator) / self.value.denominator
        if self.operation == "variable":
            return Decimal(state[int(self.value)])
        return Decimal(_ON_DECIMALS[self.operation](*(p._precisely(state) for p in self.parts)))

    def threshold(self, variable: int) -> float:
        """About the greatest value of a variable at which the formula changes its ways."""
        if variable not in self.variables:
            return 0
        own = 0.0
        if self.operation in ("+", "sign", "floor", "min", "max"):
            states = np.ones((max(self.variables) + 1, len(_PROBES)), dtype=np.int64)
            states[variable] = _PROBES
            if self.operation in ("min", "max"):
                ways = np.array([part(states) == self(states) for part in self.parts]).argmax(0)
            else:
                ways = np.nan_to_num(np.sign(self(states)))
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
        self, states: ndarray, moves: Sequence[Rule], is_strict: bool
    ) -> Iterator[tuple[ndarray, ndarray, ndarray]]:
        """For each move: the columns in which it can happen, where it leads, and its rates. A fault
        is an error if `is_strict`. Else that jump is left out, for its state may not be reached."""
        for move in moves:
            sources = np.flatnonzero(move.when(states))
            before = states[:, sources]
            rates, after = move.rate(before), before.copy()
            is_sound = (rates > 0) & (rates < inf)
            if is_strict and (faulty := ~is_sound & (rates != 0)).any():
                state, rate = self.described(before[:, faulty.argmax()]), rates[faulty.argmax()]
                raise bad_rate(move.name, state, f"{rate:g}" if rate < 0 else None)
            for k, function in move.to.items():
                values = function(before)
                whole = np.round(values)
                fits = (whole >= self.lows[k]) & (whole <= min(self.highs[k], _LARGEST_STATE))
                fits &= np.isclose(values, whole, rtol=1e-15, atol=0) | function.is_whole
                if is_strict and (faulty := is_sound & ~fits).any():
                    raise self._bad_end(
                        move, k, before[:, faulty.argmax()], values[faulty.argmax()]
                    )
                is_sound &= fits
                after[k] = np.where(fits, whole, 0)
            yield sources[is_sound], after[:, is_sound], rates[is_sound]

    def _bad_end(self, move: Rule, k: int, state: ndarray, value: float) -> SymqError:
        name, guard = self.names[k], ""
        if not self.lows[k] <= value <= self.highs[k]:
            guard = f"{name} {'>' if value < self.lows[k] else '<'} {state[k]}"
        return bad_end(move.name, self.described(state), name, f"{value:g}", self._range(k), guard)
