"""The subtraction-free forms that the numeric code is printed from."""

from symq.models.stable_forms import *  # noqa: F403
from symq.models.stable_forms import __all__  # noqa: F401
