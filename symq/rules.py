"""The rules that a step of a derivation may cite."""

from symq.proof.rules import *  # noqa: F403
from symq.proof.rules import __all__  # noqa: F401
