"""The steps that every derivation with Laplace transforms takes."""

from collections.abc import Sequence

import sympy as sp
from sympy import Expr, Symbol

from symq.kernel.arguments import By, Chain, Uniqueness, chain, same_transform
from symq.kernel.builders import derivative, expectation, integral, tail
from symq.kernel.terms import Number, RandomTime, free, is_namesake, native
from symq.proving.search.rules import by_parts, differentiation, geometric_series, integration

_S, _X = Symbol("s", positive=True), Symbol("x", nonnegative=True)


def laplace(function: Number, s: Expr = _S, x: Symbol = _X) -> Expr:
    """The Laplace transform at s of a function of x, left undone. If the function has a symbol
    of that name, that symbol is meant, however it is declared."""
    x = next((own for own in free(native(function)) if is_namesake(own, x)), x)
    return integral(sp.exp(-s * x) * function, (x, 0, sp.oo))


def transform(time: RandomTime, s: Expr = _S) -> Expr:
    """E exp(-s time)."""
    return expectation(sp.exp(-s * time))


def inverted(
    time: RandomTime,
    survival: Expr,
    known: Expr,
    by: By,
    *,
    named: Expr | None = None,
    steps: Sequence[tuple[Expr, By]] = (),
    inverse: By = (integration, geometric_series),
    s: Symbol = _S,
    x: Symbol = _X,
) -> Uniqueness:
    """Prove P(time > x) = survival, given that its transform is `known` for the reason `by`.

    `named` abbreviates that transform. `steps` are further lines, each with its reason, and
    `inverse` works out the transform of `survival`.
    """
    ours = transform(time, s) if named is None else named
    proof = chain(laplace(tail(time, x), s, x)).eq((1 - ours) / s, by=by_parts)
    for line, reason in [((1 - known) / s, by), *steps, (laplace(survival, s, x), inverse)]:
        proof = proof.eq(line, by=reason)
    return same_transform(tail(time, x), survival, (x, s), proof)


def moments(
    time: RandomTime,
    order: Expr,
    moment: Expr,
    by: By,
    *,
    named: Expr | None = None,
    s: Symbol = _S,
) -> Chain:
    """Prove E time^order = moment, by differentiating the transform that `by` gives."""
    ours = transform(time, s) if named is None else named
    reasons = list(by) if isinstance(by, Sequence) else [by]
    return (
        chain(expectation(time**order))
        .eq((-1) ** order * derivative(ours, s, order, at=0), by=differentiation)
        .eq(moment, by=[*reasons, differentiation])
    )
