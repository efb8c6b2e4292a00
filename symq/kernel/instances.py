"""A theorem about any number of stations, at the rates of one model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Indexed, IndexedBase, Symbol

from symq.errors import Unsupported
from symq.kernel.arguments import Chain, Citation, Frame, Reason, Statement
from symq.kernel.claims import Claim
from symq.kernel.domain import require_defined, unmet
from symq.kernel.lemmas import lemmas_of
from symq.kernel.normal import equal
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    Binder,
    ForAll,
    Mean,
    ProductOver,
    Quantity,
    RandomTime,
    SumOver,
    free,
    nodes,
    rebuild,
    substitute,
    unfold,
)


class Setting(NamedTuple):
    """Values for some symbols of a paper, and the entries of one family, from the first on."""

    values: tuple[tuple[Symbol, Expr], ...]
    family: IndexedBase
    entries: tuple[Expr, ...]


class Instance(Quantity):
    """The `original` quantity of a paper, in one `setting` of its parameters."""

    original: ClassVar[type[Quantity]]
    setting: ClassVar[Setting]


class RandomInstance(Instance, RandomTime):
    """The same for a random time."""


class Counted(RandomTime):
    """A whole number from 0, whose `probabilities` are an instance."""

    probabilities: ClassVar[type[Instance]]
    has_moments, can_vanish = False, True


@dataclass(frozen=True)
class Specialization(Frame):
    """Statement `number` of a claim, in a setting and at `values` of its other symbols. The proof
    runs from what that makes of its right side."""

    source: Claim
    number: int
    setting: Setting
    values: tuple[tuple[Symbol, Expr], ...]
    proof: Chain

    @property
    def chains(self) -> tuple[Chain, ...]:
        return (self.proof,)

    @property
    def reasons(self) -> list[Reason]:
        return [Citation(self.source), *super().reasons]


def specialized(
    expr: Basic,
    setting: Setting,
    values: Mapping[Symbol, Expr],
    instances: Iterable[type[Instance]] = (),
) -> Basic:
    """With each range over the family written out, and with an instance for each quantity.

    >>> specialized(total(mu[k] / s, (k, 1, n)), Setting(((n, sp.S(2)),), mu, (x, y)), {s: t})
    x/t + y/t
    """
    known = {kind.original: kind for kind in instances}
    values = {**values, **dict(setting.values)}
    # The values are put in last, since their symbols may have the names of the paper's.
    names = {symbol: sp.Dummy(**symbol.assumptions0) for symbol in values}
    names |= {symbol: value for symbol, value in values.items() if value.is_Integer}
    entries = [sp.Dummy(**setting.family.assumptions0) for _ in setting.entries]

    def written(part: Basic, bound: Mapping[Symbol, Expr]) -> Basic:
        if isinstance(part, Symbol):
            return bound.get(part, part)
        if isinstance(part, Quantity):
            if type(part) not in known:
                raise Unsupported(f"{part} has no instance here")
            return known[type(part)](*(written(argument, bound) for argument in part.args))
        if isinstance(part, Indexed):
            index = written(part.indices[0], bound)
            if part.base != setting.family or part.indices[1:] or index not in places:
                raise Unsupported(f"{part} has no value here")
            return places[index]
        if not isinstance(part, Binder):
            return rebuild(part, lambda argument: written(argument, bound))
        outside = [written(argument, bound) for argument in part.outside]
        if isinstance(part, SumOver | ProductOver | ForAll):
            if all(end.is_Integer for end in outside):
                low, high, *skipped = outside
                indices = (sp.S(k) for k in range(low, high + 1) if k not in skipped)
                terms = (written(part.body, {**bound, part.variable: k}) for k in indices)
                return (sp.And if isinstance(part, ForAll) else part.join)(*terms)
        body = written(part.body, {**bound, part.variable: part.variable})
        return part.func(body, part.variable, *outside)

    places = {sp.S(k): entry for k, entry in enumerate(entries, 1)}
    meanings = {names[symbol]: value for symbol, value in values.items() if not value.is_Integer}
    meanings |= dict(zip(entries, setting.entries, strict=True))
    return substitute(written(unfold(expr), names), meanings)


def task_of(part: Specialization, scope: Scope) -> tuple[Statement, Scope]:
    """What its proof must show, and what holds along it. The right side of a claim has a value
    wherever its conditions hold."""
    lemma, setting = lemmas_of(part.source)[part.number - 1], part.setting
    values, left = dict(part.values), unfold(part.left)
    is_count = isinstance(left, Mean) and isinstance(left.law, Counted)
    kinds = [left.law.probabilities] if is_count else [*_instances(left)]
    for kind in kinds:
        _require_setting(kind, setting)
    if is_count:
        if left.law.args or not {*kinds[0].parameters} <= {*left.law.parameters}:
            raise Unsupported(f"{left.law} must depend on all that its probabilities do")
        (n,) = unfold(lemma.left).args
        values[n] = sp.Dummy(n.name, integer=True, nonnegative=True)
    pairs = [*values.items(), *setting.values, *((setting.family[1], e) for e in setting.entries)]
    for symbol, value in pairs:
        require_defined(value, scope)
        if not scope.admits(symbol, value):
            raise Unsupported(f"{value} is not shown to have the properties of {symbol}")
    if not lemma.variables <= {*values, *dict(setting.values), setting.family}:
        raise Unsupported("each symbol of the claim needs a value")
    for condition in lemma.conditions:
        if not scope.holds(needed := specialized(condition, setting, values)):
            raise Unsupported(f"it is not shown that {needed}")
    ours = specialized(lemma.left, setting, values, kinds)
    right = specialized(lemma.right, setting, values)
    if is_count:
        if ours != kinds[0](values[n]) or lemma.relation != "==":
            raise Unsupported(f"the claim does not give the probabilities of {left.law}")
        term = substitute(left.body, {left.variable: values[n]}) * right
        right = SumOver(term, values[n], sp.S.Zero, sp.oo)
    elif not equal(ours, left, scope):
        raise Unsupported(f"the claim speaks of {ours}, not of {part.left}")
    if lemma.relation != part.relation or part.relation != "==":
        raise Unsupported("only an equation is specialized")
    known = () if is_count else unmet(right, scope)
    return Statement(right, "==", part.right), scope.assuming(*known)


def _instances(expr: Basic) -> set[type[Instance]]:
    return {type(node) for node in nodes(expr) if isinstance(node, Instance)}


def _require_setting(kind: type[Instance], setting: Setting) -> None:
    """Every parameter of the original is set, and the instance depends on the symbols of those."""
    own = sp.Tuple(*(value for _, value in setting.values), *setting.entries)
    is_set = {*kind.original.parameters} <= {*dict(setting.values), setting.family}
    if kind.setting != setting or not is_set or not free(own) <= {*kind.parameters}:
        raise Unsupported(f"{kind.__name__} belongs to another setting")
