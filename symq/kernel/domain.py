"""What must hold for an expression to have a value."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol
from sympy.core.function import AppliedUndef

from symq.errors import SymqError, Unsupported
from symq.kernel.facts import (
    NONNEGATIVE,
    POSITIVE,
    RELATIONS,
    declared_signs,
    in_range,
    is_open,
    relation,
)
from symq.kernel.growth import converges
from symq.kernel.rational import leading_term
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    ForAll,
    IntegralOver,
    LimitOf,
    Maximum,
    Mean,
    ProductOver,
    Quantity,
    RandomTime,
    Ranged,
    Tail,
    Varied,
    free,
    nodes,
    substitute,
    unfold,
)

_REAL_ONLY = (sp.Abs, sp.Max, sp.Min, Maximum, sp.tanh)
_EVERYWHERE = (sp.Add, sp.Mul, sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, Varied, AppliedUndef)


@lru_cache(maxsize=1 << 14)
def unmet(expr: Expr, scope: Scope) -> tuple[Basic, ...]:
    """The conditions for `expr` to be defined that `scope` does not show.

    Raises `Unsupported` for an expression whose meaning the kernel does not know.
    """
    conditions = (condition for condition in _needs(expr, scope) if not scope.holds(condition))
    return tuple(dict.fromkeys(conditions))


def require_defined(expr: Expr, scope: Scope) -> None:
    for condition in unmet(expr, scope):
        raise Unsupported(f"it is not shown that {condition}")


def is_defined(expr: Expr, scope: Scope) -> bool:
    try:
        return not unmet(expr, scope)
    except SymqError:
        return False


def value_at(expr: Expr, x: Symbol, point: Expr, scope: Scope) -> Expr:
    """The value at a point where `expr` is continuous. `scope` must not speak of x.

    It is shown to be defined before the point is put in, since SymPy would cancel a / a.
    """
    edge = sp.Dummy(real=True)
    require_defined(point, scope)
    if not scope.real(point):
        raise Unsupported(f"{point} is not known to be real")
    require_continuous(
        substitute(expr, {x: edge}), edge, scope.assuming(relation(edge, "==", point))
    )
    return substitute(expr, {x: point})


def require_continuous(expr: Expr, x: Symbol, scope: Scope) -> None:
    """Formulas are continuous wherever they are defined. So are their proper integrals, and
    endless ones in their lower limit."""
    require_defined(expr, scope)
    _require_no_jump(unfold(expr), x, scope)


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
        return _require_no_jump(body, x, inner)
    elif isinstance(expr, Binder | Tail | Quantity | AppliedUndef):
        raise Unsupported(f"{expr} is not shown to be continuous")
    else:
        parts = expr.args
    for part in parts:
        _require_no_jump(part, x, scope)


def require_untied(expr: Basic, given: Sequence[Basic]) -> None:
    """A condition y = x^2 only picks points. Who then writes dy/dx means something else."""
    ties, equations = [], []
    for fact in given:
        for equation in (node for node in nodes(fact) if isinstance(node, sp.Eq)):
            equations.append(equation)
            defined = equation.lhs.base if equation.lhs.is_Indexed else equation.lhs
            ties.append((str(defined), {*map(str, free(fact) & free(equation))}))
    for binder in (node for node in nodes(unfold(expr)) if ties and isinstance(node, Binder)):
        x = str(binder.variable)
        if (
            isinstance(binder, DerivativeAt)
            and binder.point.is_Indexed
            and binder.variable.is_Dummy
        ):
            x = str(binder.point.base)
            if any(len(e.atoms(Indexed)) > 1 and x in map(str, free(e)) for e in equations):
                raise Unsupported(f"a condition ties the entries of {x}; give it as a definition")
        moving = {x}
        for defined, names in ties * len(ties):
            if names & moving:
                moving |= {defined} if defined in names - {x} else names
        for name in sorted((moving - {x}) & {*map(str, free(binder.body))}):
            raise Unsupported(f"a condition makes {name} depend on {x}; give it as a definition")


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
    if moves and isinstance(expr, Tail | sp.Max | sp.Min | Maximum):
        raise Unsupported("a tail or a maximum need not have a derivative")
    if isinstance(expr, Tail):
        yield from _arguments(expr.law, scope)
        yield from (*unmet(expr.point, scope), relation(expr.point, ">=", 0))
        return
    if isinstance(expr, Quantity):
        yield from (needed := list(_arguments(expr, scope)))
        scope = scope.assuming(*(condition for condition in needed if not scope.holds(condition)))
        yield from unmet(expr.unfolded(), scope) if expr.definition is not None else ()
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
    elif isinstance(expr, Indexed):
        _require_whole(*arguments)
    elif isinstance(expr, sp.factorial | sp.binomial):
        _require_whole(arguments[-1])
        if arguments[0].is_integer:
            yield relation(arguments[0], ">=", 0)
    elif isinstance(expr, _REAL_ONLY):
        if not all(map(scope.real, arguments)):
            raise Unsupported(f"{expr} needs real arguments")
        if moves and isinstance(expr, sp.Abs):
            yield relation(arguments[0], "!=", 0)
    elif not isinstance(expr, _EVERYWHERE) and not isinstance(
        expr, sp.Rel | sp.And | sp.Or | sp.Not
    ):
        raise Unsupported(f"the kernel does not know {expr}")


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
    if not isinstance(binder.variable, Symbol):
        raise Unsupported(f"{binder.variable} is not a plain symbol")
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
        if not scope.real(binder.low) or binder.variable.is_integer:
            raise Unsupported("an integral needs a real variable and real limits")
        yield from [] if binder.is_endless else [relation(binder.high, ">=", binder.low)]
    elif isinstance(binder, Ranged):
        _require_whole(*(limit for limit in binder.outside if limit is not sp.oo))
    # SymPy has already used what the variable was declared to be, so the range must agree.
    if not inner.admits(binder.variable, variable):
        raise Unsupported(
            f"{binder.variable} is declared to be in a smaller set than its range; where that "
            "starts at 0, declare it nonnegative"
        )
    for condition in unmet(body, inner):
        if variable not in free(condition):
            yield condition
        elif isinstance(binder, Ranged) and variable.is_integer:
            named = binder.variable if binder.variable not in free(condition) else variable
            yield ForAll(substitute(condition, {variable: named}), named, *binder.outside)
        elif isinstance(binder, DerivativeAt) and is_open(condition, variable):
            yield substitute(condition, {variable: binder.point})
        elif not (isinstance(binder, LimitOf) and _holds_far_out(condition, variable, scope)):
            shown = substitute(condition, {variable: binder.variable})
            raise Unsupported(f"it is not shown that {shown} for every {binder.variable}")


def _holds_far_out(condition: Basic, x: Symbol, scope: Scope) -> bool:
    if not condition.is_Relational:
        return False
    lead, _ = leading_term(condition.lhs - condition.rhs, x)
    return lead is not None and scope.signs(lead) <= RELATIONS[condition.rel_op] - {0, 1j}


def _differentiable(derivative: DerivativeAt, x: Symbol) -> Iterator[Basic]:
    _require_whole(derivative.order)
    yield relation(derivative.order, ">=", 0)
    signs = declared_signs(x)
    if x.is_integer or x.is_rational or not signs >= POSITIVE or (-1 in signs) > (0 in signs):
        raise Unsupported(f"cannot differentiate in {derivative.variable}, which is not continuous")
    if -1 not in signs:
        yield relation(derivative.point, ">=", 0)
    elif x.is_real and not derivative.point.is_real:
        raise Unsupported(f"{derivative.point} is not known to be real")
