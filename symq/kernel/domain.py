"""What must hold for an expression to have a value."""

from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol
from sympy.core.function import AppliedUndef

from symq.errors import SymqError, Unsupported
from symq.kernel.facts import (
    NONNEGATIVE,
    POSITIVE,
    RELATIONS,
    ZERO,
    declared_signs,
    in_range,
    is_open,
    relation,
)
from symq.kernel.formation import require_fitting
from symq.kernel.functions import BESSEL, INCOMPLETE_GAMMA, STEPS
from symq.kernel.growth import converges
from symq.kernel.rational import factors, leading_term
from symq.kernel.signs import Scope
from symq.kernel.slopes import slope
from symq.kernel.states import is_on_states
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    ForAll,
    IntegralOver,
    LimitAt,
    LimitOf,
    Maximum,
    Mean,
    ProductOver,
    Provided,
    Quantity,
    RandomTime,
    Ranged,
    SmallRoot,
    Tail,
    Varied,
    free,
    substitute,
    unfold,
)

MOST_DERIVATIVES = 8  # the highest order tried, in the search for one that is not 0 at a point
_REAL_ONLY = (sp.Abs, sp.Max, sp.Min, Maximum, sp.tanh, *STEPS)
_EVERYWHERE = (
    sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, Varied, Provided, AppliedUndef,
)  # fmt: skip


@lru_cache(maxsize=1 << 14)
def unmet(expr: Expr, scope: Scope) -> tuple[Basic, ...]:
    """The conditions for `expr` to be defined that `scope` does not show.

    Raises `Unsupported` for an expression whose meaning the kernel does not know.

    >>> unmet(sp.log(x) / y, Scope())
    (Ne(y, 0), x > 0)
    """
    conditions = (condition for condition in _needs(expr, scope) if not scope.holds(condition))
    return tuple(dict.fromkeys(conditions))


def require_defined(expr: Expr, scope: Scope) -> None:
    """Raise unless the expression is shown to have a value.

    >>> require_defined(1 / x, Scope())
    Traceback (most recent call last):
    symq.errors.Unsupported: it is not shown that Ne(x, 0)
    """
    if conditions := unmet(expr, scope):
        raise Unsupported(f"it is not shown that {conditions[0]}")


def is_defined(expr: Expr, scope: Scope) -> bool:
    """Whether the expression is shown to have a value.

    >>> is_defined(1 / s, Scope()), is_defined(1 / x, Scope())
    (True, False)
    """
    try:
        return not unmet(expr, scope)
    except SymqError:
        return False


def value_at(expr: Expr, x: Symbol, point: Expr, scope: Scope) -> Expr:
    """The value at a point where `expr` is continuous. `scope` must not speak of x.

    It is shown to be defined before the point is put in, since SymPy would cancel a / a.

    >>> value_at(sp.exp(x) / (1 + x), x, s, Scope())
    exp(s)/(s + 1)
    """
    edge = sp.Dummy(real=True)
    require_defined(point, scope)
    if not scope.real(point):
        raise Unsupported(f"{point} is not known to be real")
    _continuous_at(substitute(expr, {x: edge}), edge, point, scope)
    return substitute(expr, {x: point})


def smooth_at(expr: Expr, x: Symbol, point: Expr, scope: Scope) -> Scope:
    """What holds at a point around which `expr` is smooth, for differentiating it there.

    >>> smooth_at(sp.log(x), x, s, Scope()).facts
    (Eq(x, s),)
    """
    return _continuous_at(expr, x, point, scope.moving_in(x))


def _continuous_at(expr: Expr, x: Symbol, point: Expr, scope: Scope) -> Scope:
    there = scope.assuming(relation(x, "==", point))
    # The needs of a term come after those of its parts, so each is itself defined at the point.
    for condition in unmet(expr, there):
        if not scope.holds(substitute(condition, {x: point})):
            raise Unsupported(f"it is not shown that {condition} at {point}")
        there = there.assuming(condition)
    require_continuous(expr, x, there)
    return there


def require_continuous(expr: Expr, x: Symbol, scope: Scope) -> None:
    """Raise unless `expr` is shown to be continuous in x.

    Formulas without a floor or a ceiling are continuous wherever they are defined. So are their
    proper integrals, and endless ones in their lower limit.

    >>> require_continuous(sp.floor(x), x, Scope())
    Traceback (most recent call last):
    symq.errors.Unsupported: floor(x) is not shown to be continuous
    """
    require_defined(expr, scope)
    _require_no_jump(unfold(expr), x, scope)


def is_irregular(expr: Basic) -> bool:
    """Whether it is a floor or a ceiling, or the value of a function that may be any function.

    >>> is_irregular(sp.floor(x)), is_irregular(sp.exp(x))
    (True, False)
    """
    return isinstance(expr, (Quantity, AppliedUndef, *STEPS)) or is_on_states(expr)


