"""Which service laws are subexponential, which is heaviest, and the tails that follow.

Tails are compared by their families' exponents, never by a limit. Where the answer depends on a
symbol, `given` must settle it.
"""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.kernel.signs import Scope
from symq.kernel.terms import Maximum, free, native
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.general import WHY_NO_MORE, General
from symq.models.laws.law import X
from symq.models.laws.service_text import service_law
from symq.models.laws.services import Lognormal, Pareto, ServiceLaw, Weibull
from symq.notation.plain import plain


class OrderUnknown(SymqError):
    """The answer depends on how some symbols compare."""


def _sign(left: Expr, right: Expr, laws: Iterable[ServiceLaw], given: Iterable[Unchecked]) -> int:
    symbols = inputs.Symbols()
    facts = [fact for law in laws for fact in law.conditions() if fact.free_symbols]
    for condition in inputs.several(given):
        if not isinstance(condition, sp.Rel):
            raise SymqError(f"given takes SymPy relations such as a < b, not {condition!r}")
        facts.append(native(condition))
    signs = Scope(tuple(map(symbols, facts))).signs(symbols(sp.S(left) - right))
    if len(signs) != 1:
        sides = f"{plain(left)} and {plain(right)}"
        raise OrderUnknown(
            f"the answer depends on the order of {sides}; give them values, or state it with "
            "given=[...]"
        )
    return int(next(iter(signs)).real)


def _heaviness(law: ServiceLaw) -> tuple[Expr, ...]:
    """The family's rank, then the parameters that make its tail heavier, most telling first."""
    if isinstance(law, General):
        raise SymqError(f"the tail of {law!r} is not known: {WHY_NO_MORE}")
    if isinstance(law, Pareto):
        return 3, (law.shape, -1)
    if isinstance(law, Lognormal):
        return 2, (law.sigma, 1), (law.mu, 1)
    return (1, (law.shape, -1), (law.scale, 1)) if isinstance(law, Weibull) else (0,)


def _compare(a: ServiceLaw, b: ServiceLaw, given: Iterable[Unchecked]) -> int:
    """1 if a's tail is the heavier, -1 if b's is, and 0 if they are proportional."""
    (rank, *ours), (other_rank, *theirs) = _heaviness(a), _heaviness(b)
    if rank != other_rank:
        return 1 if rank > other_rank else -1
    pairs = zip(ours, theirs, strict=True)
    signs = (way * _sign(x, y, (a, b), given) for (x, way), (y, _) in pairs)
    return next(filter(None, signs), 0)


def is_subexponential(law: Unchecked, given: Iterable[Unchecked] = ()) -> bool:
    """True for Pareto, lognormal, and Weibull with shape below 1."""
    law = service_law("law", law)
    if isinstance(law, Weibull):
        return _sign(law.shape, sp.S.One, [law], given) < 0
    return _heaviness(law)[0] > 0


def _ratio(law: ServiceLaw, reference: ServiceLaw) -> Expr:
    """Of two tails that are proportional."""
    return (law.scale / reference.scale) ** reference.shape if isinstance(law, Pareto) else sp.S.One


def tail_constants(
    laws: Sequence[Unchecked], given: Iterable[Unchecked] = ()
) -> tuple[ServiceLaw, list[Expr]]:
    """A heaviest law F, and for each law the limit c of its tail over that of F.

    >>> tail_constants([Pareto(2, 1), Pareto(2, 3), Lognormal(0, 1)])
    (Pareto(shape=2, scale=1), [1, 9, 0])
    """
    laws = [service_law("laws", law) for law in inputs.listed("laws", laws)]
    given = inputs.several(given)
    doubt = None
    for candidate in laws:
        try:
            orders = [_compare(candidate, law, given) for law in laws]
        except OrderUnknown as error:
            doubt = doubt or error
            continue
        if min(orders) == 0:
            if not is_subexponential(candidate, given):
                raise SymqError(
                    "no service time is subexponential, so there is no heavy-tail asymptote; "
                    "it needs a Pareto, a lognormal, or a Weibull law with shape below 1"
                )
            pairs = zip(laws, orders, strict=True)
            ratios = [sp.S.Zero if order else _ratio(law, candidate) for law, order in pairs]
            return candidate, ratios
    raise doubt or OrderUnknown("the conditions in given contradict each other")


def far_tail(law: ServiceLaw, x: Unchecked, integrated: bool = False) -> Expr:
    """The law's tail, or that of its integrated tail, as it is for large x."""
    point = law._argument("x", x)
    if point.is_extended_positive is False:
        raise SymqError(f"x is {point}; an asymptote is for large x")
    if isinstance(law, Pareto):  # whose integrated tail is a power too
        share = X / (law.shape * law.scale) if integrated else 1
        return law._at(law.far_tail * share, X, point)
    return (law.integrated_tail() if integrated else law).sf(point)


def tail_multiple(expr: Expr, constants: Mapping[Expr, Expr]) -> Expr:
    """The limit of P(expr > x) over the reference tail, for a sum or maximum of independent times.

    Sums and maxima add the constants. Taking away an independent time changes nothing.
    """
    if expr in constants:
        return constants[expr]
    if expr.is_number:
        return sp.S.Zero
    if not (expr.is_Add or isinstance(expr, sp.Max | Maximum)):
        raise SymqError(f"{expr} is not a sum, maximum or difference of times with known laws")
    if sum(len(free(part)) for part in expr.args) != len(free(expr)):
        raise SymqError(f"the parts of {expr} share a time, so they are not independent")
    added = (part for part in expr.args if not _is_taken_away(part))
    return sp.Add(*(tail_multiple(part, constants) for part in added))


def _is_taken_away(part: Expr) -> bool:
    factor, rest = part.as_coeff_Mul()
    return bool(factor < 0 and all(not node.is_Mul for node in sp.preorder_traversal(rest)))


def asymptotic_tail(
    expr: Unchecked,
    laws: Mapping[Unchecked, Unchecked],
    x: Unchecked,
    given: Iterable[Unchecked] = (),
) -> Expr:
    """An asymptotic equivalent of P(expr > x), where each symbol is an independent time.

    >>> a, b, c, x = sp.symbols("a b c x")
    >>> asymptotic_tail(sp.Max(a, b) - c, {a: Pareto(2, 1), b: Pareto(2, 1), c: Pareto(1, 1)}, x)
    2/x**2
    """
    expr, named = inputs.exact("expr", expr), {str(symbol): law for symbol, law in laws.items()}
    symbols = list(sp.ordered(expr.free_symbols))
    if missing := [symbol for symbol in symbols if str(symbol) not in named]:
        raise SymqError(f"laws: give the law of {missing[0]}")
    tags = {symbol: sp.Dummy() for symbol in symbols}
    added = [symbol for symbol in symbols if tail_multiple(expr, tags).has(tags[symbol])]
    if not added:
        raise SymqError(f"{expr} is bounded above, so it has no heavy tail")
    reference, constants = tail_constants([named[str(symbol)] for symbol in added], given)
    return sp.Add(*constants) * far_tail(reference, x)
