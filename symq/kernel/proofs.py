"""The only source of `proved`: checks that a claim follows from the statements that it cites."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.core.function import AppliedUndef

from symq.errors import SymqError, Unsupported
from symq.evidence.reasons import AtSizes, Experiment
from symq.kernel.claims import (
    Chain,
    Citation,
    Claim,
    Induction,
    Part,
    Recursion,
    Statement,
    Step,
    Uniqueness,
    assumption,
    hypothesis,
)
from symq.kernel.domain import require_defined, unmet
from symq.kernel.growth import converges, is_finite_sum
from symq.kernel.lemmas import Lemma, descend, rewrite, symbols_named
from symq.kernel.maxplus import Maximum, breaking_times
from symq.kernel.normal import equal
from symq.kernel.rules import RULES, Rule, limit_laws
from symq.kernel.scope import RELATIONS, Scope, relation
from symq.kernel.terms import (
    Binder,
    IntegralOver,
    LimitOf,
    Mean,
    Quantity,
    SumOver,
    Tail,
    free,
    nodes,
    rebuild,
    substitute,
    unfold,
)

Known = Mapping[Claim, tuple[Lemma, ...]]


class Open(Exception):
    """A step, or the frame around some steps, that the kernel does not accept."""

    def __init__(self, why: str, place: str, step: Statement | None = None) -> None:
        super().__init__(why)
        self.place, self.step = place, step


@dataclass(frozen=True)
class Bound:
    """A known inequality, as a source of facts about terms like its left side."""

    lemma: Lemma

    def __call__(self, term: Expr, scope: Scope) -> Iterator[Basic]:
        others = replace(scope, bounds=tuple(bound for bound in scope.bounds if bound != self))
        if (right := self.lemma.match(term, others)) is not None:
            yield relation(term, self.lemma.relation, right)


def starting_scope(claim: Claim, known: Known) -> Scope:
    """The claim's conditions, and whatever else its statements need in order to be defined."""
    bounds = (Bound(lemma) for other in claim.using for lemma in known[other])
    scope = Scope(claim.given, tuple(bound for bound in bounds if bound.lemma.relation != "=="))
    for statement in claim.statements:
        for side in (statement.left, statement.right):
            scope = scope.assuming(*unmet(side, scope))
    return scope


def lemmas_of(claim: Claim, scope: Scope) -> tuple[Lemma, ...]:
    return tuple(Lemma.general(s.left, s.relation, s.right, scope.facts) for s in claim.statements)


def prove(claim: Claim, scope: Scope, known: Known) -> None:
    """Return if every step follows, but for those that appeal to evidence. Else raise `Open`."""
    try:
        _require_unambiguous(claim)
        for part in claim.parts:
            _prove_part(part, scope, known)
    except (SymqError, RecursionError) as error:
        raise Open(str(error), claim.place) from None


def _require_unambiguous(claim: Claim) -> None:
    sides = [side for s in claim.statements for side in (s.left, s.right)]
    lines = [line for part in claim.parts for chain in part.chains for line in chain.lines]
    symbols = frozenset().union(*map(free, (*sides, *lines, *claim.given)))
    names = sorted(str(symbol) for symbol in symbols)
    for name in names:
        if names.count(name) > 1 or name.startswith("_"):
            raise Unsupported(f"two different symbols are named {name}, or it starts with _")
    for statement in claim.statements if claim.is_premise else ():
        # Otherwise a later step could change a symbol and keep a quantity that depends on it.
        both = unfold(sp.Tuple(statement.left, statement.right))
        if both.has(AppliedUndef):
            raise Unsupported("a premise speaks of quantities; declare them with quantity()")
        named = [node for node in nodes(both) if isinstance(node, Quantity | Mean | Tail)]
        # An oracle is told only the declared parameters, so it cannot depend on others.
        untested = any(isinstance(node, Quantity) and not node.oracle for node in named)
        for symbol in sorted(free(both).difference(*map(free, named)), key=str) * untested:
            raise Unsupported(f"no quantity of the premise depends on {symbol}; declare it")


