"""The errors that symq raises on purpose."""

from collections.abc import Callable
from typing import Any


class SymqError(ValueError):
    """Bad input. The message names the field, the value and the mend."""


class Undefined(SymqError):
    """An expression has no value: a division by zero, or an argument outside its domain."""


class Unsupported(SymqError):
    """An expression may well have a value, but symq cannot work with it."""


class Unstable(SymqError):
    """A model has no equilibrium, or no room for its servers. Other values may give it one."""


class NotKnown(SymqError):
    """A number exists, but its method cannot give it. `values` has those of an array that are
    known, with nan for the others."""

    def __init__(self, message: str, values: object = float("nan")) -> None:
        super().__init__(message)
        self.values = values


def or_nan(
    method: Callable[..., object], *arguments: object, causes: list[str] | None = None
) -> Any:  # noqa: ANN401 - a float or an array, as the method gives
    """With nan for what is not known, for a table or a plot that has other values to show."""
    try:
        return method(*arguments)
    except NotKnown as error:
        if causes is not None:
            causes.append(str(error))
        return error.values
