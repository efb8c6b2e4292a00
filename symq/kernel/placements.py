"""The rule for sums over the placements of customers."""

import sympy as sp
from sympy import Expr

from symq.kernel.facts import in_range, relation
from symq.kernel.lemmas import rewrite
from symq.kernel.signs import Scope
from symq.kernel.states import NUMBER, Busy, Length, Placed, Placements, Unit, Ways
from symq.kernel.terms import Binder, Number, ProductOver, SumOver, free, substitute


def placement_sum(node: Expr, scope: Scope) -> Expr | None:
    """Sort a sum by one station, and take the factors of added customers out of its products.

    >>> placement_sum(Placements(n + 1, 1, 3).total(lambda m: Busy(m, 2) * m), Scope())
    sum(Placed(r, n, 1, 3) + Unit(2, 3), r, 1, Ways(n, 1, 3))
    """
    found = _by_one_station(node, scope)
    return None if found is None else rewrite(found, scope, one_customer_more)


def _by_one_station(node: Expr, scope: Scope) -> Expr | None:
    """The placements in which a station is busy are those of one customer less, with that customer
    added there. Those in which the first is idle are the placements on the others. With no customer
    there is just the empty state, and customers need a station."""
    if not (isinstance(node, SumOver) and type(node.high) is Ways) or node.outside[::2] != (1,):
        return None
    customers, first, last = node.high.args
    number, body, _ = scope.enter(node)
    own, state = Placed(number, customers, first, last), sp.Dummy(real=True)
    if any(binder.variable in free(own) for binder in body.atoms(Binder)):
        return None
    if number in free(body := body.xreplace({own: state})):
        return None

    def over(placements: Placements, term: Expr, added: Number = 0) -> Expr | None:
        if term.has(Placed) or NUMBER in free(sp.Tuple(term, *placements, added)):
            return None
        return placements.total(lambda other: substitute(term, {state: other + added}))

    if customers == 0:
        return substitute(body, {state: sp.S.Zero})
    if scope.positive(-customers) or (scope.positive(customers) and scope.positive(first - last)):
        return sp.S.Zero
    factors = sp.Mul.make_args(body)
    for k, factor in enumerate(factors):
        rest = sp.Mul(*factors[:k], *factors[k + 1 :])
        if factor == 1 - Busy(state, first) and scope.nonnegative(last - first):
            return over(Placements(customers, first + 1, last), rest)
        if type(factor) is Busy and factor.args[0] == state and state not in free(factor.args[1]):
            if all(map(scope.nonnegative, (factor.args[1] - first, last - factor.args[1]))):
                return over(
                    Placements(customers - 1, first, last), rest, Unit(factor.args[1], last)
                )
    return None


def one_customer_more(node: Expr, scope: Scope) -> Expr | None:
    """In a product of powers of the queue lengths, a further customer brings one factor.

    >>> more = Placements(n, 1, 3).state + Unit(2, 3)
    >>> one_customer_more(product(mu[k] ** Length(more, k), (k, 1, 3)), Scope())
    mu[2]*product(mu[_0]**Length(Placed(r, n, 1, 3), _0), _0, 1, 3)
    """
    if not isinstance(node, ProductOver):
        return None
    i, body, inner = scope.enter(node)
    base, exponent = body.as_base_exp()
    power, length = exponent.as_coeff_Mul()
    if type(length) is not Length or length.args[1] != i or not inner.positive(base):
        return None
    state, factors = length.args[0], []
    for count, unit in (term.as_coeff_Mul() for term in sp.Add.make_args(state)):
        if type(unit) is Unit and i not in free(unit):
            station, last = unit.args
            if all(map(scope.holds, (*in_range(station, node), relation(station, "<=", last)))):
                factors.append(substitute(base, {i: station}) ** (power * count))
                state -= count * unit
    rest = ProductOver(base ** (power * Length(state, i)), i, *node.outside)
    return sp.Mul(*factors, rest) if factors else None
