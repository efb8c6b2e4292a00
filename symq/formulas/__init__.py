"""The symbols and closed forms that the derivations prove and the models evaluate."""

from symq.formulas.closed import *  # noqa: F403
from symq.formulas.closed import __all__  # noqa: F401
