"""The points that a model allows, and at which some of its formulas have no value."""

from collections.abc import Iterator, Mapping
from itertools import islice
from random import Random
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from symq.models.model import Model
from symq.models.studies.results import Place
from symq.notation.authoring.author import author_for, whole_twins
from symq.notation.authoring.cases import poles, solved

_TRIES, _ENOUGH = 600, 60  # points that are drawn, and those among them that the model allows
_SIZES = [*map(sp.Rational, "0 1/50 1/7 1/3 1/2 2/3 9/10 1 3/2 2 3 7 20 100".split())]
_COUNTS = [*map(sp.Integer, (0, 1, 1, 2, 3, 5, 9))]


class SpecialPoint(NamedTuple):
    """The `gap` is 0 there. `values` is empty if that cannot be solved for a symbol."""

    gap: Expr
    values: dict[Expr, Expr]
    places: list[Place]  # of the formulas that divide by it


def special_points(model: Model, formulas: Mapping[Place, Expr]) -> list[SpecialPoint]:
    """A divisor counts if it is 0, or takes both signs, at sample points that the model allows."""
    whole = whole_twins(model.counts)
    plain = {twin: count for count, twin in whole.items()}
    knowledge = author_for(frozenset(fact.xreplace(whole) for fact in model.facts)).knowledge
    places: dict[Expr, list[Place]] = {}
    for place, formula in formulas.items():
        for gap in dict.fromkeys(poles(formula.xreplace(whole), knowledge)):
            if gap.xreplace(plain).free_symbols <= model.free_symbols and gap.is_polynomial():
                places.setdefault(gap, []).append(place)
    allowed = list(islice(_allowed_points(model), _ENOUGH)) if places else []
    found = []
    for gap in sp.ordered(places):
        signs = {sp.sign(gap.xreplace(plain).xreplace(point)) for point in allowed}
        if signs not in ({1}, {-1}):
            values = {s.xreplace(plain): v.xreplace(plain) for s, v in solved(gap).items()}
            found.append(SpecialPoint(gap.xreplace(plain), values, places[gap]))
    return found


def _allowed_points(model: Model) -> Iterator[dict[Expr, Expr]]:
    source, counts = Random(0), model.counts
    for _ in range(_TRIES):
        point = {
            symbol: source.choice(_COUNTS if symbol in counts else _SIZES)
            for symbol in sp.ordered(model.free_symbols)
        }
        gaps = (((fact.gts - fact.lts).xreplace(point), fact.rel_op) for fact in model.facts)
        if all(gap.is_positive or (gap == 0 and "=" in operator) for gap, operator in gaps):
            yield point
