"""Service-time laws."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from operator import methodcaller
from typing import TYPE_CHECKING, ClassVar

import sympy as sp
from sympy import Expr, Piecewise, exp, gamma, log, oo

from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.law import Law, Owner, S, Values, X
from symq.notation.authoring.author import authored
from symq.notation.display import arguments
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from numpy import ndarray
    from numpy.random import Generator

    from symq.numeric.continuous import NumericLaw

Shape = int | tuple[int, ...]


Checks = dict[str, Callable[[str, Unchecked], Expr]]
BY_MOMENTS: Checks = {"mean": inputs.positive, "std": inputs.positive}


class ServiceLaw(Law):
    """A family with named parameters, each checked by the function beside its name. If it
    `takes_moments`, a mean and a standard deviation may stand in their place."""

    checks: ClassVar[Checks]
    takes_moments: ClassVar[bool] = False

    def __init__(self, *values: Unchecked, mean: Unchecked = None, std: Unchecked = None) -> None:
        title, symbols, checks = type(self).__name__, inputs.Symbols(), self.checks
        if by_moments := mean is not None or std is not None:
            if not self.takes_moments or any(value is not None for value in values):
                raise SymqError(f"{title}: give {' and '.join(checks)}, with no mean or std")
            checks, values = BY_MOMENTS, (mean, std)
        parameters = {
            name: _each(symbols, check(f"{title}: {name}", value))
            for (name, check), value in zip(checks.items(), values, strict=True)
        }
        source = partial(type(self), **parameters), ()
        super().__init__(title, Owner(symbols, parameters, source, self._in_own_form))
        own = self._fitted(*parameters.values()) if by_moments else parameters.values()
        self._own = dict(zip(self.checks, own, strict=True))
        vars(self).update(
            {name: value for name, value in self._own.items() if not hasattr(Law, name)}
        )

    def _fitted(self, mean: Expr, std: Expr) -> Iterable[Expr]:
        """The family's own parameters."""
        raise NotImplementedError

    def _in_own_form(self, formula: Expr, *counts: Expr) -> Expr:
        return authored(formula, self.conditions(), counts) if self.symbols.by_name else formula

    def __getattr__(self, name: str) -> Expr:
        raise AttributeError(f"{type(self).__name__} has no {name!r}")

    def __repr__(self) -> str:
        return f"{self.title}({arguments(self.parameters)})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.parameters == other.parameters

    def __hash__(self) -> int:
        return hash((type(self), *self.parameters.values()))

    def at(self, values: Values) -> ServiceLaw:
        """The same family, with values for its symbols."""
        named = {str(symbol): value for symbol, value in values.items()}
        own = {s: named[name] for name, s in self.symbols.by_name.items() if name in named}
        replace = methodcaller("xreplace", own)
        return type(self)(**{name: _each(replace, v) for name, v in self.parameters.items()})

    def conditions(self) -> list[sp.Basic]:
        """That its parameters are positive, where they must be."""
        sizes = (value for name, value in self.parameters.items() if name not in ("mu", "low"))
        return [relation(value, ">", 0) for value in sizes]

    _sf = cached_property(lambda self: self._beyond(0))

    @cached_property
    def _lst(self) -> Expr:
        """There is no closed form, so it stays an integral."""
        t = sp.Dummy("t", positive=True)
        return sp.Integral(exp(-S * t) * self._pdf.xreplace({X: t}), (t, 0, oo))

    @abstractmethod
    def in_scipy(self) -> tuple[str, list[Expr | int]]:
        """Its family in `scipy.stats` or `numeric/families.py`, and the parameters there."""

    @abstractmethod
    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray: ...

    def _floats(self) -> list[float]:
        self.symbols.values({})
        return [float(value) for own in self._own.values() for value in inputs.several(own)]

    def sampler(self) -> Callable[[Generator, Shape], ndarray]:
        import numpy as np

        values = self._floats()

        def draw(source: Generator, size: Shape) -> ndarray:
            with np.errstate(over="ignore"):
                times = self._draw(source, size, *values)
            if np.max(times, initial=0) > 1e140:  # their squares must be floats too
                raise SymqError(f"{self!r} gives times above 1e140, too long to simulate")
            return times

        return draw

    def call(self) -> Call:
        return Call("service_time", self.in_scipy())

    def _numeric(self, values: Values) -> NumericLaw:
        from symq.models.laws.precise import Service
        from symq.numeric.families import FamilyLaw

        law = self.at(values)
        found = law.call().run()
        return Service(law, *law.in_scipy()) if isinstance(found, FamilyLaw) else found

    def _require_moment(self, order: int, purpose: str) -> None:
        if self.moment(order) is oo:
            raise SymqError(f"{purpose} needs a finite moment that {self!r} does not have")


