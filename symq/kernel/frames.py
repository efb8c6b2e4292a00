"""The theorems that make a statement of some chains: induction, and its kin.

Each checks its own hypotheses, and then says what each of its chains must show.
"""

from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.arguments import (
    Argument,
    Chain,
    Eventually,
    Induction,
    Pathwise,
    Recursion,
    SameDerivative,
    Squeeze,
    Statement,
    Uniqueness,
)
from symq.kernel.domain import is_irregular, require_continuous, require_defined, value_at
from symq.kernel.facts import RELATIONS, declared_signs, is_plain, relation
from symq.kernel.growth import converges, is_finite_sum
from symq.kernel.instances import Specialization, task_of
from symq.kernel.lemmas import Lemma
from symq.kernel.normal import equal
from symq.kernel.rational import linear
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    IntegralOver,
    LimitOf,
    Mean,
    Quantity,
    SumOver,
    Tail,
    free,
    nodes,
    substitute,
    unfold,
)


class Task(NamedTuple):
    """A chain, what holds along it, and what it must show. A chain by itself has no `goal`."""

    chain: Chain
    scope: Scope
    goal: Statement | None = None
    hypothesis: Lemma | None = None


def tasks(part: Argument, scope: Scope) -> list[Task]:
    """The chains of an argument, each with what holds along it and what it must show.

    >>> from symq import induction
    >>> proof = induction(2**n, n, relation=">", on=n, base=..., step=...)
    >>> [task.goal.sides for task in tasks(proof, Scope())]
    [(1, 0), (2**(n + 1), n + 1)]
    """
    if isinstance(part, Chain):
        for condition in part.where:
            require_defined(condition, scope)
        return [Task(part, scope.assuming(*part.where))]
    if isinstance(part, Induction):
        return _induction(part, scope)
    if isinstance(part, Uniqueness):
        return _same_transform(part, scope)
    if isinstance(part, SameDerivative):
        return _same_derivative(part, scope)
    if isinstance(part, Squeeze):
        return _squeeze(part, scope)
    if isinstance(part, Eventually):
        return _eventually(part, scope)
    if isinstance(part, Pathwise):
        return _pathwise(part, scope)
    if isinstance(part, Specialization):
        goal, inside = task_of(part, scope)
        return [Task(part.proof, inside, goal)]
    if isinstance(part, Recursion):
        _require_integrated_tail(part, scope)
    elif part.statements:
        raise Unsupported(f"{type(part).__name__} is not an argument of the kernel")
    return []


def _pathwise(part: Pathwise, scope: Scope) -> list[Task]:
    """The two times must have the same parameters, and nothing is assumed of what is random."""
    tails = (part.left, part.right)
    if not all(isinstance(own, Tail) and own.law.value is not None for own in tails):
        raise Unsupported("both sides must be tails of times that have a value")
    times = [own.law for own in tails]
    if tails[0].point != tails[1].point or {*times[0].parameters} != {*times[1].parameters}:
        raise Unsupported("the tails must be at one point, and have the same parameters")
    random = frozenset().union(*(free(T.value) - {*T.arguments, *T.parameters} for T in times))
    if part.relation == "!=" or random & free(sp.Tuple(*tails, *scope.facts)):
        raise Unsupported("the bound must hold on every path, with no condition on the path")
    left, right = (T.at_its_arguments(T.value) for T in times)
    return [Task(part.proof, scope, Statement(left, part.relation, right))]


def _induction(part: Induction, scope: Scope) -> list[Task]:
    """The base and the step. The hypothesis fixes n and the start, and no other symbol."""
    n, start = part.on, part.start
    whole = Lemma.general(part.left, part.relation, part.right, scope.facts)
    fixed = replace(whole, variables=whole.variables - {n} - free(start))
    way = "<=" if part.is_downward else ">="
    require_defined(start, scope)
    if n in free(start) or not (is_plain(n) and start.is_integer and scope.admits(n, start)):
        raise Unsupported(f"{n} does not range over all integers from {start}")
    if not scope.holds(relation(n, way, start)):
        raise Unsupported(f"it is not shown that {n} {way} {start}")

    def case(chain: Chain, value: Expr, known: Lemma | None = None, *more: Basic) -> Task:
        facts = (*(substitute(fact, {n: value}) for fact in scope.facts), *more)
        left, right = (substitute(side, {n: value}) for side in (part.left, part.right))
        goal = Statement(left, part.relation, right)
        return Task(chain, replace(scope, facts=facts), goal, known)

    if not part.is_downward:
        begun = [] if scope.without(n).holds(relation(n, way, start)) else [relation(n, way, start)]
        return [case(part.base, start), case(part.step, n + 1, fixed, *begun)]
    left, right, *conditions = substitute(sp.Tuple(part.left, part.right, *scope.facts), {n: n + 1})
    above = replace(fixed, left=left, right=right, conditions=tuple(conditions))
    return [case(part.base, start), case(part.step, n, above, relation(n, "<", start))]


