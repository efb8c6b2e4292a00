"""A link as a statement with assumptions, in each way that it can be read."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise, product

import sympy as sp
from sympy import Basic, Expr, Indexed, IndexedBase, Symbol

from symq.algebra.transforms import modes
from symq.checking.notation import Notation
from symq.errors import SymqError, Unsupported
from symq.kernel.arguments import Statement
from symq.kernel.facts import relation
from symq.kernel.formation import require_untied
from symq.kernel.growth import exponential_part, order
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    DerivativeAt,
    ForAll,
    IntegralOver,
    Mean,
    ProductOver,
    Quantity,
    RandomTime,
    Ranged,
    SumOver,
    Tail,
    Varied,
    free,
    nodes,
    substitute,
    unfold,
)
from symq.reading.equations import Equations, Link
from symq.syntax.operators import require_no_operator
from symq.syntax.plain import plain
from symq.syntax.reader import COUNTING_LETTERS, Reader
from symq.syntax.tokens import parse

_MOST_READINGS = 8


@dataclass(frozen=True)
class Reading:
    statement: Statement
    given: tuple[Basic, ...]
    doubts: tuple[str, ...]  # of those about the syntax, where this is not the usual reading
    text: str = ""  # before any simplification

    def __str__(self) -> str:
        left, right = self.statement.sides
        return self.text or plain(relation(left, self.statement.relation, right))

    @property
    def may_be_complex(self) -> bool:
        both = sp.Tuple(self.statement.left, self.statement.right)
        return Symbol("i", real=True) in free(both) - free(sp.Tuple(*self.given))

    @property
    def one_entry(self) -> Expr | None:
        """An entry such as x_n that a condition names, if the equation has others of its family."""
        sides = self.statement.sides
        named = {e for fact in self.given if fact.is_Relational for e in fact.atoms(Indexed)}
        others = {entry.base for entry in sides.atoms(Indexed) - named}
        loose = (e for e in sp.ordered(named) if e.base in others and free(e) - {e.base})
        return next(loose, None)

    @property
    def domains(self) -> list[str]:
        """What the symbols are taken to be."""
        described = []
        for symbol in sorted(free(sp.Tuple(self.statement.left, self.statement.right)), key=str):
            least = 1 if symbol.is_positive else 0
            if symbol.is_integer:
                described.append(
                    f"{symbol} = {least}, {least + 1}, ..."
                    if symbol.is_nonnegative
                    else f"{symbol} whole"
                )
            elif symbol.is_nonnegative:
                described.append(f"{symbol} {'>' if symbol.is_positive else '>='} 0")
        return described


def readings(link: Link, equations: Equations, notation: Notation) -> Iterator[Reading]:
    """The usual reading first."""
    first, doubts = _read(link, equations, notation, ())
    yield first
    for picks in islice(product(*map(range, doubts.values())), 1, _MOST_READINGS):
        try:
            yield _read(link, equations, notation, picks)[0]
        except SymqError:
            continue


def reader_for(
    link: Link, notation: Notation, picks: tuple[int, ...] = (), as_written: bool = False
) -> Reader:
    reader = Reader(notation.vocabulary, picks, as_written)
    tokens = [t for other in link.chain or [link] for t in other.left + other.right]
    reader.names_alone = {
        str(t) for t in link.left + link.right if t.type == "NAME" and len(t) == 1
    }
    reader.variables = sorted({str(name) for d, name in pairwise(tokens) if d == "d"})
    return reader


def sides_of(link: Link, reader: Reader) -> tuple[Expr, Expr]:
    return reader.value(parse(link.left)), reader.value(parse(link.right))


def as_read(link: Link, notation: Notation, picks: tuple[int, ...] = ()) -> str:
    """The link before any simplification, or "" if it cannot be shown so."""
    with suppress(SymqError, TypeError, ValueError):
        reader = reader_for(link, notation, picks, as_written=True)
        left, right = map(plain, sides_of(link, reader))
        return f"{left} {link.relation.replace('==', '=')} {right}"
    return ""


def _read(
    link: Link, equations: Equations, notation: Notation, picks: tuple[int, ...]
) -> tuple[Reading, dict[str, int]]:
    reader = reader_for(link, notation, picks)
    for side in (link.left, link.right):
        require_no_operator(side, link.left + link.right, notation.vocabulary)
    return settled(*sides_of(link, reader), link, equations, notation, reader), reader.doubts


def settled(
    left: Expr, right: Expr, link: Link, equations: Equations, notation: Notation, reader: Reader
) -> Reading:
    """The sides with the link's conditions, and with a domain for each symbol."""
    counters, picks = {*equations.counters, *notation.given.counters}, reader.picks
    for side in (left, right):
        _require_readable(side)
    borrows = link.nearby and reader.choose("whether the conditions of another row apply")
    conditions = [
        fact
        for condition in (
            *link.conditions,
            *(link.nearby if borrows else []),
            *notation.given.conditions,
        )
        for fact in _facts(
            reader.value(parse(condition.left)),
            condition.relation,
            reader.value(parse(condition.right)),
        )
    ]
    conditions = _over_their_ranges(conditions, counters, sp.Tuple(left, right))
    reader.marks_decimals = any(t.type == "NUMBER" and "." in t for t in link.left + link.right)
    marked = [
        reader.value(parse(side)) for side in (link.left, link.right) if reader.marks_decimals
    ]
    both, conditions = _with_domains(sp.Tuple(left, right, *marked), conditions, counters)
    both, typed = sp.Tuple(*both[:2]), (both[2], both[3]) if marked else None
    conditions = list(_quantified(conditions, both))
    try:
        require_untied(both, conditions)
    except Unsupported as error:
        raise SymqError(f"{error}, with --let") from None
    given = [
        *_standing(both, notation),
        *_bearing(conditions, both),
        *_convergence(both),
        *_entries(both),
    ]
    doubts = tuple(
        d
        for d, pick in zip(reader.doubts, picks, strict=False)
        if pick and not d.startswith("which")
    )
    facts = tuple(dict.fromkeys(fact for fact in given if fact is not sp.true))
    statement = Statement(both[0], link.relation, both[1], typed)
    return Reading(statement, facts, doubts, as_read(link, notation, picks))


