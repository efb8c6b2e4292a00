"""How a derivation writes sums, integrals, means and named quantities."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import sympy as sp
from sympy import Basic, Expr, Indexed, IndexedBase, Symbol

from symq.errors import SymqError
from symq.kernel.terms import (
    Binder,
    Declared,
    DerivativeAt,
    ForAll,
    IntegralOver,
    LimitAt,
    LimitOf,
    Mean,
    ProductOver,
    Quantity,
    RandomTime,
    SumOver,
    Tail,
    Uncalled,
    Varied,
    declare,
    free,
    native,
    nodes,
    substitute,
)

Operand: TypeAlias = Basic | int | float
Range = tuple[Symbol, Operand, Operand]
_SIDES = {"+": 1, "-": -1, None: 0}


def _ranged(kind: type, body: Operand, limits: Range, skip: Operand | None = None) -> Basic:
    if len(limits) != 3 or not isinstance(limits[0], Symbol):
        raise SymqError(f"the range {limits} should be (index, low, high), with a symbol first")
    skipped = () if skip is None else (skip,)
    return kind(*map(native, (body, *limits, *skipped)))


def total(body: Operand, limits: Range, skip: Operand | None = None) -> Expr:
    """The sum of `body` over `(index, low, high)`, leaving out the index `skip`.

    >>> total(mu[k], (k, 1, n), skip=2)
    sum(mu[k], k, 1, n, 2)
    """
    return _ranged(SumOver, body, limits, skip)


def product(body: Operand, limits: Range, skip: Operand | None = None) -> Expr:
    """The product of `body` over `(index, low, high)`, leaving out the index `skip`.

    >>> product(1 + mu[k], (k, 1, n))
    product(mu[k] + 1, k, 1, n)
    """
    return _ranged(ProductOver, body, limits, skip)


def integral(body: Operand, limits: Range) -> Expr:
    """The integral of `body` over `(variable, low, high)`.

    >>> integral(sp.exp(-t), (t, 0, oo))
    integral(exp(-t), t, 0, oo)
    """
    return _ranged(IntegralOver, body, limits)


def for_all(condition: Operand, limits: Range, skip: Operand | None = None) -> Basic:
    """`condition` for every index of `(index, low, high)` but `skip`.

    >>> for_all(mu[k] > s, (k, 1, n))
    for_all(mu[k] > s, k, 1, n)
    """
    return _ranged(ForAll, condition, limits, skip)


def distinct(family: IndexedBase, count: Operand) -> Basic:
    """The condition that `family[1]` to `family[count]` all differ.

    >>> distinct(mu, n)
    for_all(for_all(Ne(mu[l], mu[m]), l, 1, n, m), m, 1, n)
    """
    l, m = sp.symbols("l m", integer=True, positive=True)
    return for_all(for_all(sp.Ne(family[l], family[m]), (l, 1, count), skip=m), (m, 1, count))


def derivative(
    body: Operand, variable: Symbol, order: Operand = 1, at: Operand | None = None
) -> Expr:
    """A derivative, left undone. Order 0 with `at` is the value there.

    The variable may be one entry of a family, such as `mu[2]` or `mu[j]`.

    >>> derivative(1 / (1 + s), s, 2, at=0)
    derivative(1/(s + 1), s, 2, 0)
    """
    point = variable if at is None else at
    if isinstance(variable, Indexed):
        return _by_entry(native(body), variable, native(order), native(point))
    if not isinstance(variable, Symbol):
        raise SymqError(f"derivative: {variable} is neither a symbol nor an entry of a family")
    return DerivativeAt(*map(native, (body, variable, order, point)))


def _by_entry(body: Expr, entry: Indexed, order: Expr, point: Expr) -> Expr:
    """A derivative by one entry of a family, as one by a fresh variable in that entry's place."""
    if len(entry.indices) != 1:
        raise SymqError(f"derivative: {entry} has more than one index")
    value, m = sp.Dummy(f"{entry}", **entry.base.assumptions0), sp.Dummy("m", integer=True)
    varied = Varied(entry.base[m], m - entry.indices[0], value)
    return DerivativeAt(substitute(body, {entry.base[m]: varied}), value, order, point)


