"""What an author cleans up before printing a formula. No proof sees the result."""

from collections import defaultdict
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError
from symq.kernel.terms import ProductOver, SumOver, rebuild, substitute


@lru_cache(maxsize=1 << 14)
def tidy(expr: Basic) -> Basic:
    """Powers of one base are merged, and a range of one term or none is written out.

    >>> from symq.kernel.builders import total
    >>> x, n, k = sp.symbols("x n k", integer=True)
    >>> tidy(x * x ** (1 - n) + total(k, (k, 0, -1)) + total(k**2, (k, n, n)))
    n**2 + x**(2 - n)
    """
    try:
        expr = rebuild(expr, tidy)
        if isinstance(expr, SumOver | ProductOver):
            return _written_out(expr)
    except SymqError:  # a false claim may divide by an empty sum
        return expr
    return _merged(expr) if expr.is_Mul else expr


def _written_out(ranged: SumOver | ProductOver) -> Basic:
    if isinstance(ranged, SumOver) and ranged.body == 0:
        return sp.S.Zero
    count = ranged.high - ranged.low + 1
    gaps = [index - ranged.low for index in ranged.skipped]
    if count.is_Integer and (count <= 0 or (count == 1 and 0 in gaps)):
        return sp.S.Zero if isinstance(ranged, SumOver) else sp.S.One
    if count == 1 and all(gap.is_Integer for gap in gaps):
        return tidy(substitute(ranged.body, {ranged.variable: ranged.low}))
    return ranged


def _merged(product: Expr) -> Expr:
    powers: dict[Expr, list[Expr]] = defaultdict(list)
    for factor in product.args:
        # Two exponentials stay apart, since a reader knows each by its rate.
        base, exponent = (factor, sp.S.One) if isinstance(factor, sp.exp) else factor.as_base_exp()
        powers[base].append(exponent)
    if len(powers) != len(product.args):
        product = sp.Mul(*(base ** sp.Add(*exponents) for base, exponents in powers.items()))
    return _under_one_root(product)


def _under_one_root(product: Expr) -> Expr:
    """SymPy takes the square root of a product of positive symbols apart."""
    roots = [part for part in sp.Mul.make_args(product) if part.is_Pow and part.exp == sp.S.Half]
    if len(roots) < 2:
        return product
    whole = sp.Pow(sp.Mul(*(root.base for root in roots)), sp.S.Half, evaluate=False)
    return sp.Mul(*(part for part in product.args if part not in roots), whole, evaluate=False)