def _require_readable(expr: Basic) -> None:
    if isinstance(expr, RandomTime):
        raise SymqError(f"{plain(expr)} is random, and is read only inside E[...] or P(... > x)")
    if expr in (sp.oo, -sp.oo, sp.I):
        raise SymqError("it has a value that is infinite or not real")
    if isinstance(expr, Mean):
        try:
            list(modes(expr.body, expr.variable))
        except Unsupported:
            raise SymqError(
                f"{plain(expr)} is not read; a mean may hold powers and exp(-sT) of a time T"
            ) from None
    if isinstance(expr, Mean | Tail | Quantity):
        named = expr.law if isinstance(expr, Mean | Tail) else expr
        if any(
            s.is_integer and v.is_number and not (v.is_Integer and v >= int(bool(s.is_positive)))
            for s, v in zip(named.arguments, named.args, strict=True)
        ):
            raise SymqError(f"{plain(named)} is outside the range of that notation")
    elif not isinstance(expr, Indexed):
        for part in expr.args:
            if not (isinstance(expr, SumOver | IntegralOver) and part is expr.high is sp.oo):
                _require_readable(part)


def _facts(left: Expr, operator: str, right: Expr) -> list[Basic]:
    if isinstance(left, sp.Abs) and operator in ("<", "<="):
        return [relation(left.args[0], operator, right), relation(-right, operator, left.args[0])]
    return [relation(left, operator, right)]


