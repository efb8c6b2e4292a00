"""The errors that symq raises on purpose."""


class SymqError(ValueError):
    """Bad input. The message names the field, the value and the mend."""


class Undefined(SymqError):
    """An expression has no value: a division by zero, or an argument outside its domain."""


class Unsupported(SymqError):
    """An expression may well have a value, but symq cannot work with it."""


class Unstable(SymqError):
    """A model has no equilibrium, or no room for its servers. Other values may give it one."""
