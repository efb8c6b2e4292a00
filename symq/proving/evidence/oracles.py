"""Asking an oracle, and how far its answer is believed."""

from collections.abc import Callable

import sympy as sp
from sympy import Expr

from symq.errors import SymqError, Undefined, Unsupported
from symq.kernel.terms import Quantity
from symq.proving.evidence.balls import around
from symq.proving.evidence.reasons import Bounded, Estimate

STANDARD_ERRORS = 4.5
# A bare float states no error. It must agree to the first, and refutes only beyond the second.
FLOAT_AGREES, FLOAT_REFUTES = 1e-8, 1e-3


def ask(
    oracle: Callable[..., object], quantity: Quantity, arguments: list[object], sure: bool
) -> tuple[Expr, bool]:
    """The value, and whether it is a guess."""
    try:
        value = getattr(oracle, "__func__", oracle)(*arguments)
    except NotImplementedError as error:
        raise Unsupported(str(error)) from None
    except ZeroDivisionError:
        raise Undefined(f"{quantity} has no value here") from None
    except SymqError:
        raise
    except Exception as error:  # it is the author's code, and may fail in any way
        why = f"{type(error).__name__}: {error}"
        raise Unsupported(f"the oracle of {quantity} failed: {why}") from None
    if isinstance(value, Estimate):
        return _within(value.value, STANDARD_ERRORS * value.standard_error), True
    if isinstance(value, Bounded):
        return _within(value.value, value.error), False
    try:
        exact = sp.sympify(value, strict=True)
    except sp.SympifyError:
        raise Unsupported(f"the oracle of {quantity} gave {value!r}, which is no number") from None
    share = FLOAT_REFUTES if sure else FLOAT_AGREES
    floats = {f: _within(f, share * max(1, abs(f))) for f in exact.atoms(sp.Float)}
    return exact.xreplace(floats), bool(floats) and not sure


def _within(value: float, error: float) -> Expr:
    if not abs(float(value)) + abs(float(error)) < float("inf"):
        raise Unsupported("an oracle gave a value that is not finite")
    return around(float(value), abs(float(error)) + abs(float(value)) * 2**-52)
