"""A service law from the text that names it."""

from symq.errors import SymqError
from symq.models.inputs import Unchecked
from symq.models.laws.general import General
from symq.models.laws.hyperexponential import Hyperexponential
from symq.models.laws.services import (
    BY_MOMENTS,
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    Lognormal,
    Pareto,
    ServiceLaw,
    Uniform,
    Weibull,
)

FAMILIES: dict[str, type[ServiceLaw]] = {
    family.__name__.lower(): family
    for family in (
        *(Exponential, Erlang, Gamma, Hyperexponential, Deterministic, Uniform),
        *(Pareto, Lognormal, Weibull, General),
    )
}


def service_law(field: str, value: Unchecked) -> ServiceLaw:
    """A law, or text such as "pareto(shape=1.5, scale=1)"."""
    if isinstance(value, ServiceLaw):
        return value
    if not isinstance(value, str):
        raise SymqError(f'{field} is {value!r}; give a law such as "exponential(rate=2)"')
    from symq.notation.parameters import named_call

    try:
        name, ordered, named = named_call(value)
        if (name := name.lower()) not in FAMILIES:
            raise SymqError(f"there is no family {name!r}; choose from {', '.join(FAMILIES)}")
        family = FAMILIES[name]
        wanted = list(family.checks)
        is_usual = len(ordered) <= len(wanted) and set(named) == set(wanted[len(ordered) :])
        if not is_usual and (ordered or not family.takes_moments or set(named) != {*BY_MOMENTS}):
            ways = [wanted, BY_MOMENTS] if family.takes_moments else [wanted]
            examples = (f"{name}({', '.join(f'{key}=...' for key in way)})" for way in ways)
            raise SymqError(f"{value!r} has the wrong parameters; write {' or '.join(examples)}")
        return family(*ordered, **named)
    except SymqError as error:
        raise SymqError(f"{field}: {error}") from None
