"""Whole arguments for a statement: an induction, equal derivatives, or multiples of equations."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import SymqError
from symq.kernel import sums
from symq.kernel.arguments import (
    Chain,
    Induction,
    SameDerivative,
    Statement,
    assumption,
    chain,
    hypothesis,
)
from symq.kernel.domain import is_defined
from symq.kernel.frames import tasks
from symq.kernel.growth import is_finite_sum
from symq.kernel.lemmas import Lemma
from symq.kernel.normal import flattened
from symq.kernel.polynomials import leaves
from symq.kernel.rational import linear, lowest_terms
from symq.kernel.signs import Scope
from symq.kernel.terms import DerivativeAt, IntegralOver, SumOver, free, nodes, substitute, unfold
from symq.proving.search import differences, rules
from symq.proving.search.chains import Path, joined, worked_out

_NO_CHAIN = chain(0).eq(0, rules.algebra)


def _outlines(statement: Statement, scope: Scope) -> Iterator[tuple[Induction, Statement, Scope]]:
    """Inductions that have their base and lack their step, with what that must show, and where."""
    counts = (n for n in sorted(free(statement.sides), key=str) if n.is_Symbol and n.is_integer)
    for n in counts:
        for start, is_downward in _starts(n, scope):
            sides = statement.left, statement.relation, statement.right
            outline = Induction(*sides, n, start, is_downward, _NO_CHAIN, _NO_CHAIN)
            try:
                base, step = tasks(outline, scope)
            except SymqError:
                continue
            if base.goal and step.goal:
                yield (
                    replace(outline, base=worked_out(base.goal, base.scope)),
                    step.goal,
                    step.scope,
                )


def _starts(n: Symbol, scope: Scope) -> list[tuple[Expr, bool]]:
    """The greatest lower bound of n that the facts state, and any upper bound."""
    lows = [sp.S(int(bool(n.is_positive)))] if n.is_nonnegative else []
    highs: list[Expr] = []
    for fact in scope.facts:
        if getattr(fact, "rel_op", "") in ("<", "<=", ">", ">="):
            gap = 1 if fact.rel_op in ("<", ">") else 0
            line = linear(fact.gts - fact.lts - gap, n)
            if line and line[0] in (1, -1) and line[1].is_integer:
                (lows if line[0] == 1 else highs).append(-line[1] * line[0])
    best = [low for low in lows if all(scope.nonnegative(low - other) for other in lows)]
    return [*((low, False) for low in best[:1] or lows), *((high, True) for high in highs)]


def inductions(statement: Statement, scope: Scope) -> Iterator[Induction]:
    """The step takes off a multiple of the hypothesis, chosen so that one hard term cancels."""
    for outline, goal, here in _outlines(statement, scope):
        n = outline.on
        known = statement.left - statement.right
        known = substitute(known, {n: n + 1}) if outline.is_downward else known
        for factor in _multiples(goal.left - goal.right, known, here):
            step = chain(goal.left).then(goal.relation, goal.right, hypothesis.times(factor))
            yield replace(outline, step=step)
        left = statement.left
        if isinstance(left, DerivativeAt) and left.order == n and left.point == left.variable:
            once_more = [
                DerivativeAt(side, left.point, sp.S.One, left.point) for side in statement.sides
            ]
            path = (
                Path(goal.left).to(once_more[0], rules.differentiation).to(once_more[1], hypothesis)
            )
            yield replace(outline, step=joined(path.worked_out(here), "==", Path(goal.right)))


def _multiples(goal: Expr, known: Expr, scope: Scope) -> list[Expr]:
    found = []
    with suppress(SymqError):
        ours, theirs = flattened([goal, known], scope)
        for atom in sp.ordered({leaf for leaf in leaves(theirs) if not leaf.is_Symbol}):
            name = sp.Dummy()
            lines = [linear(side.xreplace({atom: name}), name) for side in (ours, theirs)]
            if lines[0] and lines[1] and lowest_terms(lines[1][0]) != 0:
                found.append(differences.factored(lines[0][0] / lines[1][0]))
    return [factor for factor in dict.fromkeys([*found, sp.S.One]) if is_defined(factor, scope)]


def recurrences(statement: Statement, scope: Scope) -> Iterator[Induction]:
    """Zeilberger's way: S(n+1) + c S(n) telescopes, and the other side has the same recurrence."""
    if statement.relation != "==":
        return
    gap = unfold(statement.left - statement.right)
    for node in sp.ordered(set(filter(is_finite_sum, leaves(gap)))):
        name = sp.Dummy()
        line = linear(gap.xreplace({node: name}), name)
        for outline, goal, here in _outlines(statement, scope) if line else ():
            if line and outline.on in free(node.body) - free(node.low) and not outline.is_downward:
                with suppress(SymqError):
                    yield from _by_recurrence(outline, node, line, goal, here)


