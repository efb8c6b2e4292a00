"""Bounds that hold for every x from some point on. They give the remainders of series and
integrals, and the values of limits.

A formula becomes a short sum of coefficients times scales. A coefficient may hold balls, which
here stand for functions of x that stay inside them.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, cmp_to_key, lru_cache, partial, reduce
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx
from sympy import Expr, Symbol

from symq.errors import Undefined, Unsupported
from symq.kernel.functions import BESSEL, INCOMPLETE_GAMMA, STEPS, applied
from symq.kernel.terms import Maximum, free, substitute
from symq.proving.evidence.balls import BITS, Ball, raised, real, sign
from symq.proving.evidence.slopes import slope

_MOST_SCALES = 4
_U = sp.Dummy("u", real=True)


class Diverges(Undefined):
    """A series, an integral or a limit has no finite value."""


class Scale(NamedTuple):
    """x^(tower x) ratio^x x^power log(x)^logs."""

    tower: Expr = sp.S.Zero
    ratio: Expr = sp.S.One
    power: Expr = sp.S.Zero
    logs: Expr = sp.S.Zero

    def times(self, other: "Scale") -> "Scale":
        a, b = self, other
        return Scale(a.tower + b.tower, a.ratio * b.ratio, a.power + b.power, a.logs + b.logs)

    def raised(self, e: Expr | int) -> "Scale":
        return Scale(self.tower * e, raised(self.ratio, sp.S(e)), self.power * e, self.logs * e)


Terms = dict[Scale, Expr]
ONE, LINEAR = Scale(), Scale(power=sp.S.One)
LOG, LINEAR_LOG = Scale(logs=sp.S.One), Scale(power=sp.S.One, logs=sp.S.One)


def _compare(a: Scale, b: Scale) -> int:
    for ours, theirs in zip(a, b, strict=True):
        if (found := sign(ours - theirs)) is None:
            raise Unsupported("two rates of growth cannot be told apart")
        if found:
            return found
    return 0


def _between(low: int, high: int) -> Expr:
    return Ball(arb(low).union(arb(high)))


class Far:
    """The range of x from `start` on, which is above e."""

    def __init__(self, x: Symbol, start: int) -> None:
        self.x, self.start = x, arb(start)
        self.terms: Callable[[Expr], Terms] = cache(lambda expr: self._short(self._terms(expr)))

    def _at_start(self, scale: Scale) -> arb:
        tower, ratio, power, logs = map(real, scale)
        x, log = self.start, self.start.log()
        return (tower * x * log + ratio.log() * x + power * log + logs * log.log()).exp()

    def _slope(self, scale: Scale) -> tuple[arb, arb]:
        """Bounds a and b, with the logarithmic derivative of the scale at most a + b / x."""
        tower, ratio, power, logs = map(real, scale)
        if not tower <= 0:
            raise Unsupported("a term grows too fast")
        log = self.start.log()
        return tower * (log + 1) + ratio.log(), power + logs.max(arb(0)) / log

    def _values(self, scale: Scale) -> arb:
        """A ball that holds every value of a scale that does not rise."""
        if scale == ONE:
            return arb(1)
        a, b = self._slope(scale)
        if not (a <= 0 and a + b / self.start <= 0):
            raise Unsupported("a term has not begun to fall")
        return self._at_start(scale).union(arb(0))

    def _hull(self, terms: Terms, unit: Scale = ONE) -> arb:
        """A ball that holds every value of the terms over the unit."""
        per = unit.raised(-1)
        return sum((real(c) * self._values(scale.times(per)) for scale, c in terms.items()), arb(0))

    def _short(self, terms: Terms) -> Terms:
        """Largest first, with the small ones gathered into the last."""
        scales = sorted((s for s in terms if terms[s] != 0), key=cmp_to_key(_compare), reverse=True)
        if len(scales) <= _MOST_SCALES:
            return {scale: terms[scale] for scale in scales}
        # Terms that do not vanish stay exact, since a logarithm may be raised again.
        keep = max(_MOST_SCALES - 1, sum(_compare(scale, ONE) >= 0 for scale in scales))
        kept, rest = scales[:keep], scales[keep:]
        gathered = {rest[0]: Ball(self._hull({s: terms[s] for s in rest}, rest[0]))} if rest else {}
        return {scale: terms[scale] for scale in kept} | gathered

    def _sum(self, *parts: Terms) -> Terms:
        found: Terms = defaultdict(int)
        for scale, coefficient in (item for part in parts for item in part.items()):
            found[scale] += coefficient
        return self._short(found)

    def _product(self, a: Terms, b: Terms) -> Terms:
        return self._sum(*({s.times(t): c * d} for s, c in a.items() for t, d in b.items()))

    def _factored(self, terms: Terms) -> tuple[Expr, Scale, Terms]:
        """c, S and small terms d, with the sum equal to c S (1 + d), and 1 + d positive."""
        if not terms or not sign(next(iter(terms.values()))):
            raise Unsupported("a term is not shown to stay away from 0")
        (scale, lead), *rest = terms.items()
        small = {s.times(scale.raised(-1)): c / lead for s, c in rest}
        if not self._hull(small) > -1:
            raise Unsupported("the leading term does not lead yet")
        return lead, scale, small

    def _smooth(self, function: Callable[[Expr], Expr], centre: Expr, small: Terms) -> Terms:
        """Taylor's theorem, with Lagrange's remainder of second order."""
        if not small:
            return {ONE: function(centre)}
        between = Ball(real(centre) + self._hull(small).union(arb(0)))
        prime = slope(function(_U), _U, 1)
        bend = Ball(real(substitute(slope(prime, _U, 1), {_U: between})))
        inside = self._sum(
            {ONE: substitute(prime, {_U: centre})}, self._product({ONE: bend / 2}, small)
        )
        return self._sum({ONE: function(centre)}, self._product(small, inside))

    def _terms(self, expr: Expr) -> Terms:
        if self.x not in free(expr):
            return {ONE: expr}
        if expr == self.x:
            return {LINEAR: sp.S.One}
        if expr.is_Add:
            return self._sum(*map(self.terms, expr.args))
        if expr.is_Mul:
            return reduce(self._product, map(self.terms, expr.args))
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if isinstance(expr, sp.exp):
            return self._exponential(self.terms(expr.args[0]))
        if isinstance(expr, sp.log):
            return self._logarithm(self.terms(expr.args[0]))
        if isinstance(expr, sp.factorial | sp.gamma):
            return self._gamma(expr.args[0] + int(isinstance(expr, sp.factorial)))
        if isinstance(expr, sp.binomial):
            return self._binomial(*expr.args)
        if isinstance(expr, sp.sinh | sp.cosh | sp.tanh):
            return self.terms(expr.rewrite(sp.exp))
        if isinstance(expr, sp.tan):
            return self._product(self.terms(sp.sin(*expr.args)), self.terms(1 / sp.cos(*expr.args)))
        if isinstance(expr, sp.Abs | Maximum):
            options = (expr.args[0], -expr.args[0]) if isinstance(expr, sp.Abs) else expr.args
            return self.terms(reduce(self._larger, options))
        if isinstance(expr, sp.sin | sp.cos | sp.erf | sp.erfc):
            return self._bounded(type(expr), dict(self.terms(expr.args[0])))
        if isinstance(expr, STEPS):
            gap = _between(-1, 0) if isinstance(expr, sp.floor) else _between(0, 1)
            return self._sum(self.terms(expr.args[0]), {ONE: gap})
        if isinstance(expr, sp.RisingFactorial):
            return self._rising(*expr.args)
        if isinstance(expr, (*BESSEL, *INCOMPLETE_GAMMA)):
            return self._special(expr)
        raise Unsupported(f"the growth of {expr} is not known")

    def _stays_above(self, expr: Expr, bound: Expr | int) -> bool:
        return sign(self._factored(self.terms(expr - bound))[0]) == 1

    def _rising(self, start: Expr, length: Expr) -> Terms:
        if not (start.is_Integer and start <= 0):
            return self.terms(sp.gamma(start + length) / sp.gamma(start))
        if not self._stays_above(length, -start):
            raise Unsupported(f"{length} is not shown to grow")
        return {}  # one of its factors is 0

    def _special(self, function: Expr) -> Terms:
        order, z = function.args
        argument = dict(self.terms(z))
        if self.x in free(order):
            return self.terms(self._of_high_order(function))
        if all(_compare(scale, ONE) <= 0 for scale in argument):
            centre = argument.pop(ONE, sp.S.Zero)
            return self._smooth(partial(applied, function.func, order), centre, argument)
        if not self._stays_above(z, 2 * applied(sp.Abs, order) + 2):
            raise Unsupported(f"the growth of {function} is not known")
        if isinstance(function, INCOMPLETE_GAMMA):
            # From z on, the integrand falls at least as fast as exp(-t / 2).
            upper = _between(0, 2) * z ** (order - 1) * sp.exp(-z)
            is_upper = isinstance(function, sp.uppergamma)
            return self.terms(upper if is_upper else sp.gamma(order) - upper)
        if not (order.is_Integer or sign(order) == 1):
            raise Unsupported(f"the growth of {function} is not known")
        is_modified = isinstance(function, sp.besseli)
        return self.terms(_between(0, 1) * sp.exp(z) if is_modified else _between(-1, 1))

    def _of_high_order(self, function: Expr) -> Expr:
        """A bound from the first term of its series, for a fixed positive argument."""
        order, z = function.args
        if self.x in free(z) or sign(z) != 1 or not self._stays_above(order, 0):
            raise Unsupported(f"the growth of {function} is not known")
        if isinstance(function, BESSEL):
            return _between(-1, 1) * sp.exp(z) * (z / 2) ** order / sp.gamma(order + 1)
        lower = _between(0, 1) * z**order / order
        return lower if isinstance(function, sp.lowergamma) else sp.gamma(order) - lower

    def _larger(self, a: Expr, b: Expr) -> Expr:
        return a if self._stays_above(a, b) else b

    def _bounded(self, function: Callable[[Expr], Expr], argument: Terms) -> Terms:
        if any(_compare(scale, ONE) > 0 for scale in argument):
            return {ONE: _between(-1, 1) + (1 if function is sp.erfc else 0)}
        return self._smooth(function, argument.pop(ONE, sp.S.Zero), argument)

    def _power(self, base: Expr, exponent: Expr) -> Terms:
        if self.x in free(exponent):
            if not free(base) and sign(base) == -1 and exponent.is_integer:
                return self._product({ONE: _between(-1, 1)}, self.terms((-base) ** exponent))
            if base == 0 and self._stays_above(exponent, 0):
                return {}
            logarithm = self._logarithm(self.terms(base))
            return self._exponential(self._product(self.terms(exponent), logarithm))
        if exponent.is_Integer and 0 < exponent <= 12:
            return reduce(self._product, [self.terms(base)] * int(exponent))
        lead, scale, small = self._factored(self.terms(base))
        if not exponent.is_Integer and sign(lead) != 1:
            raise Undefined(f"{base} is negative far out")
        rest = self._smooth(lambda u: u**exponent, sp.S.One, small)
        return self._product({scale.raised(exponent): raised(lead, exponent)}, rest)

    def _logarithm(self, terms: Terms) -> Terms:
        lead, scale, small = self._factored(terms)
        if sign(lead) != 1 or scale.logs != 0:
            raise Unsupported("a logarithm cannot be bounded")
        rate = sp.expand_log(sp.log(scale.ratio), force=True)
        leading = {LINEAR_LOG: scale.tower, LINEAR: rate, LOG: scale.power, ONE: sp.log(lead)}
        return self._sum(leading, self._smooth(sp.log, sp.S.One, small))

    def _exponential(self, exponent: Terms) -> Terms:
        rest = dict(exponent)
        tower, rate, power, level = (rest.pop(s, sp.S.Zero) for s in (LINEAR_LOG, LINEAR, LOG, ONE))
        if all(_compare(scale, ONE) < 0 for scale in rest):
            scale = Scale(tower, sp.exp(sp.expand(rate)), power)
            return self._product({scale: sp.exp(level)}, self._smooth(sp.exp, sp.S.Zero, rest))
        # An exponent such as -x^2 or -sqrt(x) stays below a multiple of -log x.
        top = next(iter(exponent))
        steep = -self._hull(exponent, top) / self._values(LOG.times(top.raised(-1))).upper()
        if not steep > 0:
            raise Unsupported("an exponent grows too fast")
        return {Scale(power=-Ball(steep.lower())): _between(0, 1)}

    def _gamma(self, z: Expr) -> Terms:
        """Stirling's series, which the first term left out bounds."""
        if not self._stays_above(z, 0):
            raise Undefined(f"{z} is negative far out")
        series = (z - sp.S.Half) * sp.log(z) - z + 1 / (12 * z) - _between(0, 1) / (360 * z**3)
        return self._product({ONE: sp.sqrt(2 * sp.pi)}, self._exponential(self.terms(series)))

    def _binomial(self, top: Expr, bottom: Expr) -> Terms:
        for chosen in (bottom, top - bottom):
            if chosen.is_Integer and self.x in free(top) and chosen < 200:
                falling = sp.Mul(*(top - k for k in range(chosen)))
                return {} if chosen < 0 else self.terms(falling / sp.factorial(chosen))
        if top.is_integer and self._stays_above(bottom, top):
            if not (top.is_nonnegative or self._stays_above(top, -1)):
                raise Undefined(f"{top} is negative far out")
            return {}
        if top.is_Integer:
            raise Unsupported(f"{bottom} is not shown to grow")
        if self.x not in free(top):
            rising = sp.gamma(bottom - top) / sp.gamma(-top)
            return self.terms((-1) ** bottom * rising / sp.factorial(bottom))
        return self.terms(sp.gamma(top + 1) / (sp.gamma(bottom + 1) * sp.gamma(top - bottom + 1)))

    def remainder(self, expr: Expr, is_sum: bool) -> arb:
        """The sum, or the integral, from the start on."""
        terms = self.terms(expr)
        if terms and _compare(next(iter(terms)), LINEAR.raised(-1)) >= 0:
            self._factored(terms)
            raise Diverges(f"the {'sum' if is_sum else 'integral'} of {expr} diverges")
        return sum((real(c) * self._total(scale, is_sum) for scale, c in terms.items()), arb(0))

    def _total(self, scale: Scale, is_sum: bool) -> arb:
        (a, b), first = self._slope(scale), self._at_start(scale)
        if scale == Scale(power=scale.power) and b < -1:
            return (-b).zeta(self.start) if is_sum else first * self.start / (-b - 1)
        fall = -(a + b.max(arb(0)) / self.start)
        if not (fall > 0 or (a <= 0 and b < -1)):
            raise Unsupported("a term has not begun to fall")
        area = first / fall if fall > 0 else first * self.start / (-b - 1)
        return (area + first * int(is_sum)).union(first * int(is_sum))

    def vanishes(self, expr: Expr) -> bool:
        return all(_compare(scale, ONE) < 0 for scale in self.terms(expr))

    def limit(self, expr: Expr) -> Expr:
        terms = self.terms(expr)
        if terms and _compare(next(iter(terms)), ONE) > 0:
            self._factored(terms)
            raise Diverges(f"{expr} grows without bound")
        value = terms.get(ONE, sp.S.Zero)
        if not real(value).rad() < 1e-30:
            raise Diverges(f"{expr} is not shown to have a limit")
        return value


@lru_cache(maxsize=256)
def limit(formula: Expr, x: Symbol) -> Expr:
    """Of a formula in x alone, as x grows."""
    with ctx.workprec(BITS):
        return Far(x, 10**500).limit(formula)