def _each(change: Callable[[Expr], Expr], value: Expr | tuple[Expr, ...]) -> Expr:
    return tuple(map(change, value)) if isinstance(value, tuple) else change(value)


class Gamma(ServiceLaw):
    checks = {"shape": inputs.positive, "rate": inputs.positive}
    takes_moments = True

    def __init__(
        self,
        shape: Unchecked = None,
        rate: Unchecked = None,
        *,
        mean: Unchecked = None,
        std: Unchecked = None,
    ) -> None:
        super().__init__(shape, rate, mean=mean, std=std)

    def _fitted(self, mean: Expr, std: Expr) -> Iterable[Expr]:
        return (mean / std) ** 2, mean / std**2

    _lst = cached_property(lambda self: (self.rate / (self.rate + S)) ** self.shape)

    @cached_property
    def _pdf(self) -> Expr:
        shape, rate = self.shape, self.rate
        return rate**shape * X ** (shape - 1) * exp(-rate * X) / gamma(shape)

    def _beyond(self, order: int) -> Expr:
        phases, y = self.shape + order, self.rate * X
        upper = sp.uppergamma(phases, y, evaluate=bool(phases.is_Integer and phases < 50))
        return upper / (gamma(self.shape) * self.rate**order)

    def _moment(self, order: Expr) -> Expr:
        return sp.rf(self.shape, order) / self.rate**order

    def in_scipy(self) -> tuple[str, list[Expr | int]]:
        return "gamma", [self.shape, 0, 1 / self.rate]

    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray:
        return source.gamma(values[0], 1 / values[1], size)


class Erlang(Gamma):
    checks = {"shape": inputs.count, "rate": inputs.positive}
    takes_moments = False


class Exponential(Gamma):
    checks = {"rate": inputs.positive}
    shape, takes_moments = sp.S.One, False

    def __init__(self, rate: Unchecked) -> None:
        ServiceLaw.__init__(self, rate)

    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray:
        return source.exponential(1 / values[0], size)


class Deterministic(ServiceLaw):
    checks = {"value": inputs.positive}

    def __init__(self, value: Unchecked) -> None:
        super().__init__(value)

    _lst = cached_property(lambda self: exp(-S * self.value))
    _pdf = cached_property(lambda self: sp.DiracDelta(X - self.value))

    def _beyond(self, order: int) -> Expr:
        return Piecewise((self.value**order, self.value > X), (0, True))

    def _moment(self, order: Expr) -> Expr:
        return self.value**order

    def in_scipy(self) -> tuple[str, list[Expr | int]]:
        return "uniform", [self.value, 0]

    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray:
        import numpy as np

        return np.full(size, values[0])


class Uniform(ServiceLaw):
    checks = {"low": inputs.nonnegative, "high": inputs.positive}

    def __init__(self, low: Unchecked, high: Unchecked) -> None:
        super().__init__(low, high)
        self._width = self.high - self.low
        if self._width.is_positive is False:
            raise SymqError(
                f"Uniform: high is {self.high}; it must exceed low, which is {self.low}"
            )

    @cached_property
    def _lst(self) -> Expr:
        return (exp(-S * self.low) - exp(-S * self.high)) / (S * self._width)

    @cached_property
    def _pdf(self) -> Expr:
        return Piecewise((0, self.low > X), (1 / self._width, self.high >= X), (0, True))

    def _from(self, start: Expr, order: Expr) -> Expr:
        return (self.high ** (order + 1) - start ** (order + 1)) / ((order + 1) * self._width)

    def _beyond(self, order: int) -> Expr:
        whole = self.moment(order)
        return Piecewise((whole, self.low > X), (self._from(X, order), self.high > X), (0, True))

    def _moment(self, order: Expr) -> Expr:
        return self._from(self.low, order)

    def in_scipy(self) -> tuple[str, list[Expr | int]]:
        return "uniform", [self.low, self._width]

    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray:
        return source.uniform(values[0], values[1], size)


