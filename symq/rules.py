"""The rules that a step of a derivation may cite."""

from symq.kernel.rules import *  # noqa: F403
from symq.kernel.rules import __all__  # noqa: F401