def _require_no_jump(expr: Expr, x: Symbol, scope: Scope) -> None:
    if x not in free(expr):
        return
    if isinstance(expr, IntegralOver):
        t, body, inner = scope.enter(expr)
        if expr.is_endless and (x in free(body) or not converges(expr, scope)):
            raise Unsupported(f"{expr} is not shown to be continuous")
        closed = inner.without(t).assuming(*in_range(t, expr))
        require_continuous(body, t, closed)
        _require_no_jump(body, x, closed)
        parts = expr.outside
    elif isinstance(expr, Ranged) and not expr.is_endless:
        _, body, inner = scope.enter(expr)
        _require_no_jump(body, x, inner)
        parts = expr.outside
    elif isinstance(expr, Binder | Tail) or is_irregular(expr):
        raise Unsupported(f"{expr} is not shown to be continuous")
    else:
        parts = expr.args
    for part in parts:
        _require_no_jump(part, x, scope)


def _needs(expr: Expr, scope: Scope) -> Iterator[Basic]:
    if expr.is_Rational or expr in (sp.E, sp.pi):
        return
    if isinstance(expr, Symbol):
        if expr.is_finite is False or not expr.is_commutative:
            raise Unsupported(f"{expr} is not a finite scalar")
        return
    if isinstance(expr, Binder):
        yield from _bound(expr, scope)
        return
    if isinstance(expr, RandomTime):
        raise Unsupported(f"{expr} is random, so it belongs inside expectation() or tail()")
    moves = bool(scope.moving & free(expr))
    if moves and isinstance(expr, (Tail, sp.Max, sp.Min, Maximum, *STEPS)):
        raise Unsupported("a tail, a maximum or a floor need not have a derivative")
    if isinstance(expr, Tail):
        yield from _arguments(expr.law, scope)
        yield from (*unmet(expr.point, scope), relation(expr.point, ">=", 0))
        return
    if isinstance(expr, SmallRoot):
        if (
            moves
            or expr.args
            or not all(scope.real(term) and free(term) <= free(expr) for term in expr.terms)
        ):
            raise Unsupported(f"{expr} needs real coefficients, which do not move")
        yield from (condition for term in expr.terms for condition in unmet(term, scope))
        yield relation(expr.terms[-1], "!=", 0)
        yield relation(expr.terms[0] * sp.Add(*expr.terms), "<", 0)
    if isinstance(expr, Quantity):
        yield from (needed := list(_arguments(expr, scope)))
        scope = scope.assuming(*(condition for condition in needed if not scope.holds(condition)))
        if expr.definition is not None:
            yield from unmet(expr.unfolded(), scope)
        return
    arguments = expr.indices if isinstance(expr, Indexed) else expr.args
    for argument in arguments:
        yield from unmet(argument, scope)
    if expr.is_Pow:
        if not expr.exp.is_integer:
            may_vanish = scope.positive(expr.exp) and not moves
            yield relation(expr.base, ">=" if may_vanish else ">", 0)
        elif not scope.nonnegative(expr.exp):
            yield relation(expr.base, "!=", 0)
    elif isinstance(expr, sp.log | sp.gamma):
        yield relation(expr.args[0], ">", 0)
    elif isinstance(expr, sp.tan):
        yield relation(sp.cos(arguments[0]), "!=", 0)
    elif is_on_states(expr):
        if scope.moving & free(sp.Tuple(*arguments)) or not all(map(scope.real, arguments)):
            raise Unsupported(f"{expr} needs a real state, and has no derivative in it")
    elif isinstance(expr, Indexed):
        _require_whole(*arguments)
    elif isinstance(expr, sp.factorial | sp.binomial):
        _require_whole(arguments[-1])
        if arguments[0].is_integer:
            yield relation(arguments[0], ">=", 0)
    elif isinstance(expr, sp.RisingFactorial):
        _require_whole(arguments[1])
        yield relation(arguments[1], ">=", 0)
    elif isinstance(expr, (*BESSEL, *INCOMPLETE_GAMMA)):
        yield from _special(expr, scope)
    elif isinstance(expr, _REAL_ONLY):
        if not all(map(scope.real, arguments)):
            raise Unsupported(f"{expr} needs real arguments")
        if moves and isinstance(expr, sp.Abs):
            yield relation(arguments[0], "!=", 0)
    elif not isinstance(expr, (*_EVERYWHERE, sp.Rel, sp.And, sp.Or, sp.Not)):
        raise Unsupported(f"the kernel does not know {expr}")


def _special(function: Expr, scope: Scope) -> Iterator[Basic]:
    """Where a Bessel function or an incomplete gamma function is real and continuous."""
    order, argument = function.args
    if not (scope.real(order) and scope.real(argument)):
        raise Unsupported(f"{function} needs real arguments")
    if isinstance(function, sp.lowergamma):
        yield relation(order, ">", 0)
    if not (isinstance(function, BESSEL) and order.is_integer):
        may_vanish = scope.positive(order) and not scope.moving & free(argument)
        yield relation(argument, ">=" if may_vanish else ">", 0)


def _require_whole(*values: Expr) -> None:
    for value in values:
        if not value.is_integer:
            raise Unsupported(f"{value} is not known to be an integer")


def _arguments(quantity: Quantity, scope: Scope) -> Iterator[Basic]:
    for symbol, value in zip(quantity.arguments, quantity.args, strict=True):
        yield from unmet(value, scope)
        yield from _fits(symbol, value, scope)


