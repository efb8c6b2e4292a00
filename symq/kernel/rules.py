"""What a step may cite as general mathematics, and how it is applied.

Whatever must be searched for is found outside the kernel, and reaches it as advice. Bad advice can
lose a proof, but cannot make one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

from sympy import Expr, IndexedBase

from symq.errors import SymqError, Unsupported
from symq.kernel import derivatives, integrals, placements, series, sums
from symq.kernel.arguments import Argument, Reason, Statement, expression
from symq.kernel.domain import is_defined
from symq.kernel.growth import termwise
from symq.kernel.lemmas import Attempt, descend
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    IntegralOver,
    Number,
    ProductOver,
    Quantity,
    RandomTime,
    Ranged,
    SumOver,
    free,
    nodes,
    unfold,
)

Rewrite = Callable[[Expr, Scope], Expr | None]


def meaning(node: Expr, scope: Scope) -> Expr | None:
    """A quantity that `stands_for` a formula is written out, where that has a value.

    >>> meaning(quantity("g", "g(#1)", "", [x], stands_for=2 * x)(s), Scope())
    2*s
    """
    if not isinstance(node, Quantity) or node.stands_for is None:
        return None
    formula = node.at_its_arguments(node.stands_for)
    return formula if is_defined(formula, scope) else None


REWRITES = (
    meaning,
    placements.placement_sum,
    placements.one_customer_more,
    derivatives.differentiation,
    integrals.beta_integral,
    integrals.by_parts,
    integrals.fubini,
    integrals.gamma_integral,
    integrals.integration,
    integrals.tonelli,
    series.geometric_series,
    series.moment_series,
    sums.cauchy_product,
    sums.exchange,
    sums.linearity,
    sums.reversal,
    sums.shift_index,
)
# Those that check a certificate, each with the kinds of term that it is for.
CHECKS: dict[Callable[..., Expr | None], tuple[type[Ranged], ...]] = {
    integrals.antiderivative: (IntegralOver,),
    series.standard_sum: (SumOver,),
    sums.splitting: (SumOver, ProductOver, IntegralOver),
    sums.telescoping: (SumOver, ProductOver),
}


@dataclass(frozen=True)
class Rule(Reason):
    """Some rewrites, and then a check of the certificates that `advice` offers for a term."""

    name: str
    rewrites: tuple[Rewrite, ...] = field(default=(), repr=False)
    check: Callable[..., Expr | None] | None = field(default=None, repr=False)
    advice: Callable[[Ranged, Scope], Iterable[object]] = field(default=lambda *_: (), repr=False)

    def __post_init__(self) -> None:
        if not set(self.rewrites) <= set(REWRITES) or self.check not in (None, *CHECKS):
            raise SymqError(f"{self.name} is not a rule of the kernel")

    def __call__(self, certificate: Number) -> Rule:
        """The same rule with a certificate of the author's, written in the term's own variable."""
        if self.check in (None, series.standard_sum):
            raise SymqError(f"the rule of {self.name} takes no certificate")
        offered = expression(certificate)
        return replace(self, advice=lambda node, scope: [offered])

    def attempts(self, node: Expr, scope: Scope) -> Iterator[Attempt]:
        """Each way to apply it to one term, for finding out why it fails there."""
        if self.check and isinstance(node, CHECKS[self.check]) and not node.skipped:
            yield from (partial(self.check, node, c, scope) for c in self.advice(node, scope))
        yield from (partial(rewrite, node, scope) for rewrite in self.rewrites)


@dataclass(frozen=True)
class Strategy(Reason):
    """Proposes whole arguments for a step. The kernel checks them as it would an author's."""

    name: str
    propose: Callable[[Statement, Scope], Iterable[Argument]] = field(repr=False)


limit_laws = Rule("limit laws")  # `steps` applies it, since it needs the step's citations


@lru_cache(maxsize=1 << 14)
def apply_rule(rule: Rule, expr: Expr, scope: Scope) -> Expr:
    """Apply a rule wherever it can be, from the inside out.

    >>> apply_rule(rules.differentiation, 1 + derivative(x**3, x), Scope())
    3*x**2 + 1
    """
    if not (rule.rewrites or rule.check):
        return expr
    inner = descend(expr, scope, lambda part, here: apply_rule(rule, part, here))
    found = rewritten(rule, inner, scope)
    return inner if found is None else found


def rewritten(rule: Rule, node: Expr, scope: Scope) -> Expr | None:
    """What the rule makes of this one term, or None. The term may be what another reason left,
    so it is not known to be defined.

    >>> rewritten(rules.differentiation, derivative(x**3, x), Scope())
    3*x**2
    """
    found = _rewritten(rule, node, scope)
    return found if found is not None and is_defined(node, scope) else None


def _rewritten(rule: Rule, node: Expr, scope: Scope) -> Expr | None:
    if isinstance(node, SumOver | ProductOver) and not _has_sound_constants(node, scope):
        return None
    for rewrite in rule.rewrites:
        with suppress(SymqError):
            if (found := rewrite(node, scope)) is not None:
                return found
    if rule.check is None or not isinstance(node, CHECKS[rule.check]) or node.skipped:
        return None
    with suppress(SymqError):
        return _certified(rule, node, scope)
    if isinstance(node, ProductOver) or rule.check is sums.splitting:
        return None
    # Term by term. Each then has a finite value, so that they may be added.
    x, body, inner = scope.enter(node)

    def each(term: Expr, here: Scope) -> Expr:
        return _certified(rule, node.func(term, x, *node.outside), here.without(x))

    with suppress(SymqError):
        return termwise(body, x, inner, each, *node.outside)
    return None


def _has_sound_constants(node: Ranged, scope: Scope) -> bool:
    """Whether the constants in a sum are defined outside it too. An empty sum is defined whatever
    its terms are, so a factor 1/n in it may not be taken out."""
    if node.is_endless or scope.nonnegative(node.high - node.low):
        return True
    outer = free(node)
    constants = (part for part in nodes(unfold(node.body)) if node.variable not in free(part))
    risky = (c for c in constants if isinstance(c, Expr) and c.args and free(c) <= outer)
    return all(is_defined(c, scope) for c in risky if not isinstance(c, IndexedBase | RandomTime))


def _certified(rule: Rule, node: Ranged, scope: Scope) -> Expr:
    for certificate in rule.advice(node, scope):
        with suppress(SymqError):
            if rule.check and (found := rule.check(node, certificate, scope)) is not None:
                return found
    raise Unsupported(f"no certificate is found for {node}")