def _same_transform(part: Uniqueness, scope: Scope) -> list[Task]:
    """Uniqueness of power series, and of Laplace transforms of right-continuous functions."""
    x, dual, below = part.variable, part.dual, part.below
    others = free(sp.Tuple(*scope.facts, below or 1, part.above or 1))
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
    if part.above is not None:
        require_defined(part.above, scope)
        if below is not None or not scope.real(part.above):
            raise Unsupported(f"it is not shown that any {dual} is above {part.above}")
        scope = scope.assuming(relation(dual, ">", part.above))
    kind, weight = (SumOver, dual**x) if x.is_integer else (IntegralOver, sp.exp(-dual * x))
    ends = [kind(weight * side, x, sp.S.Zero, sp.oo) for side in (part.left, part.right)]
    for end, side in zip(ends, (part.left, part.right), strict=True):
        jumps = not x.is_integer and any(_may_jump(node, x) for node in nodes(unfold(side)))
        if jumps or not converges(end, scope):
            raise Unsupported(f"{side} is not shown to be right-continuous with a transform")
    return [Task(part.proof, scope, Statement(ends[0], "==", ends[1]))]


def _may_jump(node: Expr, x: Symbol) -> bool:
    if isinstance(node, Tail):
        return x in free(node.law) or (x in free(node.point) and node.point != x)
    if isinstance(node, Quantity) and node.is_continuous:
        return x in node.parameters
    endless = isinstance(node, Binder) and not is_finite_sum(node)
    return (endless or is_irregular(node)) and x in free(node)


def _same_derivative(part: SameDerivative, scope: Scope) -> list[Task]:
    """The mean value theorem, between the point and x. Of the facts about x, only linear
    inequalities that the point meets are sure to hold all the way."""
    x, point = part.variable, part.point
    if not (x.is_Symbol and is_plain(x)) or x.is_integer or x in free(point):
        raise Unsupported(f"{x} must be a real variable, and the point must not depend on it")
    constant, weak, strict = scope.without(x), [], []
    declared = [relation(x, way, 0) for way in ("<=", ">=") if declared_signs(x) <= RELATIONS[way]]
    for fact in (*scope.facts, *declared):
        if getattr(fact, "rel_op", "") in ("<", "<=", ">", ">=") and x in free(fact):
            gap = unfold(fact.gts - fact.lts)
            is_sloped = (line := linear(gap, x)) and scope.nonzero(line[0])
            if is_sloped and constant.nonnegative(at_point := substitute(gap, {x: point})):
                is_inside = fact.rel_op in ("<", ">") and constant.positive(at_point)
                weak.append(relation(gap, ">" if is_inside else ">=", 0))
                strict.append(relation(gap, ">", 0))
            elif fact in declared:
                raise Unsupported(f"{point} is outside the range of {x}")
    inside, sides = constant.assuming(*strict), (part.left, part.right)
    anywhere = sp.Dummy(real=True)  # with none of the signs that x was declared to have
    closed = constant.assuming(*(substitute(fact, {x: anywhere}) for fact in weak))
    for side in sides:
        require_continuous(substitute(unfold(side), {x: anywhere}), anywhere, closed)
    slopes = [DerivativeAt(side, x, sp.S.One, x) for side in sides]
    values = [value_at(unfold(side), x, point, constant) for side in sides]
    return [
        Task(part.slope, inside, Statement(slopes[0], "==", slopes[1])),
        Task(part.value, constant, Statement(values[0], "==", values[1])),
    ]


def _squeeze(part: Squeeze, scope: Scope) -> list[Task]:
    far, found = _far_out(part.left, part.right, part.beyond, scope), []
    body, x = part.left.args
    for way, bound, limit in zip((">=", "<="), part.bounds, part.limits, strict=True):
        found.append(Task(bound, far, Statement(body, way, bound.lines[-1])))
        found.append(Task(limit, scope, Statement(LimitOf(bound.lines[-1], x), "==", part.right)))
    return found


def _eventually(part: Eventually, scope: Scope) -> list[Task]:
    limit = part.limit.first
    far = _far_out(limit, sp.Tuple(part.left, part.right), part.beyond, scope)
    if part.relation not in ("<=", ">="):
        raise Unsupported("a limit keeps no strict inequality")
    return [
        Task(part.limit, scope, Statement(limit, "==", part.left)),
        Task(part.bound, far, Statement(limit.body, part.relation, part.right)),
    ]


def _far_out(limit: Expr, values: Basic, beyond: Expr, scope: Scope) -> Scope:
    """What holds for large values of the limit's variable. The `values` must not move with it."""
    if type(limit) is not LimitOf or unfold(values).has(LimitOf):
        raise Unsupported("this shows that a limit at infinity has a value, which is no limit")
    x = limit.variable
    if x in free(sp.Tuple(values, beyond, *scope.facts)):
        raise Unsupported(f"the conditions and the value must leave {x} free")
    require_defined(beyond, scope)
    if not scope.real(beyond):
        raise Unsupported(f"{beyond} is not shown to be real")
    return scope.assuming(relation(x, ">", beyond))


def _require_integrated_tail(part: Recursion, scope: Scope) -> None:
    """Accept only the integrated tail: it gives laws with all moments, and the same radius."""
    if not isinstance(part.left, Tail) or len(part.left.law.args) != 1:
        raise Unsupported("a recursion defines tail(X(n + 1), x)")
    family, x, y = type(part.left.law), part.left.point, sp.Dummy("y", nonnegative=True)
    previous = family(part.left.law.args[0] - 1)
    is_ordinary = family.has_moments and not family.can_vanish
    if not (previous.args[0].is_Symbol and x.is_Symbol and is_ordinary):
        raise Unsupported("a recursion defines tail(X(n + 1), x), for a plain random time X")
    expected = IntegralOver(Tail(previous, y), y, x, sp.oo) / Mean(y, y, previous)
    require_defined(expected, scope)
    if not equal(part.right, expected, scope):
        raise Unsupported("only the integrated tail can be defined by recursion")
