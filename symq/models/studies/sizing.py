"""The value of one key or symbol at which some targets are just met."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import inf
from operator import floordiv, truediv

import sympy as sp
from sympy import Expr

from symq.errors import SymqError, Unstable
from symq.models import inputs
from symq.models.family import Family
from symq.models.inputs import Unchecked
from symq.models.model import Model
from symq.models.studies.results import Sizing
from symq.models.studies.solution import Points, solution
from symq.models.studies.sweeps import Range, read_range, require_solvable
from symq.models.studies.targets import Target

_WHOLE_PROBES, _REAL_PROBES = 64, 16
_NEAR_THE_EDGE = sp.Rational(1, 2**10)  # of a probe's step: how near an unstable value is tried


class _Search:
    """Probes the range, and narrows down each place where a target starts or stops being met."""

    def __init__(self, span: Range, targets: Sequence[Target]) -> None:
        self.variable, self.low, self.high, _ = span
        self.targets, self.model, self.slack = targets, cache(self._model), cache(self._slack)
        self.meets, self.is_whole = cache(self._meets), self.variable.is_whole
        self.reasons: dict[Expr, str] = {}  # why some values have no model

    def _model(self, value: Expr) -> Model | None:
        try:
            require_solvable(model := self.variable.model_at(value), "sizing")
            for name in (target.measure.partition(".")[0] for target in self.targets):
                if model.methods() and (why := model.left_out().get(name)):
                    raise Unstable(f"{name} is not known: {why}")
        except Unstable as error:
            self.reasons[value] = str(error)
            return None
        return model

    def _slack(self, target: Target, value: Expr) -> float:
        model = self.model(value)
        return target.slack(model) if model else -inf

    def _meets(self, target: Target, value: Expr) -> bool:
        model = self.model(value)
        if model and not self.is_whole and value.q > 10**6:  # no float can show a tie here
            return self.slack(target, value) >= 0
        return bool(model and target.is_met(model))

    def _halved(self, test: Callable[[Expr], bool], yes: Expr, no: Expr, width: Expr) -> Expr:
        while abs(yes - no) > width:
            middle = (yes + no) // 2 if self.is_whole else (yes + no) / 2
            yes, no = (middle, no) if test(middle) else (yes, middle)
        return yes

    def _towards_the_edge(self, stable: Expr, other: Expr) -> Expr:
        """A model may be slow to solve there, so it stops once no target is coming nearer."""
        near = 1 if self.is_whole else _NEAR_THE_EDGE * abs(stable - other)
        while abs(stable - other) > near:
            middle = (stable + other) // 2 if self.is_whole else (stable + other) / 2
            if not self.model(middle):
                other = middle
                continue
            slacks = [(self.slack(t, stable), self.slack(t, middle)) for t in self.targets]
            if any(after < min(before, 0) for before, after in slacks) or all(
                after > max(before, 0) for before, after in slacks
            ):
                return middle
            stable = middle
        return stable

    def probes(self, advance: Callable[[float], None]) -> list[Expr]:
        """Stable values, which go up to the unstable ones as far as that matters."""
        width, count = self.high - self.low, _WHOLE_PROBES if self.is_whole else _REAL_PROBES
        divided = floordiv if self.is_whole else truediv
        steps = (divided(k * width, count) for k in range(count + 1))
        values = sorted({self.low + step for step in steps})
        for pair in list(pairwise(values)):
            for stable, other in (pair, pair[::-1]):
                if self.model(stable) and not self.model(other):
                    values.append(self._towards_the_edge(stable, other))
        values = [value for value in sorted(set(values)) if self.model(value)]
        for done, value in enumerate(values, 1):
            for target in self.targets:
                self.slack(target, value)
            advance(0.8 * done / len(values))
        return values

    def _root(self, target: Target, yes: Expr, no: Expr) -> Expr:
        """The simplest fraction that is the boundary to 11 digits, or else 13 digits of it."""
        from scipy.optimize import brentq

        def slack(value: float) -> float:
            return self.slack(target, sp.Rational(value))

        if self.slack(target, yes) * self.slack(target, no) >= 0:  # one of them is a tie
            root = float(min(yes, no, key=lambda value: abs(self.slack(target, value))))
        else:
            root = brentq(slack, float(yes), float(no), xtol=1e-300, rtol=1e-13, maxiter=300)
        simple = sp.Rational(Fraction(root).limit_denominator(10**4))
        return simple if abs(simple - root) <= 1e-11 * abs(root) else sp.Rational(f"{root:.13g}")

    def boundaries(self, target: Target, values: Sequence[Expr]) -> Iterator[Expr]:
        for pair in pairwise(values):
            for yes, no in (pair, pair[::-1]):
                if self.meets(target, yes) and not self.meets(target, no):
                    if self.is_whole:
                        yield self._halved(lambda v: self.meets(target, v), yes, no, sp.S.One)
                    else:
                        yield self._root(target, yes, no)

    def just_met(self, values: Sequence[Expr]) -> list[Expr]:
        """The boundaries of one target at which the others are met."""
        found: set[Expr] = set()
        for target in self.targets:
            others = [other for other in self.targets if other is not target]
            ends = self.boundaries(target, values)
            found |= {value for value in ends if all(self.meets(o, value) for o in others)}
        return sorted(found)

    def turns(self, target: Target, values: Sequence[Expr]) -> bool:
        slacks = [self.slack(target, value) for value in values]
        noise = 1e-9 * max((abs(slack) for slack in slacks if abs(slack) < inf), default=0)
        steps = [b - a for a, b in pairwise(slacks) if abs(b - a) > noise]
        return min(steps, default=0) < 0 < max(steps, default=0)


def size(
    family: Family,
    asked: Unchecked,
    goals: Unchecked,
    advance: Callable[[float], None] = lambda done: None,
) -> Sizing:
    span, targets = read_range(family, asked), [Target.read(text) for text in inputs.several(goals)]
    if not targets or span.step:
        raise SymqError("give NAME=FROM:TO and a target, such as 'response_time.p99 <= 2'")
    search, name = _Search(span, targets), span.variable.name
    values = search.probes(advance)
    where = f"from {inputs.shown(span.low)} to {inputs.shown(span.high)}"
    notes = [
        f"{target.measure} does not move one way as {name} goes {where}, so values between those "
        "that were tried may meet the targets too. `symq sweep` shows its course."
        for target in targets
        if search.turns(target, values)
    ]
    found = search.just_met(values)
    if len(found) > 1:
        others = ", ".join(map(inputs.shown, found[1:]))
        notes.append(f"This is the least such value. The targets are just met at {others} too.")
    met = [value for value in values if all(search.meets(target, value) for target in targets)]
    if met and not found:
        # The end with the least margin is the one beside the boundary, wherever that is.
        found = [min(met[0], met[-1], key=lambda value: search.slack(targets[0], value))]
        if found[0] in (span.low, span.high) or not span.variable.is_whole:
            notes.append(
                f"Every stable value {where} meets the targets; this one has the least margin."
            )
    if not found:
        notes.insert(0, f"No value of {name} {where} meets the targets.")
        if values:
            best = max(values, key=lambda value: min(search.slack(t, value) for t in targets))
            model = span.variable.model_at(best)
            there = ", ".join(f"{t.measure} is {t.reached(model):.6g}" for t in targets)
            notes.append(f"Of those tried, {name} = {float(best):g} comes nearest: {there}.")
        if search.reasons:
            last = max(search.reasons)
            notes.append(f"At {name} = {inputs.shown(last)}, {search.reasons[last]}.")
        return Sizing(name, span.variable.dimension, None, None, notes)
    model = span.variable.model_at(found[0])
    answer = solution(model, Points([x for target in targets for x in target.times(model)]))
    reached = {target.text: target.reached(model) for target in targets}
    return Sizing(name, span.variable.dimension, found[0], answer, notes, reached)
