"""One step: whether a line follows from the one before it, for the reasons given."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import cast

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError, Unsupported
from symq.kernel import sums
from symq.kernel.arguments import Citation, Reason, Statement, assumption, hypothesis
from symq.kernel.claims import Claim
from symq.kernel.comparison import follows
from symq.kernel.domain import require_defined, unmet
from symq.kernel.facts import RELATIONS, ZERO, relation
from symq.kernel.growth import converges
from symq.kernel.lemmas import Attempt, Bound, Lemma, lemmas_of, rewrite, symbols_named
from symq.kernel.limits import limit_of
from symq.kernel.measures import CHAIN_FACTS
from symq.kernel.normal import simplified
from symq.kernel.point_limits import limit_at
from symq.kernel.rules import Rule, apply_rule, limit_laws, rewritten
from symq.kernel.signs import Scope, product_signs, sum_signs
from symq.kernel.solutions import ChainFact
from symq.kernel.terms import (
    IntegralOver,
    LimitAt,
    LimitOf,
    Mean,
    SumOver,
    free,
    substitute,
    unfold,
)

Cited = dict[Citation, list[Lemma]]
Place = tuple[Expr, Scope]  # a term, and what is known where it stands
_LONGEST_SHOWN = 160  # characters of one formula in a message: two lines of a terminal


class DoesNotFollow(Unsupported):
    """A step that the kernel cannot make. A search for a proof fails thousands of steps, so what is
    missing is worked out only when the message is read. It has no bearing on the verdict."""

    def __str__(self) -> str:
        said = ["the line does not follow from the one before it for the reason given"]
        with suppress(Exception):  # a detail that cannot be worked out is left out
            for missing in _missing(*self.args):
                said.append(missing)
        return "; ".join(said)


def check_step(
    link: Statement, reasons: tuple[Reason, ...], scope: Scope, assumed: Lemma | None
) -> None:
    """Apply the reasons to one side, the other or both; what is left must follow by itself.

    >>> check_step(Statement(s, ">", x), (rules.signs,), Scope(), None)
    Traceback (most recent call last):
    symq.kernel.steps.DoesNotFollow: the line does not follow ... it remains to show that s - x > 0
    """
    for fact in (reason for reason in reasons if type(reason) in CHAIN_FACTS):
        link = cast(ChainFact, fact).applied(link, scope)
    cited = {r: _lemmas(r, scope, assumed) for r in reasons if isinstance(r, Citation)}
    added = {c: lemmas for c, lemmas in cited.items() if c.factor is not None}
    if added:
        link = _less_multiples(link, added, scope)
    scope = _with_inequalities(link, cited, scope)
    reasons = tuple(reason for reason in reasons if reason not in added)
    for backwards in (False, True) if cited else (False,):
        versions = (_versions(side, reasons, cited, scope, backwards) for side in link.sides)
        if any(follows(a, link.relation, b, scope) for a, b in product(*versions)):
            return
    raise DoesNotFollow(link, reasons, cited, scope)


def _lemmas(citation: Citation, scope: Scope, assumed: Lemma | None) -> list[Lemma]:
    if isinstance(citation.source, Claim):
        lemmas = list(lemmas_of(citation.source))
    elif citation.source == assumption.source:
        lemmas = [lemma for fact in scope.facts for lemma in Lemma.assumed(fact)]
    elif citation.source == hypothesis.source and assumed:
        lemmas = [assumed]
    else:
        raise Unsupported("there is no induction hypothesis here")
    if citation.number is None:
        return lemmas[::-1] if isinstance(citation.source, Claim) else lemmas
    if not 1 <= citation.number <= len(lemmas):
        raise Unsupported(f"there is no statement {citation.number} to cite")
    return [lemmas[citation.number - 1]]


def _instance(lemma: Lemma, citation: Citation, link: Statement, scope: Scope) -> Basic:
    """The lemma at the citation's values, and else at the step's symbols of the same names."""
    ours = {str(s): s for s in free(sp.Tuple(link.sides, *scope.facts)) if s.is_Symbol}
    values = dict(symbols_named({**ours, **dict(citation.values)}, lemma))
    values = {key: value for key, value in values.items() if key != value}
    right = lemma.instance(values, scope)
    return relation(substitute(lemma.left, values), lemma.relation, right)


def _less_multiples(link: Statement, added: Cited, scope: Scope) -> Statement:
    """What remains to be shown once multiples of known statements are taken off."""
    left, signs = link.left, [ZERO]
    for citation, lemmas in added.items():
        if not lemmas:
            raise Unsupported("there is no statement to multiply")
        known = _instance(lemmas[0], citation, link, scope)
        require_defined(citation.factor, scope)
        left -= citation.factor * (known.lhs - known.rhs)
        if known.rel_op != "==":
            signs.append(product_signs([scope.signs(citation.factor), RELATIONS[known.rel_op]]))
    taken, wanted = sum_signs(signs), RELATIONS[link.relation]
    if taken == ZERO:
        return Statement(left, link.relation, link.right)
    if link.relation in ("==", "!=") or not taken <= wanted | ZERO:
        raise Unsupported("the multiples do not all have the sign of the step")
    return Statement(left, link.relation if 0 in taken else link.relation[0] + "=", link.right)


def _with_inequalities(link: Statement, cited: Cited, scope: Scope) -> Scope:
    """Cited inequalities and limits become facts: for any term like their left, and as they are."""
    bounds, facts = [], []
    for citation, lemmas in cited.items():
        for lemma in lemmas:
            if lemma.relation != "==" or isinstance(lemma.left, LimitOf):
                bounds.append(Bound(lemma))
            if lemma.relation != "==":
                with suppress(SymqError):
                    facts.append(_instance(lemma, citation, link, scope))
    return replace(scope, bounds=(*scope.bounds, *bounds)).assuming(*facts)


def _versions(
    side: Expr, reasons: tuple[Reason, ...], cited: Cited, scope: Scope, backwards: bool
) -> list[Expr]:
    changed = side
    if limit_laws in reasons:
        changed = limits_taken(side, scope, _equations(cited))
        reasons = tuple(reason for reason in reasons if isinstance(reason, Rule))
    for reason in reasons:
        if isinstance(reason, Rule):
            changed = apply_rule(reason, unfold(changed), scope)
        elif isinstance(reason, Citation):
            change = partial(_replacement, reason, cited[reason], backwards)
            changed = rewrite(changed, scope, change)
    singly = (version for rule in reasons for version in _in_one_place(rule, unfold(side), scope))
    return list(dict.fromkeys([changed, side, *singly]))


def _equations(cited: Cited) -> list[Lemma]:
    return [lemma for lemmas in cited.values() for lemma in lemmas if lemma.relation == "=="]


def _in_one_place(rule: Reason, side: Expr, scope: Scope) -> Iterator[Expr]:
    """The side with a rule applied to one sum at a time, for the rules that undo themselves."""
    if isinstance(rule, Rule) and {sums.reversal, sums.exchange} & set(rule.rewrites):
        for place in dict.fromkeys(term for term, _ in _places(side, scope)):
            yield rewrite(side, scope, partial(_if_at, place, rule))


def _places(expr: Expr, scope: Scope) -> list[Place]:
    places: list[Place] = []
    rewrite(expr, scope, lambda term, here: places.append((term, here)))
    return places


def _if_at(place: Expr, rule: Rule, term: Expr, scope: Scope) -> Expr | None:
    return rewritten(rule, term, scope) if term == place else None


def replaced(expr: Expr, citation: Citation, scope: Scope, backwards: bool) -> Expr:
    """What a step that cites a claim makes of a line.

    >>> replaced(total(s**k, (k, 0, oo)), geometric.form(1), Scope((s < 1,)), backwards=False)
    1/(1 - s)
    """
    lemmas = _lemmas(citation, scope, None)
    return rewrite(expr, scope, partial(_replacement, citation, lemmas, backwards))


def _replacement(
    citation: Citation, lemmas: list[Lemma], backwards: bool, term: Expr, scope: Scope
) -> Expr | None:
    for lemma in (lemma for lemma in lemmas if lemma.relation == "=="):
        chosen = symbols_named(dict(citation.values), lemma)
        found = (lemma.reversed() if backwards else lemma).match(term, scope, chosen)
        if found is not None:
            return found
    return None


def limits_taken(expr: Expr, scope: Scope, lemmas: Sequence[Lemma] = ()) -> Expr:
    """The expression with each limit replaced by its value, where the laws or `lemmas` give one.

    >>> limits_taken(x + limit(s / (1 + s), s), Scope())
    x + 1
    """

    def change(node: Expr, here: Scope) -> Expr | None:
        with suppress(SymqError):
            return _limit(lemmas, node, here)
        return None

    return rewrite(expr, scope, change)


def _limit(lemmas: Sequence[Lemma], node: Expr, scope: Scope) -> Expr | None:
    """The value of a limit; None for other terms. A lemma that gives one a value says it exists."""
    if not isinstance(node, LimitOf):
        return None

    def cited(limit: Expr) -> Expr | None:
        found = (lemma.match(limit, scope) for lemma in lemmas)
        return next((f for f in found if f is not None and not unfold(f).has(LimitOf)), None)

    if isinstance(node, LimitAt):
        return limit_at(node, scope, cited)
    x, body, inner = scope.enter(node)
    return limit_of(body, x, inner, lambda term: cited(LimitOf(term, x)))


def _missing(
    link: Statement, reasons: tuple[Reason, ...], cited: Cited, scope: Scope
) -> Iterator[str]:
    """What the reasons leave of a failed step, and then a side condition that stops each one."""
    left, right = (_versions(side, reasons, cited, scope, False)[0] for side in link.sides)
    if undefined := unmet(left, scope) + unmet(right, scope):
        yield f"its result needs {_cut(undefined[0])}"
        return
    remainder = min(str(left - right), str(simplified(left - right, scope)), key=len)
    yield f"it remains to show that {_cut(remainder)} {link.relation} 0"
    places = [p for side in (left, right) for p in _places(side, scope) if not p[0].is_Atom]
    for rule in (reason for reason in reasons if isinstance(reason, Rule)):
        yield from _obstacle(rule.name, (a for place in places for a in rule.attempts(*place)))
    if limit_laws in reasons:
        limits = (partial(_limit, _equations(cited), *place) for place in places)
        yield from _obstacle(limit_laws.name, limits)
    for citation, lemmas in cited.items():
        name = citation.source.id if isinstance(citation.source, Claim) else str(citation.source)
        yield from _obstacle(name, _uses(citation, lemmas, link, scope, places))
    for term, here in places:
        if isinstance(term, SumOver | IntegralOver | Mean) and not converges(term, here):
            yield f"{_cut(term)} is not shown to converge"
            break


def _uses(
    citation: Citation, lemmas: list[Lemma], link: Statement, scope: Scope, places: list[Place]
) -> Iterator[Attempt]:
    """Each way to use what is cited: at one of the places, or as an inequality that holds here."""
    for lemma in lemmas:
        chosen = symbols_named(dict(citation.values), lemma)
        for way, place in product((lemma, lemma.reversed()), places):
            yield from way.attempts(*place, chosen)
        if lemma.relation != "==":
            yield partial(_instance, lemma, citation, link, scope)


def _obstacle(name: str, attempts: Iterable[Attempt]) -> list[str]:
    """Why the first of the attempts to fail does so, if one does."""
    try:
        for attempt in attempts:
            attempt()
    except SymqError as error:
        return [f"for {name}, {_cut(error)}"]
    return []


def _cut(shown: object) -> str:
    text = str(shown)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]} ..."
