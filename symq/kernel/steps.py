"""One step: whether a line follows from the one before it, for the reasons given."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError, Unsupported
from symq.kernel import sums
from symq.kernel.arguments import Citation, Reason, Statement, assumption, hypothesis
from symq.kernel.claims import Claim
from symq.kernel.comparison import follows
from symq.kernel.domain import require_defined
from symq.kernel.facts import RELATIONS, ZERO, relation
from symq.kernel.lemmas import Bound, Lemma, lemmas_of, rewrite, symbols_named
from symq.kernel.limits import limit_of
from symq.kernel.point_limits import limit_at
from symq.kernel.rules import Rule, apply_rule, limit_laws, rewritten
from symq.kernel.signs import Scope, product_signs, sum_signs
from symq.kernel.terms import LimitAt, LimitOf, free, substitute, unfold

Cited = dict[Citation, list[Lemma]]


def check_step(
    link: Statement, reasons: tuple[Reason, ...], scope: Scope, assumed: Lemma | None
) -> None:
    """Apply the reasons to one side, the other or both; what is left must follow by itself."""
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
    raise Unsupported("the line does not follow from the one before it for the reason given")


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
        lemmas = [lemma for each in cited.values() for lemma in each if lemma.relation == "=="]
        changed = limits_taken(side, scope, lemmas)
        reasons = tuple(reason for reason in reasons if isinstance(reason, Rule))
    for reason in reasons:
        if isinstance(reason, Rule):
            changed = apply_rule(reason, unfold(changed), scope)
        elif isinstance(reason, Citation):
            change = partial(_replacement, reason, cited[reason], backwards)
            changed = rewrite(changed, scope, change)
    singly = (version for rule in reasons for version in _in_one_place(rule, unfold(side), scope))
    return list(dict.fromkeys([changed, side, *singly]))


def _in_one_place(rule: Reason, side: Expr, scope: Scope) -> Iterator[Expr]:
    """The side with a rule applied to one sum at a time, for the rules that undo themselves."""
    if isinstance(rule, Rule) and {sums.reversal, sums.exchange} & set(rule.rewrites):
        places: list[Expr] = []
        rewrite(side, scope, lambda term, _: places.append(term))
        for place in dict.fromkeys(places):
            yield rewrite(side, scope, partial(_if_at, place, rule))


def _if_at(place: Expr, rule: Rule, term: Expr, scope: Scope) -> Expr | None:
    return rewritten(rule, term, scope) if term == place else None


def replaced(expr: Expr, citation: Citation, scope: Scope, backwards: bool) -> Expr:
    """What a step that cites a claim makes of a line."""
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
    return rewrite(expr, scope, partial(_limit, lemmas))


def _limit(lemmas: Sequence[Lemma], node: Expr, scope: Scope) -> Expr | None:
    """The value of a limit, or None. A lemma that gives a limit a value says that it exists."""
    if not isinstance(node, LimitOf):
        return None

    def cited(limit: Expr) -> Expr | None:
        found = (lemma.match(limit, scope) for lemma in lemmas)
        return next((f for f in found if f is not None and not unfold(f).has(LimitOf)), None)

    with suppress(SymqError):
        if isinstance(node, LimitAt):
            return limit_at(node, scope, cited)
        x, body, inner = scope.enter(node)
        return limit_of(body, x, inner, lambda term: cited(LimitOf(term, x)))
    return None