def whole_numbers(expr: Basic) -> Iterator[Expr]:
    """The places where only a whole number makes sense."""
    endless = (node for node in nodes(expr) if isinstance(node, SumOver) and node.is_endless)
    series = {s for node in endless for s in free(node) if str(s) not in COUNTING_LETTERS}
    for node in nodes(expr):
        if isinstance(node, SumOver | ProductOver | ForAll):
            yield from node.outside
        elif isinstance(node, Indexed | sp.factorial):
            yield from node.indices if isinstance(node, Indexed) else node.args
        elif isinstance(node, sp.binomial):
            # In the binomial series, a top such as alpha is any number.
            yield from node.args[node.args[0] in series :]
        elif isinstance(node, DerivativeAt):
            yield node.order
        elif isinstance(node, Quantity):
            yield from (
                value
                for symbol, value in zip(node.arguments, node.args, strict=True)
                if symbol.is_integer
            )
        elif getattr(node, "is_Pow", False):
            yield from (symbol for symbol in free(node.exp) if str(symbol) in COUNTING_LETTERS)


def _lower_bound(
    symbol: Basic, conditions: Iterable[Basic], both: Basic
) -> tuple[Expr, bool] | None:
    """A number that the conditions put below the symbol, and whether strictly."""
    for fact in (fact for fact in conditions if fact.is_Relational):
        fact = fact.reversed if fact.rel_op in ("<", "<=") else fact
        is_it = fact.lhs == symbol or (
            fact.lhs.is_Indexed
            and fact.lhs.base == symbol
            and all(i.is_Symbol and i not in free(both) for i in fact.lhs.indices)
        )
        if is_it and fact.rhs.is_Rational and fact.rel_op in (">", ">="):
            return fact.rhs, fact.rel_op == ">"
    return None


def _with_domains(
    both: Basic, conditions: list[Basic], counters: set[str]
) -> tuple[Basic, list[Basic]]:
    """Say what each undeclared symbol is, from where it stands and from the conditions."""
    everything = sp.Tuple(both, *conditions)
    whole = free(sp.Tuple(*whole_numbers(everything)))
    from_zero = {n.high for n in nodes(both) if isinstance(n, SumOver | ProductOver) and n.low == 0}
    from_one = {n.high for n in nodes(both) if isinstance(n, SumOver | ProductOver) and n.low != 0}
    counts: dict[Basic, Basic] = {}
    others: dict[Basic, Basic] = {}
    for symbol in sorted(
        free(everything) | {n.variable for n in nodes(both) if isinstance(n, DerivativeAt)}, key=str
    ):
        least, is_strict = _lower_bound(symbol, conditions, both) or (None, False)
        sign = (
            {}
            if least is None or least < 0
            else {"positive" if least > 0 or is_strict else "nonnegative": True}
        )
        if isinstance(symbol, IndexedBase):
            others |= (
                {symbol: IndexedBase(str(symbol), **sign)}
                if sign and not symbol.is_positive
                else {}
            )
        elif symbol.is_real is None and (symbol in whole or symbol.name in counters):
            usual = "nonnegative" if symbol in from_zero - from_one else "positive"
            counts[symbol] = Symbol(
                symbol.name, integer=True, **({usual: True} if least is None else sign)
            )
        elif symbol.is_real is None:
            others[symbol] = Symbol(symbol.name, real=True, **sign)

    def with_kinds(expr: Basic) -> Basic:
        return substitute(expr, counts).xreplace(others)

    facts = [with_kinds(fact) for fact in conditions]
    for fact in (old for old, new in zip(conditions, facts, strict=True) if new is sp.false):
        raise SymqError(f"the condition {plain(fact)} cannot hold")
    return with_kinds(both), facts


def _standing(both: Basic, notation: Notation) -> Iterator[Basic]:
    """The paper's own assumptions, and that a free index is that of a station."""
    if notation.paper:
        symbols, stations = free(both), notation.paper.symbol("M")
        yield from (fact for fact in notation.paper.standing if free(fact) <= symbols | {stations})
        families = notation.vocabulary.families.values()

        def indices(expr: Basic) -> list[Expr]:
            return [n.indices[0] for n in nodes(expr) if n.is_Indexed and n.base in families]

        explicit = unfold(both)
        used = indices(explicit)
        last = [
            node.high
            for node in nodes(explicit)
            if isinstance(node, Ranged) and not node.is_endless and node.variable in indices(node)
        ]
        bounds = [
            *(sp.Ge(index, 1) for index in used),
            *(sp.Le(index, stations) for index in (*used, *last)),
        ]
        yield from (
            fact for fact in bounds if fact.is_Relational and free(fact.lhs) <= symbols - {stations}
        )


