"""The subtraction-free forms that the numeric code is printed from."""

from symq.formulas.stable import *  # noqa: F403
from symq.formulas.stable import __all__  # noqa: F401