class Pareto(ServiceLaw):
    """Its tail is (scale / x)^shape, from x = scale on."""

    checks = {"shape": inputs.positive, "scale": inputs.positive}

    def __init__(self, shape: Unchecked, scale: Unchecked) -> None:
        super().__init__(shape, scale)

    far_tail = cached_property(lambda self: (self.scale / X) ** self.shape)
    _lst = cached_property(lambda self: self.shape * sp.expint(self.shape + 1, self.scale * S))
    _pdf = cached_property(
        lambda self: Piecewise((0, self.scale > X), (self.shape * self.far_tail / X, True))
    )

    def _beyond(self, order: int) -> Expr:
        within = Piecewise((self.scale**order, self.scale > X), (X**order * self.far_tail, True))
        return self.shape / (self.shape - order) * within

    def _moment(self, order: Expr) -> Expr:
        exists = self.shape > order
        finite = self.shape * self.scale**order / (self.shape - order)
        return oo if exists is sp.false else Piecewise((finite, exists), (oo, True))

    def in_scipy(self) -> tuple[str, list[Expr | int]]:
        return "pareto", [self.shape, 0, self.scale]

    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray:
        return values[1] * (1 + source.pareto(values[0], size))


class Lognormal(ServiceLaw):
    """Its logarithm is normal, with mean mu and standard deviation sigma."""

    checks = {"mu": inputs.real, "sigma": inputs.positive}
    takes_moments = True

    def __init__(
        self,
        mu: Unchecked = None,
        sigma: Unchecked = None,
        *,
        mean: Unchecked = None,
        std: Unchecked = None,
    ) -> None:
        super().__init__(mu, sigma, mean=mean, std=std)

    def _fitted(self, mean: Expr, std: Expr) -> Iterable[Expr]:
        spread = log(1 + (std / mean) ** 2)
        return log(mean) - spread / 2, sp.sqrt(spread)

    @cached_property
    def _pdf(self) -> Expr:
        score = (log(X) - self.mu) / self.sigma
        return exp(-(score**2) / 2) / (X * self.sigma * sp.sqrt(2 * sp.pi))

    def _beyond(self, order: int) -> Expr:
        score = (log(X) - self.mu - order * self.sigma**2) / self.sigma
        return self.moment(order) * sp.erfc(score / sp.sqrt(2)) / 2

    def _moment(self, order: Expr) -> Expr:
        if "mean" in self.parameters:  # the same, without the logarithms
            mean, std = self.parameters.values()
            return mean**order * (1 + (std / mean) ** 2) ** (order * (order - 1) / 2)
        return exp(order * self.mu + (order * self.sigma) ** 2 / 2)

    def in_scipy(self) -> tuple[str, list[Expr | int]]:
        return "lognorm", [self.sigma, 0, exp(self.mu)]

    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray:
        return source.lognormal(values[0], values[1], size)


class Weibull(ServiceLaw):
    """Its tail is exp(-(x / scale)^shape)."""

    checks = {"shape": inputs.positive, "scale": inputs.positive}

    def __init__(self, shape: Unchecked, scale: Unchecked) -> None:
        super().__init__(shape, scale)

    @cached_property
    def _pdf(self) -> Expr:
        return self.shape / self.scale * (X / self.scale) ** (self.shape - 1) * self._sf

    _sf = cached_property(lambda self: exp(-((X / self.scale) ** self.shape)))

    def _beyond(self, order: int) -> Expr:
        reduced = (X / self.scale) ** self.shape
        return self.scale**order * sp.uppergamma(1 + order / self.shape, reduced)

    def _moment(self, order: Expr) -> Expr:
        return self.scale**order * gamma(1 + order / self.shape)

    def in_scipy(self) -> tuple[str, list[Expr | int]]:
        return "weibull_min", [self.shape, 0, self.scale]

    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray:
        return values[1] * source.weibull(values[0], size)