def _fits(symbol: Symbol, value: Expr, scope: Scope) -> Iterator[Basic]:
    signs = declared_signs(symbol)
    if signs in (POSITIVE, NONNEGATIVE):
        condition = relation(value, ">" if signs == POSITIVE else ">=", 0)
        scope = scope.assuming(condition)
        yield condition
    if not scope.admits(symbol, value):
        raise Unsupported(f"{value} does not have the properties declared for {symbol}")


def _bound(binder: Binder, scope: Scope) -> Iterator[Basic]:
    """The conditions for a sum, a product, an integral or the like to be defined."""
    require_fitting(binder, scope)
    variable, body, inner = scope.enter(binder)
    if isinstance(binder, Mean):
        yield from _arguments(binder.law, scope)
    else:
        endless = isinstance(binder, Ranged) and not isinstance(binder, ProductOver)
        for position, argument in enumerate(binder.outside):
            if not (endless and position == 1 and argument is sp.oo):
                yield from unmet(argument, scope)
    if isinstance(binder, DerivativeAt):
        yield from _differentiable(binder, variable)
    elif isinstance(binder, IntegralOver):
        if not scope.real(binder.low):
            raise Unsupported("an integral needs real limits")
        if not binder.is_endless:
            yield relation(binder.high, ">=", binder.low)
    elif isinstance(binder, Ranged):
        _require_whole(*(limit for limit in binder.outside if limit is not sp.oo))
    elif isinstance(binder, LimitAt) and not scope.real(binder.point):
        raise Unsupported(f"{binder.point} is not known to be real")
    for condition in unmet(body, inner):
        if variable not in free(condition):
            yield condition
        elif isinstance(binder, Ranged) and variable.is_integer:
            named = binder.variable if binder.variable not in free(condition) else variable
            yield ForAll(substitute(condition, {variable: named}), named, *binder.outside)
        elif isinstance(binder, DerivativeAt) and is_open(condition, variable):
            yield substitute(condition, {variable: binder.point})
        elif isinstance(binder, LimitAt):
            yield from _to_hold_near(condition, variable, binder, inner)
        elif not (isinstance(binder, LimitOf) and _holds_far_out(condition, variable, scope)):
            shown = substitute(condition, {variable: binder.variable})
            raise Unsupported(f"it is not shown that {shown} for every {binder.variable}")


def _holds_far_out(condition: Basic, x: Symbol, scope: Scope) -> bool:
    if not condition.is_Relational:
        return False
    lead, _ = leading_term(condition.lhs - condition.rhs, x)
    return lead is not None and scope.signs(lead) <= RELATIONS[condition.rel_op] - {0, 1j}


def _to_hold_near(condition: Basic, x: Symbol, limit: LimitAt, scope: Scope) -> Iterator[Basic]:
    """Conditions under which one on x holds near the limit's point. There a formula has the sign
    of the first term of its Taylor series that does not vanish."""
    if isinstance(condition, ForAll) and x not in free(sp.Tuple(*condition.outside)):
        if not condition.is_endless:
            index, body, inner = scope.enter(condition, x, limit.point)
            for needed in _to_hold_near(body, x, limit, inner):
                yield ForAll(needed, index, *condition.outside)
            return
    sign = getattr(condition, "rel_op", "")
    if not (sign == "!=" or (sign in (">", ">=") and scope.real(condition.lhs - condition.rhs))):
        raise Unsupported(f"it is not shown that {condition} near {limit.point}")
    lead, order = sp.S.One, 0
    for factor, power in factors(unfold(condition.lhs - condition.rhs)):
        value, own = _first_term(factor, x, limit.point, scope.without(x))
        yield relation(value, "!=", 0)
        lead, order = lead * value ** abs(power), order + own * abs(power)
    if sign != "!=":
        yield from (relation(lead * way**order, ">", 0) for way in limit.ways)


def _first_term(formula: Expr, x: Symbol, point: Expr, scope: Scope) -> tuple[Expr, int]:
    """The first derivative at the point that is not shown to be 0, and its order."""
    for order in range(MOST_DERIVATIVES + 1):
        value = value_at(formula, x, point, scope)
        if scope.signs(value) != ZERO:
            if not (free(value) or scope.nonzero(value)):
                raise Unsupported(f"{value} may be 0 in disguise")
            return value, order
        smooth_at(formula, x, point, scope)
        formula = slope(formula, x)
    raise Unsupported(f"a term may be 0 all around {point}")


def _differentiable(derivative: DerivativeAt, x: Symbol) -> Iterator[Basic]:
    _require_whole(derivative.order)
    yield relation(derivative.order, ">=", 0)
    signs = declared_signs(x)
    if not signs >= POSITIVE or (-1 in signs and 0 not in signs):
        raise Unsupported(f"cannot differentiate in {derivative.variable}, which is not continuous")
    if -1 not in signs:
        yield relation(derivative.point, ">=", 0)
    elif x.is_real and not derivative.point.is_real:
        raise Unsupported(f"{derivative.point} is not known to be real")
