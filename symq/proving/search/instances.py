"""Recognizing a sum as one of the kernel's standard sums."""

from collections.abc import Callable, Iterator
from itertools import permutations

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.kernel import series
from symq.kernel.atoms import restored
from symq.kernel.rational import factors, is_rational_in, linear
from symq.kernel.series import STANDARD, Instance
from symq.kernel.signs import Scope
from symq.kernel.terms import Ranged, free, substitute
from symq.proving.search.differences import quotient

Values = dict[Basic, Expr]
_NEARBY = (0, 1, -1, 2, -2, 3, -3)


def instances(*names: str) -> Callable[[Ranged, Scope], Iterator[Instance]]:
    """Advice that tries the standard sums of these names."""

    def advice(node: Ranged, scope: Scope) -> Iterator[Instance]:
        k, body, inner = scope.enter(node)
        shape = Shape(body, k)
        for name in names:
            if node.is_endless != (STANDARD[name].last is sp.oo):
                continue
            for start, values in shape.guesses(name, node):
                weight = _weight(body, k, name, start, values, inner)
                if weight is not None:
                    yield Instance(name, values, start, substitute(weight, {k: node.variable}))

    return advice


def _weight(
    body: Expr, k: Symbol, name: str, start: Expr, values: Values, scope: Scope
) -> Expr | None:
    try:
        standard = substitute(STANDARD[name].term, {**values, series.k: k - start})
    except SymqError:
        return None
    found = quotient(body, standard, k, scope.assuming(sp.Ge(k, start, evaluate=False)))
    is_polynomial = found is not None and k not in free(sp.denom(found))
    return restored(found) if is_polynomial else None


class Shape:
    """The parts of a hypergeometric term: its powers, its factorials, and its poles."""

    def __init__(self, term: Expr, k: Symbol) -> None:
        self.k = k
        self.powers: list[tuple[Expr, Expr]] = []  # a base, and the slope of its exponent
        self.factorials: list[tuple[Expr, Expr, Expr]] = []  # the slope, offset and exponent
        self.poles: list[Expr] = []
        self.tops: list[Expr] = []  # of binomial coefficients, where they are free of k
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.args if factor.is_Pow else factor.as_base_exp()
            if k not in free(base) and (line := linear(exponent, k)):
                self.powers.append((base, line[0]))
            elif isinstance(base, sp.binomial):
                top, bottom = base.args
                self.tops += [] if k in free(top) else [top]
                for argument, sign in ((top, 1), (bottom, -1), (top - bottom, -1)):
                    self._add_factorial(argument, sign * exponent)
            elif isinstance(base, sp.factorial | sp.gamma):
                self._add_factorial(base.args[0] - int(isinstance(base, sp.gamma)), exponent)
            elif is_rational_in(factor, k):
                lines = (linear(part, k) for part, power in factors(factor) if power < 0)
                self.poles += [-line[1] / line[0] for line in lines if line and line[0] != 0]
        self._cancel_factorials()

    def _cancel_factorials(self) -> None:
        """The quotient of two that differ by a whole number is a rational function."""
        for above, below in permutations(list(self.factorials), 2):
            cancels = (
                above[0] == below[0] and above[2] == -below[2] and (above[1] - below[1]).is_Integer
            )
            if cancels and above in self.factorials and below in self.factorials:
                self.factorials.remove(above)
                self.factorials.remove(below)

    def _add_factorial(self, argument: Expr, exponent: Expr) -> None:
        if (line := linear(argument, self.k)) and line[0] != 0:
            times = abs(exponent) if exponent.is_Integer and abs(exponent) < 4 else 1
            self.factorials += [(*line, exponent / times)] * int(times)

    def _offsets(self, slope: int, exponent: int) -> list[Expr]:
        return [offset for s, offset, e in self.factorials if (s, e) == (slope, exponent)]

    def _ratio(
        self, wanted: Callable[[Expr, Expr], bool] = lambda base, slope: True, root: int = 1
    ) -> Expr:
        return sp.Mul(
            *(base ** (slope / root) for base, slope in self.powers if wanted(base, slope))
        )

    def guesses(self, name: str, node: Ranged) -> Iterator[tuple[Expr, Values]]:
        """Where the standard sum may start, and values for its parameters."""
        x, y, a, n = series.x, series.y, series.a, series.n
        if len(self.factorials) != len(Shape(STANDARD[name].term, series.k).factorials):
            return
        ratio = self._ratio()
        starts = [-offset + step for offset in self._offsets(1, -1) for step in _NEARBY]
        if name == "geometric" and not self.poles:
            yield node.low, {x: ratio}
        elif name == "exponential":
            yield from ((start, {x: ratio}) for start in starts)
        elif name in ("cosh", "sinh", "cos", "sin"):
            half = self._ratio(lambda base, slope: base != -1, root=2)
            for offset in self._offsets(2, -1):
                yield from ((step - offset // 2, {x: half}) for step in _NEARBY[:3])
        elif name in ("logarithmic", "alternating harmonic", "Basel"):
            values = {x: ratio} if name == "logarithmic" else {}
            yield from ((pole + 1, values) for pole in self.poles)
        elif name == "binomial":
            yield from ((start, {x: ratio, a: top}) for top in self.tops for start in starts[:1])
        elif name == "negative binomial":
            for offset in self._offsets(1, 1):
                yield from ((start, {x: ratio, a: offset + start + 1}) for start in starts)
        elif name in ("central binomial", "Catalan") and self._offsets(2, 1):
            yield from ((start, {x: ratio}) for start in dict.fromkeys(starts))
        elif name == "binomial theorem":
            rising = self._ratio(lambda base, slope: not slope.is_negative)
            for end in self._offsets(-1, -1):
                # A sum that stops far short of the theorem's would only turn into its complement.
                for start in starts if (end - node.high).is_Integer else ():
                    for last in (end, end + 1, end - 1):
                        yield start, {x: rising, y: rising / ratio, n: last - start}