def limit(body: Operand, variable: Symbol, at: Operand = sp.oo, side: str | None = None) -> Expr:
    """The limit of `body` as a variable, real or whole, grows; or as a real one tends to `at`.

    `side` is "+" for a limit from above, or "-" for one from below. A variable that is declared
    positive or non-negative comes to 0 from above.

    >>> limit(s / (1 + s), s)
    limit(s/(s + 1), s)
    """
    if side not in _SIDES:
        raise SymqError(f"limit: side={side!r} should be '+', '-' or None")
    if (point := native(at)) is sp.oo:
        return LimitOf(native(body), variable)
    if side is None and point == 0 and variable.is_nonnegative:
        side = "+"
    return LimitAt(native(body), variable, point, sp.Integer(_SIDES[side]))


def expectation(body: Expr) -> Expr:
    """The mean of a function of one random time.

    >>> expectation(X() ** 2)
    mean(_x**2, _x, X)
    """
    body = native(body)
    times = {node for node in nodes(body) if isinstance(node, RandomTime)}
    if len(times) != 1 or body.has(Mean, Tail):
        raise SymqError(f"expectation: {body} must be a function of exactly one random time")
    time = times.pop()
    if any(
        isinstance(node, Binder) and node.has(time) and node.variable in free(time)
        for node in nodes(body)
    ):
        raise SymqError(
            f"expectation: {body} ranges over several random times; take the mean inside"
        )
    value = sp.Dummy("x", nonnegative=True)
    return Mean(native(body.xreplace({time: value})), value, time)


def tail(time: RandomTime, point: Operand) -> Expr:
    """The probability that a random time exceeds a point.

    >>> tail(X(), t)
    Tail(X, t)
    """
    if isinstance(time, Declared):
        raise Uncalled(time)
    if not isinstance(time, RandomTime):
        raise SymqError(f"tail: {time} is not a random time; declare one with random_time()")
    return Tail(time, native(point))


def quantity(
    name: str,
    label: str,
    meaning: str,
    arguments: Sequence[Symbol] = (),
    definition: Operand | None = None,
    *,
    parameters: Sequence[Basic] = (),
    oracle: Callable[..., object] | None = None,
    positive: bool = False,
    nonnegative: bool = False,
    probability: bool = False,
    continuous: bool = False,
    stands_for: Operand | None = None,
) -> type[Quantity]:
    """A named function: an abbreviation of `definition`, or else known only through premises.

    `label` is its LaTeX, with #1, #2 for the arguments. `oracle(*arguments, *parameters)` computes
    it independently; a family such as `mu` arrives as a function of its index. What it
    `stands_for` is a definition that is written out only by the rule `meaning`.

    >>> quantity("odds", "o(#1)", "the odds", [x], x / (1 - x))(y).unfolded()
    y/(1 - y)
    """
    if definition is not None and (positive or nonnegative or probability):
        raise SymqError(f"{name}: the sign of an abbreviation is proved, not declared")
    signs = {"is_nonnegative": True} if nonnegative or probability else {}
    signs = {"is_positive": True} if positive else signs
    return declare(
        Quantity,
        name,
        label=label,
        meaning=meaning,
        arguments=tuple(arguments),
        definition=definition,
        parameters=tuple(parameters),
        oracle=oracle,
        is_probability=probability,
        is_continuous=continuous,
        stands_for=stands_for,
        **({"is_real": True, **signs} if definition is None else {}),
    )


def random_time(
    name: str,
    label: str,
    meaning: str,
    arguments: Sequence[Symbol] = (),
    *,
    parameters: Sequence[Basic] = (),
    transform: Callable[..., object] | None = None,
    survival: Callable[..., object] | None = None,
    moment: Callable[..., object] | None = None,
    tail_label: str = "",
    has_moments: bool = True,
    can_vanish: bool = False,
    radius: Operand = 0,
    value: Operand | None = None,
) -> type[Quantity]:
    """A non-negative random variable, for `expectation` and `tail`.

    Its oracles are `transform`, `survival` and `moment`. Each takes the arguments, the parameters,
    and then s, x or the order. By default every moment is finite, and it is not 0 with
    probability 1. `radius` declares that E exp(radius * X) is finite. A `value` makes it a
    function of some families, which are random; the law of those depends only on its parameters.

    >>> tail(random_time("T", "T_#1", "the time to pass n stations", [n])(3), t)
    Tail(T(3), t)
    """
    of_radius = sorted(free(native(radius)) - {*arguments, *parameters}, key=str)
    return declare(
        RandomTime,
        name,
        label=label,
        meaning=meaning,
        arguments=tuple(arguments),
        parameters=(*parameters, *of_radius),
        oracle=transform,
        tail_oracle=survival,
        moment_oracle=moment,
        tail_label=tail_label,
        has_moments=has_moments,
        can_vanish=can_vanish,
        radius=native(radius),
        value=None if value is None else native(value),
    )