def _prove_part(part: Part, scope: Scope, known: Known) -> None:
    if isinstance(part, Chain):
        _prove_chain(part, scope, known)
    elif isinstance(part, Induction):
        whole = Lemma.general(part.left, "==", part.right, scope.facts)
        for_this_value = replace(whole, variables=whole.variables - {part.on})
        if not scope.admits(part.on, part.on + 1) or not scope.admits(part.on, part.start):
            raise Unsupported(f"{part.on} does not range over all integers from {part.start}")
        for chain, value, step in ((part.base, part.start, False), (part.step, part.on + 1, True)):
            here = replace(scope, facts=tuple(substitute(f, {part.on: value}) for f in scope.facts))
            ends = [substitute(side, {part.on: value}) for side in (part.left, part.right)]
            _prove_between(chain, ends, here, known, (for_this_value,) if step else ())
    elif isinstance(part, Uniqueness):
        _prove_by_transform(part, scope, known)
    elif isinstance(part, Recursion):
        _require_integrated_tail(part, scope)


def _prove_by_transform(part: Uniqueness, scope: Scope, known: Known) -> None:
    """Uniqueness of power series, and of Laplace transforms of right-continuous functions."""
    x, dual, below = part.variable, part.dual, part.below
    others = free(sp.Tuple(*scope.facts, below or 1))
    if {x, dual} & others or dual in free(sp.Tuple(part.left, part.right)) or x == dual:
        raise Unsupported(f"the conditions must leave {x} and {dual} free")
    ranges = [Symbol("_", nonnegative=True), Symbol("_", positive=True)]
    if not any(dual.assumptions0 == plain.assumptions0 for plain in ranges):
        raise Unsupported(f"{dual} must be declared positive or non-negative, and no more")
    if not x.is_nonnegative or (x.is_integer and x.is_positive):
        raise Unsupported(f"{x} must be declared non-negative")
    if below is not None:
        require_defined(below, scope)
        if not scope.positive(below):
            raise Unsupported(f"it is not shown that {below} > 0")
        scope = scope.assuming(relation(dual, "<", below))
    kind, weight = (SumOver, dual**x) if x.is_integer else (IntegralOver, sp.exp(-dual * x))
    ends = [kind(weight * side, x, sp.S.Zero, sp.oo) for side in (part.left, part.right)]
    for end, side in zip(ends, (part.left, part.right), strict=True):
        jumps = not x.is_integer and any(_may_jump(node, x) for node in nodes(unfold(side)))
        if jumps or not converges(end, scope):
            raise Unsupported(f"{side} is not shown to be right-continuous with a transform")
    _prove_between(part.proof, ends, scope, known, ())


def _may_jump(node: Any, x: Symbol) -> bool:
    if isinstance(node, Tail):
        return x in free(node.law) or (x in free(node.point) and node.point != x)
    endless = isinstance(node, Binder) and not is_finite_sum(node)
    return (endless or isinstance(node, Quantity | AppliedUndef)) and x in free(node)


def _require_integrated_tail(part: Recursion, scope: Scope) -> None:
    """The one recursive definition that is sure to give laws with all moments, and the same
    radius."""
    if not isinstance(part.left, Tail) or len(part.left.law.args) != 1:
        raise Unsupported("a recursion defines tail(X(n + 1), x)")
    family, x, y = type(part.left.law), part.left.point, sp.Dummy("y", nonnegative=True)
    previous = family(part.left.law.args[0] - 1)
    is_plain = family.has_moments and not family.can_vanish
    if not (previous.args[0].is_Symbol and x.is_Symbol and is_plain):
        raise Unsupported("a recursion defines tail(X(n + 1), x), for a plain random time X")
    expected = IntegralOver(Tail(previous, y), y, x, sp.oo) / Mean(y, y, previous)
    require_defined(expected, scope)
    if not equal(part.right, expected, scope):
        raise Unsupported("only the integrated tail can be defined by recursion")


def _prove_between(
    chain: Chain, ends: list[Expr], scope: Scope, known: Known, assumed: tuple[Lemma, ...]
) -> None:
    _prove_chain(chain, scope, known, assumed)
    if chain.statements[-1].relation != "==":
        raise Open("this chain must consist of equations", chain.steps[0].place)
    for line, end, step in ((chain.first, ends[0], 0), (chain.lines[-1], ends[1], -1)):
        require_defined(end, scope)
        if not equal(line, end, scope):
            raise Open(f"the chain must have {end} at this end", chain.steps[step].place)


def _prove_chain(chain: Chain, scope: Scope, known: Known, assumed: tuple[Lemma, ...] = ()) -> None:
    for link, step in chain.links():
        try:
            require_defined(link.left, scope)
            require_defined(link.right, scope)
            if not appeals_to_evidence(step):
                _prove_step(link, step, scope, known, assumed)
        except SymqError as error:
            raise Open(str(error), step.place, link) from None


