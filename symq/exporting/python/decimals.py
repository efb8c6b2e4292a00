"""Evaluating a formula as it is written, with as many digits as its terms need."""

import decimal
import math
from collections.abc import Callable, Mapping
from decimal import Decimal

import numpy as np

from symq.errors import SymqError
from symq.numeric.checks import Unchecked, number

Formula = Callable[[dict[str, Unchecked]], Unchecked]


def raised(base: Decimal, exponent: Decimal) -> Decimal:
    return Decimal(base) ** Decimal(exponent) if exponent else Decimal(1)


def whole(value: Decimal) -> int:
    if abs(value - round(value)) > 1e-20:
        raise SymqError(f"{value:.6g} should be a whole number")
    return int(round(value))


def indices(low: Decimal, high: Decimal, *skipped: Decimal) -> list[Decimal]:
    return [Decimal(k) for k in range(whole(low), whole(high) + 1) if k not in skipped]


def entry(values: Mapping[str, Unchecked], name: str, *positions: Decimal) -> Decimal:
    """Families are lists, counted from 1."""
    found = values[name]
    for position in positions:
        if not isinstance(found, list) or not 1 <= position <= len(found):
            raise SymqError(f"{name} has no entry {position}; give a list that is long enough")
        found = found[whole(position) - 1]
    return found


def _decimals(name: str, value: Unchecked) -> Unchecked:
    if np.ndim(value):
        return [_decimals(name, item) for item in value]
    exact = number(name, value)
    return Decimal(exact.numerator) / exact.denominator


def evaluate(formula: Formula, values: Mapping[str, Unchecked], digits: int = 60) -> Unchecked:
    with decimal.localcontext(prec=digits, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN):
        try:
            return formula({name: _decimals(name, value) for name, value in values.items()})
        except (decimal.DecimalException, ZeroDivisionError):
            raise SymqError(f"the formula has no value at {dict(values)}") from None


def require(conditions: Mapping[str, Formula], values: Mapping[str, Unchecked]) -> None:
    for text, holds in conditions.items():
        if not evaluate(holds, values):
            raise SymqError(f"this needs {text}, which fails at {dict(values)}")


def precisely(
    formula: Formula,
    conditions: Mapping[str, Formula],
    families: Mapping[str, Unchecked],
    scalars: Mapping[str, Unchecked],
) -> Unchecked:
    """Raise the precision until two results agree. Scalars may be arrays, which are broadcast."""

    def at(*point: Unchecked) -> float:
        values = {**families, **dict(zip(scalars, point, strict=True))}
        require(conditions, values)
        results = [math.inf]
        for digits in (40, 100, 400, 1600, 6400):
            results.append(float(evaluate(formula, values, digits)))
            # Complete cancellation gives 0 at any low precision, so 0 is not believed early.
            if math.isclose(results[-1], results[-2], rel_tol=1e-15) and (
                results[-1] or digits > 1000
            ):
                return results[-1]
        raise SymqError(f"the formula cancels too many digits at {values}")

    arrays = (np.asarray(value, dtype=object) for value in scalars.values())
    with np.errstate(all="ignore"):
        return np.vectorize(at, otypes=[float])(*arrays)[()] if scalars else at()
