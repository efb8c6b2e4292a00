"""The symbols and closed forms that the derivations prove and the models evaluate."""

from symq.models.formulas import *  # noqa: F403
from symq.models.formulas import __all__  # noqa: F401