def appeals_to_evidence(step: Step) -> bool:
    return any(isinstance(reason, AtSizes | Experiment) for reason in step.by)


def _prove_step(
    link: Statement, step: Step, scope: Scope, known: Known, assumed: tuple[Lemma, ...]
) -> None:
    """Apply the reasons to one side, the other or both; what is left must be plain algebra."""
    cited = [lemma for reason in step.by for lemma in _cited(reason, scope, known, assumed)]
    facts = (lemma for lemma in cited if lemma.relation != "==" or isinstance(lemma.left, LimitOf))
    scope = replace(scope, bounds=scope.bounds + tuple(map(Bound, facts)))
    for backwards in (False, True):
        changes = [_change(reason, scope, known, assumed, backwards) for reason in step.by]
        if limit_laws in step.by:
            changes = [lambda expr, here: rewrite(expr, here, partial(_limit, cited))]
        versions = []
        for side in (link.left, link.right):
            changed = side
            for change in changes:
                changed = change(changed, scope)
            versions.append(dict.fromkeys([changed, side]))
        if any(follows(a, link.relation, b, scope) for a, b in product(*versions)):
            return
    raise Unsupported("the line does not follow from the one before it for the reason given")


def _limit(lemmas: list[Lemma], node: Any, scope: Scope) -> Expr | None:
    """The limit of sums and products of terms whose limits are cited, and so exist."""
    if not isinstance(node, LimitOf):
        return None
    x, body, _ = scope.enter(node)

    def value(term: Expr) -> Expr:
        if x not in free(term):
            return term
        for lemma in (lemma for lemma in lemmas if lemma.relation == "=="):
            found = lemma.match(LimitOf(term, x), scope)
            if found is not None and not unfold(found).has(LimitOf):
                return found
        if term.is_Add or term.is_Mul or (term.is_Pow and term.exp.is_Integer and term.exp > 0):
            return rebuild(term, value)
        raise Unsupported(f"the limit of {term} is not known")

    return value(body)


def follows(left: Expr, operator: str, right: Expr, scope: Scope) -> bool:
    try:
        if unmet(left, scope) or unmet(right, scope):
            return False
        if 0 in RELATIONS[operator] and equal(left, right, scope):
            return True
        if operator in ("<=", ">=") and (left - right).has(sp.Max, Maximum):
            return breaking_times(*(left, right)[:: 1 if operator == "<=" else -1]) is None
        return operator != "==" and scope.holds(relation(left, operator, right))
    except SymqError:
        return False


def _cited(reason: Any, scope: Scope, known: Known, assumed: tuple[Lemma, ...]) -> list[Lemma]:
    if not isinstance(reason, Citation):
        return []
    if reason.source == assumption.source:
        return [lemma for fact in scope.facts for lemma in Lemma.assumed(fact)]
    if reason.source == hypothesis.source:
        if not assumed:
            raise Unsupported("there is no induction hypothesis here")
        return list(assumed)
    assert isinstance(reason.source, Claim)
    lemmas = known[reason.source]
    return [lemmas[reason.number - 1]] if reason.number else list(reversed(lemmas))


def _change(
    reason: Any, scope: Scope, known: Known, assumed: tuple[Lemma, ...], backwards: bool
) -> Callable[[Expr, Scope], Expr]:
    if isinstance(reason, Rule):
        if not any(reason is rule for rule in RULES):
            raise Unsupported(f"{reason.name} is not a rule of the kernel")
        return lambda expr, here: apply_rule(reason, unfold(expr), here)
    lemmas = [lemma for lemma in _cited(reason, scope, known, assumed) if lemma.relation == "=="]
    values = dict(reason.values)

    def replacement(term: Expr, here: Scope) -> Expr | None:
        for lemma in lemmas:
            chosen = symbols_named(values, lemma)
            found = (lemma.reversed() if backwards else lemma).match(term, here, chosen)
            if found is not None:
                return found
        return None

    return lambda expr, here: rewrite(expr, here, replacement)


def apply_rule(rule: Rule, expr: Expr, scope: Scope) -> Expr:
    """Apply a rule wherever it can be, from the inside out."""
    expr = descend(expr, scope, lambda part, inner: apply_rule(rule, part, inner))
    try:
        changed = rule.rewrite(expr, scope)
    except SymqError:
        return expr
    return expr if changed is None else changed
