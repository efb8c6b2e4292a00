"""One step from a formula as it was derived to the same formula as an author would print it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, lru_cache

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError
from symq.kernel.normal import equal
from symq.kernel.rational import factors
from symq.kernel.signs import Scope
from symq.kernel.terms import native, rebuild
from symq.notation import order
from symq.notation.authoring import cases, sums
from symq.notation.authoring.brackets import gathered, regrouped, with_sums_turned
from symq.notation.authoring.forms import Forms, TooLong
from symq.notation.authoring.knowledge import Knowledge
from symq.notation.authoring.lengths import length
from symq.notation.authoring.powers import (
    exponents,
    flat,
    product,
    split_off,
    with_lowest_factorials,
    written,
)

_MOST_WORK, _MOST_LETTERS = 1500, 6  # the length of a formula times its letters, up to so many
_LONGEST = 2000  # with sums or square roots, which get much shorter
_MOST_WRITTEN_OUT = 40  # terms of a sum
_WORTH_A_CASE = 2 / 3  # of the length of a sum written out, for a closed form that needs a case
_WITHOUT_FORMS = (sp.Integral, sp.Derivative, sp.Subs, sp.Piecewise, sp.DiracDelta)


def authored(expr: Expr, facts: Iterable[Basic] = (), counts: Iterable[Expr] = ()) -> Expr:
    """The same value in a short form. `facts` are inequalities, and `counts` are whole symbols.

    >>> mu, lam = sp.symbols("mu lambda")
    >>> authored(lam / mu / (mu - lam) + 1 / mu, [lam < mu])
    1/(-lambda + mu)

    A geometric sum is closed, with the case that the closed form leaves out.

    >>> k, K = sp.Symbol("k", integer=True), sp.Symbol("K")
    >>> authored(sp.Sum(lam**k, (k, 0, K - 1)), counts=[K])
    Piecewise((K, Eq(lambda, 1)), ((1 - lambda**K)/(1 - lambda), True))
    """
    if not expr.free_symbols or length(expr) > _LONGEST:
        return expr
    whole = whole_twins(counts)
    author = author_for(frozenset(fact.xreplace(whole) for fact in facts))
    return renamed(author(expr.xreplace(whole)), {twin: n for n, twin in whole.items()})


def whole_twins(counts: Iterable[Expr]) -> dict[Expr, Expr]:
    undeclared = (n for n in counts if n.is_Symbol and not n.is_integer)
    return {n: sp.Symbol(n.name, integer=True) for n in undeclared}


def renamed(expr: Basic, names: Mapping[Basic, Expr]) -> Expr:
    """As `xreplace`, but a number before a sum is not multiplied in."""
    if expr in names:
        return names[expr]
    if not expr.has(*names):
        return expr
    parts = [renamed(part, names) for part in expr.args]
    return product(*parts) if expr.is_Mul else expr.func(*parts)


def with_numbers(form: Expr, numbers: Mapping[Basic, Expr]) -> Expr:
    """A form for any size, at one size. Powers that were symbolic may now cancel.

    >>> a, b, K = sp.symbols("a b K")
    >>> with_numbers(a * b / (a**K + a * b), {K: 2})
    b/(a + b)
    """

    def cancelled(expr: Basic) -> Expr:
        if expr.is_Atom:
            return numbers.get(expr, expr)
        parts = [*map(cancelled, expr.args)]
        whole = product(*parts) if expr.is_Mul else expr.func(*parts)
        is_polynomial = whole.is_Add and whole.is_polynomial()
        return _confirmed(whole, gathered(whole)) if is_polynomial else whole

    return cancelled(form)


@lru_cache(maxsize=64)
def author_for(facts: frozenset[Basic]) -> Author:
    return Author(facts)


class Author:
    def __init__(self, facts: frozenset[Basic]) -> None:
        self._facts = facts
        self._form, self._within = cache(self._find_form), cache(self._find_within)
        self._closed = cache(self._find_closed)
        self.knowledge = Knowledge(sorted(facts, key=lambda fact: (length(fact), str(fact))))

    def __call__(self, expr: Expr) -> Expr:
        if not expr.has(sp.Piecewise):
            return self._with_sums(expr)
        if not isinstance(folded := sp.piecewise_fold(expr), sp.Piecewise):
            return self._with_sums(folded)
        pairs = zip(cases.branches(folded), folded.args, strict=True)
        return _piecewise((self._in_case(*case), condition) for case, (_, condition) in pairs)

    def _in_case(self, value: Expr, conditions: list[Basic]) -> Expr | None:
        """None if the formula has no value in that case."""
        facts = self._facts | {c for c in conditions if c.is_Relational and not c.is_Equality}
        for condition in conditions:
            if condition.is_Equality and condition.lhs.is_Symbol:
                there = {condition.lhs: condition.rhs}
                value, facts = value.xreplace(there), frozenset(f.xreplace(there) for f in facts)
        return None if value.has(sp.nan, sp.zoo) else author_for(facts)._with_sums(value)

    def _with_sums(self, expr: Expr) -> Expr:
        if not expr.has(sp.Sum):
            work = length(expr) * min(len(expr.free_symbols), _MOST_LETTERS)
            is_large = work > _MOST_WORK and not expr.has(sp.S.Half)
            return self._without_leading_minus(expr) if is_large else self._finished(expr)
        in_terms = sums.term_by_term(expr, _MOST_WRITTEN_OUT)
        options = self._closed(self._within(in_terms)), self._closed(self._within(expr))
        long, short = (length(cases.general(option)) for option in options)
        return options[1] if short < _WORTH_A_CASE * long else options[0]

    def _find_closed(self, expr: Expr) -> Expr:
        """With its geometric sums closed, beside the cases in which a ratio is 1."""
        closed, gaps, is_long = {}, dict[Expr, None](), False
        for total in sp.ordered(expr.atoms(sp.Sum)):
            if (ratio := sums.geometric_ratio(total, self.knowledge)) is not None:
                closed[total] = sums.closed(total, ratio, self.knowledge)
                parts = (gap for gap, power in factors(ratio - 1)[1:] if power > 0)
                gaps |= dict.fromkeys(filter(self.knowledge.may_vanish, parts))
                # With two sizes, the closed form of a second moment is longer than its sum.
                sizes = total.limits[0][2].free_symbols
                is_long |= ratio != 1 and len(sizes) > 1 and sums.degree(total) > 1
        points = [*map(cases.solved, gaps)]
        if is_long or not all(points):  # or there is a case that cannot be stated
            return self._finished(expr)
        special = [*map(cases.equation, points)]
        values = (self._in_case(expr, [condition]) for condition in special)
        usual = self._finished(expr.xreplace(closed))
        return _piecewise([*zip(values, special, strict=True), (usual, sp.true)])

    def _finished(self, expr: Expr) -> Expr:
        return self._without_leading_minus(self._form(expr))

    def _find_form(self, expr: Expr) -> Expr:
        """The parts that are no arithmetic are done first, each by itself."""
        inner = self._within(expr)
        try:
            rational = flat(with_lowest_factorials(inner), self.knowledge)
            form = _confirmed(inner, written(Forms(rational, self.knowledge).shortest(rational)))
        except TooLong:
            return self._by_parts(inner)
        if self._risky_factorials(form) - self._risky_factorials(inner):
            return self._by_parts(inner)
        # Flat, (lambda/mu)^(K - c) is four powers, which may not find each other again.
        is_scattered = inner.has(sp.Sum) and len(exponents(rational)) > 1
        return min(form, self._by_parts(inner), key=length) if is_scattered else form

    def _risky_factorials(self, expr: Basic) -> set[Basic]:
        """At N = 1, 1/(N - 2)! is 0. But (N - 2)! has no value, so it may only be divided by."""
        if expr.is_Pow and isinstance(expr.base, sp.factorial) and expr.exp.is_negative:
            return set()
        if isinstance(expr, sp.factorial) and -1 in self.knowledge.signs(expr.args[0]):
            return {expr}
        return set().union(*map(self._risky_factorials, expr.args))

    def _by_parts(self, expr: Expr) -> Expr:
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow):
            return expr
        parts = rebuild(expr, self._form)
        options = regrouped(parts, lambda term: rebuild(term, self._form))
        return _confirmed_outwardly(parts, with_sums_turned(min([parts, *options], key=length)))

    def _find_within(self, expr: Expr) -> Expr:
        if expr.is_Atom or expr.is_Indexed or isinstance(expr, _WITHOUT_FORMS):
            return expr
        if expr.is_Add or (expr.is_Pow and expr.exp.is_integer):
            return expr.func(*map(self._within, expr.args))
        if isinstance(expr, sp.Sum):
            return self._bare_sum(expr)
        if isinstance(expr, sp.RootSum):
            polynomial, term, variable = expr.args
            return expr.func(
                polynomial, sp.Lambda(term.variables, self._finished(term.expr)), variable
            )
        if expr.is_Mul:
            exponentials, others = sp.sift(expr.args, lambda f: isinstance(f, sp.exp), binary=True)
            merged = sp.exp(sp.Add(*(factor.args[0] for factor in exponentials)))
            return sp.Mul(*map(self._within, [merged, *others]))
        form = self._form if isinstance(expr, sp.exp) else self._finished
        is_kept = isinstance(expr, sp.uppergamma)  # as a sum, it may be long
        return expr.func(*map(form, expr.args), **({"evaluate": False} if is_kept else {}))

    def _bare_sum(self, total: sp.Sum) -> Expr:
        """With its constants before it, and with the first letter that is free for its index."""
        ((index, _, last),) = total.limits
        constant, varying = split_off(self._within(total.function), index, self.knowledge)
        bare = sums.summed(self._finished(written(varying)), last, index, written_out=0)
        return _confirmed(total, written(constant) * bare)

    def _without_leading_minus(self, expr: Expr) -> Expr:
        """The minus goes into a difference, and best into one whose sign is not known."""
        if not order.starts_with_minus(expr):
            return expr
        first = order.terms(expr)[0]
        parts = [factor.as_base_exp() for factor in sp.Mul.make_args(first)]
        odd = [(base, n) for base, n in parts if base.is_Add and n.is_odd]
        options = ((base, n, self._without_leading_minus(-base)) for base, n in odd)
        ranks = {
            (base, n, new): (self.knowledge.is_signed(base), new != -base, -n)
            for base, n, new in options
            if not order.starts_with_minus(new)
        }
        if not ranks:
            return expr
        *chosen, opposite = min(ranks, key=ranks.__getitem__)
        turned = ((opposite if [base, n] == chosen else base) ** n for base, n in parts)
        others = (term for term in sp.Add.make_args(expr) if term != first)
        return _confirmed_outwardly(expr, sp.Add(product(-sp.S.One, *turned), *others))


def _piecewise(branches: Iterable[tuple[Expr | None, Basic]]) -> Expr:
    return sp.piecewise_fold(sp.Piecewise(*(pair for pair in branches if pair[0] is not None)))


def _confirmed(expr: Expr, form: Expr) -> Expr:
    """The new form, if the kernel shows that the two are equal wherever both have a value."""
    with suppress(SymqError):
        if form == expr or equal(native(expr), native(form), Scope()):
            return form
    return expr


def _confirmed_outwardly(expr: Expr, form: Expr) -> Expr:
    """The same, with a letter for each sum that the two share, so that none is multiplied out."""
    # A named root stands for itself, since its polynomial is no sum of the formula.
    letters = {root: root for root in sp.Tuple(expr, form).atoms(sp.CRootOf, sp.RootSum)}
    for part in sp.ordered(expr.atoms(sp.Add) & form.atoms(sp.Add)):
        if part not in letters and not part.is_integer:
            letters[part] = sp.Dummy()
            letters[-part] = -letters[part]
    outer = form.xreplace(letters)
    return form if _confirmed(expr.xreplace(letters), outer) is outer else expr