def _over_their_ranges(conditions: list[Basic], counters: set[str], both: Basic) -> list[Basic]:
    """x_i > 0, i = 2, ..., n speaks of just those entries, unless the equation has that i."""
    for i in sorted(free(sp.Tuple(*conditions)) - free(both), key=str):
        ends = {c.rel_op: c for c in conditions if c.is_Relational and c.lhs == i}
        is_index = any(i in free(entry) for fact in conditions for entry in fact.atoms(Indexed))
        if is_index and str(i) in counters and ">=" in ends:
            index = Symbol(str(i), integer=True)
            limits = ends[">="].rhs, ends["<="].rhs if "<=" in ends else sp.oo
            rest = (fact for fact in conditions if fact not in (ends[">="], ends.get("<=")))
            conditions = [
                ForAll(substitute(fact, {i: index}), index, *limits) if i in free(fact) else fact
                for fact in rest
            ]
    return conditions


def _quantified(conditions: list[Basic], both: Basic) -> Iterator[Basic]:
    """A condition on a_m, where m is not free in the equation, holds over the range of its sums."""
    symbols = free(both)
    ranges = [
        n
        for n in nodes(unfold(both))
        if isinstance(n, SumOver | ProductOver) and free(sp.Tuple(n.low, n.high)) <= symbols
    ]
    for fact in conditions:
        indices = {
            i
            for n in nodes(fact)
            if isinstance(n, Indexed)
            for i in n.indices
            if i in free(fact) - symbols
        }
        earlier: list[Symbol] = []
        for index in sorted(indices, key=str) if ranges and not ranges[0].is_endless else ():
            later = (
                sorted(indices - {index, *earlier}, key=str)
                if getattr(fact, "rel_op", "") == "!="
                else []
            )
            fact = ForAll(fact, index, ranges[0].low, ranges[0].high, *later[:1])
            earlier.append(index)
        yield fact


def _bearing(conditions: list[Basic], both: Basic) -> list[Basic]:
    """The conditions on the equation's symbols, and on those that such conditions bring in."""
    symbols = free(both)
    for fact in conditions * len(conditions):
        symbols |= free(fact) if free(fact) & symbols else set()
    return [fact for fact in conditions if free(fact) & symbols]


def _entries(both: Basic) -> Iterator[Basic]:
    """A derivative by a_j of a sum over the a_m is meant for j in the range of that sum."""
    for node in (node for node in nodes(both) if isinstance(node, SumOver | ProductOver)):
        for varied in (part for part in nodes(node.body) if isinstance(part, Varied)):
            j = node.variable - varied.offset
            if free(sp.Tuple(j, node.low, node.high)) <= free(both) - {node.variable}:
                limits = sp.Le(node.low, j), sp.Le(j, node.high)
                yield from (fact for fact in limits if fact.is_Relational)


def _convergence(both: Basic) -> Iterator[Basic]:
    """A geometric series, or the integral of an exponential, has a value only where it
    converges."""
    for node in nodes(both):
        if isinstance(node, Ranged) and node.is_endless and free(node) <= free(both):
            ratio, others = exponential_part(node.body, node.variable)
            ratio = sp.powsimp(ratio, combine="exp")
            rest = order(sp.Mul(*others), node.variable, Scope())
            if free(ratio) and rest and rest.ratio == 1 and not sp.Mul(*others).has(Quantity, Tail):
                if isinstance(ratio, sp.exp):
                    yield sp.Gt(-ratio.args[0], 0)
                elif isinstance(node, SumOver):
                    yield from (sp.Lt(ratio, 1), sp.Gt(ratio, -1))
