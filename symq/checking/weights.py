"""Sums weighted by the alpha_m, worked out through the partial fractions of one round."""

from functools import partial

import sympy as sp
from sympy import Expr, IndexedBase

from symq import formulas
from symq.errors import SymqError
from symq.kernel.atoms import restored
from symq.kernel.builders import derivative
from symq.kernel.signs import Scope
from symq.kernel.terms import SumOver, free, split, substitute, unfold
from symq.proving.derivations import load_paper
from symq.proving.search import rules
from symq.proving.search.chains import Path
from symq.proving.search.differences import quotient
from symq.transforms import decomposed

_RATE, _S = sp.Dummy("rate", positive=True), sp.Dummy("s", positive=True)


def without_weights(left: Path, right: Path, rates: IndexedBase, scope: Scope) -> tuple[Path, Path]:
    """A denominator is left alone, since it would no longer be seen not to vanish. So the work is
    then done on the numerator of the difference."""
    top, bottom = unfold(left.end - right.end).as_numer_denom()
    if not bottom.has(SumOver):
        return _as_products(left, rates, scope), _as_products(right, rates, scope)
    for line, reasons in ((top, (rules.algebra,)), *_as_products(Path(top), rates, scope).steps):
        left = left.to(right.end + line / bottom, *reasons)
    return left, right


def _as_products(path: Path, rates: IndexedBase, scope: Scope) -> Path:
    """A weighted sum of a rational function of the rates is a combination of derivatives of the
    sum of alpha_m mu_m / (mu_m + s), and that is a product."""
    m, fractions = sp.Dummy("m", integer=True), load_paper("cycle-times")["14"]
    family = {} if rates == formulas.mu else {formulas.mu[m]: rates[m]}
    for _ in range(2):  # a normalized weight has such a sum inside it
        spelt = path.respelt(partial(_by_poles, rates), scope, rules.differentiation)
        if spelt is not path:
            for citation in (fractions.at(family), fractions.at(family, s=0)):
                spelt = spelt.citing(citation, scope, backwards=True)
            path = spelt.by(rules.differentiation, scope)
    return path


def _by_poles(rates: IndexedBase, node: Expr, scope: Scope) -> Expr | None:
    if not isinstance(node, SumOver) or node.low != 1 or node.is_endless or node.skipped:
        return None
    m, body, inner = scope.enter(node)
    constant, term = split(body, m)
    ours = {formulas.M: node.high, formulas.mu[formulas.m]: rates[formulas.m]}
    weight = substitute(unfold(formulas.alpha(m)), ours)
    flat = quotient(term, weight * rates[m], sp.Dummy(), inner)
    if flat is None or m in free(share := flat.xreplace({rates[m]: _RATE})):
        return None
    try:
        polynomial, poles = decomposed(share, _RATE)
    except SymqError:
        return None

    def one_round(shift: Expr, order: int) -> Expr:
        s = restored(shift) + (_S if order else 0)
        fractions = SumOver(weight * rates[m] / (rates[m] + s), m, *node.outside)
        return derivative(fractions, _S, order, at=0) if order else fractions

    parts = (
        restored(size) * (-1) ** (power - 1) / sp.factorial(power - 1) * one_round(shift, power - 1)
        for (shift, power), size in poles.items()
    )
    return constant * sp.Add(*parts) if polynomial == 0 else None