def _by_recurrence(
    outline: Induction, node: SumOver, line: tuple[Expr, Expr], goal: Statement, scope: Scope
) -> Iterator[Induction]:
    """The two sides differ by line[0] times the sum, plus line[1]."""
    n = outline.on
    k, term, inner = scope.enter(node)
    if not (found := differences.zeilberger(term, n, k, inner)):
        return
    factor, certificate = found
    later, high, weight, rest = substitute(sp.Tuple(term, node.high, *line), {n: n + 1})
    combined = SumOver(later + factor * term, k, node.low, node.high)
    others = SumOver(later, k, node.high + 1, high) - factor * node
    if (ends := sums.telescoping(combined, certificate, scope)) is not None:
        lines = [goal.right + weight * (part + others) + rest for part in (combined, ends)]
        step = (
            chain(goal.left)
            .eq(lines[0], rules.algebra)
            .eq(lines[1], rules.telescoping(certificate))
            .eq(goal.right, hypothesis.times(-factor * weight / line[0]))
        )
        yield replace(outline, step=step)


def same_derivatives(statement: Statement, scope: Scope) -> Iterator[SameDerivative]:
    """For an integral from or up to x, compare derivatives in x, and values at its start."""
    for node in nodes(unfold(statement.sides)) if statement.relation == "==" else ():
        if not isinstance(node, IntegralOver):
            continue
        x, point = (node.low, sp.S.Zero) if node.is_endless else (node.high, node.low)
        if x.is_Symbol and x in free(statement.sides):
            sides = statement.left, "==", statement.right
            outline = SameDerivative(*sides, x, point, _NO_CHAIN, _NO_CHAIN)
            with suppress(SymqError):
                slope, value = (
                    worked_out(t.goal, t.scope) for t in tasks(outline, scope) if t.goal
                )
                yield replace(outline, slope=slope, value=value)


def combinations(left: Path, relation: str, right: Path, scope: Scope) -> Iterator[Chain]:
    """Take multiples of the assumed equations off, each chosen to be rid of one unknown."""
    lemmas = [lemma for fact in scope.facts for lemma in Lemma.assumed(fact)]
    known = {k: lemma for k, lemma in enumerate(lemmas, start=1) if not lemma.variables}
    if not known:
        return
    gaps = [left.end - right.end, *(lemma.left - lemma.right for lemma in known.values())]
    flat = flattened(gaps, scope)
    names = {
        leaf: sp.Dummy() for leaf in sp.ordered({leaf for gap in flat for leaf in leaves(gap)})
    }
    goal, *equations = (gap.xreplace(names) for gap in flat)
    back = {name: leaf for leaf, name in names.items()}
    alone = (
        [goal / gap if gap is own else 0 for gap in equations] for own in equations if own != 0
    )
    for weights in (*(_eliminated(goal, equations, list(back)[::way]) for way in (1, -1)), *alone):
        reasons = [
            assumption.form(number).times(differences.factored(sp.S(weight).xreplace(back)))
            for number, weight in zip(known, weights, strict=True)
        ]
        yield joined(left, relation, right, reasons)


def _eliminated(goal: Expr, equations: list[Expr], unknowns: list[Symbol]) -> list[Expr]:
    """The multiples of the equations that division takes off the goal."""
    # Each row is an expression, and then the multiples of the equations that were added to it.
    units = sp.eye(len(equations)).tolist()
    rows = [[gap, *unit] for gap, unit in zip(equations, units, strict=True)]
    rows.append([goal, *[sp.S.Zero] * len(equations)])
    for place, pivot in enumerate(rows[:-1]):
        top, bottom = sp.fraction(sp.cancel(pivot[0]))
        present = [x for x in unknowns if top.has(x)]
        if not present:
            continue
        x = min(present, key=lambda x: (not sp.LC(top, x).is_number, sp.degree(top, x)))
        for row in rows[place + 1 :]:
            above, below = sp.fraction(sp.cancel(row[0]))
            times = sp.quo(above, top, x, field=True) * bottom / below
            row[:] = [
                sp.cancel(ours - times * theirs) for ours, theirs in zip(row, pivot, strict=True)
            ]
    return [-weight for weight in rows[-1][1:]]
