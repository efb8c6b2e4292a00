"""A link as a statement with assumptions, in each way that it can be read."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise, product

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol

from symq.checking import needs
from symq.checking.conditions import bearing, is_endless_recurrence, narrowed, quantified
from symq.checking.known import conditions_of, known_in, require_in_range
from symq.checking.names import Notation
from symq.checking.reading.links import Equations, Link
from symq.checking.reading.operators import factors, require_no_operator
from symq.checking.symbols import Kinds, kinds_of, with_kinds
from symq.errors import SymqError, Unsupported
from symq.kernel.arguments import Statement
from symq.kernel.facts import relation
from symq.kernel.formation import require_untied
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    DerivativeAt,
    IntegralOver,
    LimitAt,
    LimitOf,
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
    unfold,
)
from symq.notation.plain import opened, plain
from symq.notation.prose import GREEK, suggestion
from symq.notation.reader import Reader
from symq.notation.tokens import parse
from symq.notation.typed import HasValue, parts, worked
from symq.transforms import modes

_MOST_READINGS = 8


@dataclass(frozen=True)
class Reading:
    """The statement is made wherever `given` holds and each of its terms has a value."""

    statement: Statement
    given: tuple[Basic, ...]
    needs: tuple[HasValue, ...]  # of the typed terms that have cancelled
    convergence: tuple[Basic, ...]  # where its series are sure to have a value
    doubts: tuple[str, ...]  # of those about the syntax, where this is not the usual reading
    text: str  # as typed
    caveat: str  # why a counterexample may not be one to what the author meant
    of_the_model: tuple[Symbol, ...] = ()  # its signs count even where a formula has lost it

    def __str__(self) -> str:
        return self.text

    @property
    def domains(self) -> list[str]:
        """What the symbols are taken to be."""
        described, everything = [], sp.Tuple(self.statement.sides, *self.needs, *self.given)
        for symbol in sorted({*free(everything), *self.of_the_model}, key=str):
            least = 1 if symbol.is_positive else 0
            if isinstance(symbol, sp.IndexedBase) and symbol.is_nonnegative:
                described.append(f"every entry of {symbol} {'>' if least else '>='} 0")
            elif symbol.is_integer:
                described.append(
                    f"{symbol} = {least}, {least + 1}, ..."
                    if symbol.is_nonnegative
                    else f"{symbol} whole"
                )
            elif symbol.is_nonnegative:
                described.append(f"{symbol} {'>' if symbol.is_positive else '>='} 0")
        for node in nodes(self.statement.sides):
            if isinstance(node, LimitAt) and node.side:
                side = "above" if node.side > 0 else "below"
                described.append(f"{opened(node)[0].name} -> {plain(node.point)} from {side}")
            elif isinstance(node, LimitOf) and node.variable.is_integer:
                described.append(f"{opened(node)[0].name} -> oo through whole numbers")
        return list(dict.fromkeys(described))


def readings(link: Link, equations: Equations, notation: Notation) -> Iterator[Reading]:
    """The usual reading first."""
    first, doubts = _read(link, equations, notation, ())
    yield first
    for picks in islice(product(*map(range, doubts.values())), 1, _MOST_READINGS):
        try:
            yield _read(link, equations, notation, picks)[0]
        except SymqError:
            continue


def reader_for(link: Link, notation: Notation, picks: tuple[int, ...] = ()) -> Reader:
    reader = Reader(notation.vocabulary, picks)
    tokens = [t for other in link.chain or [link] for t in other.left + other.right]
    reader.names_alone = {
        str(t) for t in link.left + link.right if t.type == "NAME" and len(t) == 1
    }
    reader.variables = sorted({str(name) for d, name in pairwise(tokens) if d == "d"})
    reader.factors = _factors(link, notation)
    return reader


def _factors(link: Link, notation: Notation) -> set[str]:
    """The names that its chain, its conditions or the user show to be no functions."""
    others = (*(link.chain or [link]), *link.conditions, *notation.given.conditions)
    declared = {name.removesuffix("{...}") for name in notation.variables}
    return declared.union(
        *(factors(side) for other in others for side in (other.left, other.right))
    )


def typed_sides(link: Link, reader: Reader) -> tuple[Expr, Expr]:
    return reader.typed(parse(link.left)), reader.typed(parse(link.right))


def sides_of(link: Link, reader: Reader) -> tuple[Expr, Expr]:
    sides = (reader.value(parse(side)) for side in (link.left, link.right))
    left, right = map(reader.vocabulary.resolved, sides)
    return left, right


def as_read(link: Link, notation: Notation) -> str:
    """The link before any simplification, or "" if it cannot be read."""
    with suppress(SymqError, TypeError, ValueError):
        return _text(typed_sides(link, reader_for(link, notation)), link.relation)
    return ""


def _text(sides: tuple[Expr, Expr], sign: str) -> str:
    return f"{plain(sides[0])} {sign.replace('==', '=')} {plain(sides[1])}"


def _read(
    link: Link, equations: Equations, notation: Notation, picks: tuple[int, ...]
) -> tuple[Reading, dict[str, int]]:
    reader = reader_for(link, notation, picks)
    for side in (link.left, link.right):
        require_no_operator(side, link.left + link.right, notation.vocabulary, reader.factors)
    return settled(link, equations, notation, reader), reader.doubts


def settled(
    link: Link,
    equations: Equations,
    notation: Notation,
    reader: Reader,
    defined: Callable[[Basic], Basic] = lambda formulas: formulas,
) -> Reading:
    """The link with its conditions, and with a domain for each symbol. `defined` puts a
    document's definitions in."""
    typed = typed_sides(link, reader)
    formulas = notation.vocabulary.resolved(defined(_formulas(typed)))
    for side in formulas[0]:
        _require_readable(side)
    _require_declared(formulas, reader, notation)
    conditions = quantified(_conditions(link, notation, reader), formulas)
    kinds = kinds_of(formulas, conditions, {*equations.counters, *notation.given.counters})
    formulas = with_kinds(formulas, kinds)
    _require_one_shape(sp.Tuple(formulas, *conditions))
    declared = [_declared(fact, kinds) for fact in conditions]
    conditions, caveat = _untied(narrowed(declared, formulas), formulas[0])
    if any(map(is_endless_recurrence, bearing(declared, formulas))):
        caveat = "it is false if the recurrence stops near these entries; give its range two ends"
    require_in_range(formulas, Scope(tuple(conditions)))
    standing = [*_standing(formulas, notation), *conditions_of(formulas)]
    given = _distinct(
        [*standing, *bearing(conditions, sp.Tuple(formulas, *conditions_of(formulas)))]
    )
    given = _distinct([*given, *_entries(formulas[0])])
    sides, marked, terms = needs.one_sided(formulas, Scope(given))
    lost = tuple(needs.lost(terms, sides, Scope(given)))
    picked = (doubt for doubt, pick in zip(reader.doubts, reader.picks, strict=False) if pick)
    return Reading(
        Statement(sides[0], link.relation, sides[1], None if marked == sides else tuple(marked)),
        given,
        lost,
        _distinct(fact for fact in needs.convergence(sp.Tuple(sides, *lost)) if fact not in given),
        tuple(doubt for doubt in picked if not doubt.startswith("which")),
        _text(typed, link.relation),
        caveat or _caveat(sides, given),
        notation.model_symbols if known_in(sides) else (),
    )


def _require_declared(formulas: Basic, reader: Reader, notation: Notation) -> None:
    """A measure depends only on the model's symbols, so any other name beside it is a slip. So is
    an unknown word anywhere."""
    if not notation.has_model:
        return
    measures, words = known_in(formulas), notation.vocabulary
    arguments = {str(s) for term in measures for own in term.args for s in free(own)}
    names = {str(s) if s.is_Symbol else f"{s}_{{...}}" for s in free(formulas)}
    for name in sorted(names & {*reader.undeclared} - arguments - notation.declared):
        if measures or (
            re.match(r"[^\W\d_]{3}", name) and name.rstrip("_{.}0123456789") not in GREEK
        ):
            known = [*words.symbols, *(own for own, means in words.functions.items() if means)]
            aliases = {own.replace("_", "") for own in known if "_" in own}
            hint = suggestion(name, [own for own in known if own not in aliases])
            raise SymqError(f"the model has no {name}; define it with --let, or {hint}")


def _formulas(typed: tuple[Expr, Expr]) -> sp.Tuple:
    """The sides, the same with their decimals marked, and the terms that need a value."""
    return sp.Tuple(
        sp.Tuple(*(worked(side) for side in typed)),
        sp.Tuple(*(worked(side, marks_decimals=True) for side in typed)),
        sp.Tuple(*(term for side in typed for term in parts(side))),
    )


def _distinct(facts: Iterable[Basic]) -> tuple[Basic, ...]:
    return tuple(dict.fromkeys(fact for fact in facts if fact is not sp.true))


def _conditions(link: Link, notation: Notation, reader: Reader) -> list[Basic]:
    borrows = link.nearby and reader.choose("whether the conditions of another row apply")
    links = (*link.conditions, *(link.nearby if borrows else []), *notation.given.conditions)
    return [fact for other in links for fact in _facts(*sides_of(other, reader), other.relation)]


def _declared(fact: Basic, kinds: Kinds) -> Basic:
    if (declared := with_kinds(fact, kinds)) is sp.false:
        whole = sorted(str(symbol) for symbol in free(fact) if kinds.get(symbol, symbol).is_integer)
        why = f", since {whole[0]} stands where a whole number belongs" if whole else ""
        raise SymqError(f"the condition {plain(fact)} cannot hold{why}")
    return declared


def _require_one_shape(everything: Basic) -> None:
    """Beside p_ij, the subscript of p_12 is two indices."""
    entries = everything.atoms(Indexed)
    tables = {str(entry.base) for entry in entries if len(entry.indices) > 1}
    for entry in sp.ordered(entries):
        index, *others = entry.indices
        if str(entry.base) in tables and not others and index.is_Integer and index > 9:
            raise SymqError(f"the subscript {index} may be two indices; put a comma between")


def _untied(conditions: list[Basic], sides: Basic) -> tuple[list[Basic], str]:
    """Refuse a variable that an equation ties. But r = x/a only names a formula, whose derivative
    is then meant with a held fixed. That equation is left out, with a caveat."""
    bodies = {node.body for node in nodes(sides) if isinstance(node, DerivativeAt)}
    kept, caveat = [], ""
    for fact in conditions:
        elsewhere = free(sp.Tuple(sides, *(other for other in conditions if other != fact)))
        is_name = isinstance(fact, sp.Eq) and fact.lhs.is_Symbol and fact.lhs not in elsewhere
        if is_name and fact.rhs in bodies:
            caveat = f"it is false if {fact.lhs} moves; to hold it fixed, define the others by it"
        else:
            kept.append(fact)
    try:
        require_untied(sides, kept)
    except Unsupported as error:
        raise SymqError(f"{error}, with --let") from None
    return kept, caveat


def _caveat(sides: Basic, given: Sequence[Basic]) -> str:
    if Symbol("i", real=True) in free(sides) - free(sp.Tuple(*given)):
        return "i may be the imaginary unit, which is not read"
    # An entry such as x_n that a condition names, if the equation has others of its family.
    relations = (fact for fact in given if fact.is_Relational)
    named = {e for fact in relations for e in fact.atoms(Indexed) if free(e) <= free(fact)}
    others = {entry.base for entry in sides.atoms(Indexed) - named}
    for entry in sp.ordered(named):
        if entry.base in others and free(entry) - {entry.base}:
            return (
                f"it is false if the condition on {plain(entry)} is for that entry alone; if it is "
                "for all, give it another index, and its range"
            )
    return ""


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


def _facts(left: Expr, right: Expr, operator: str) -> list[Basic]:
    if isinstance(left, sp.Abs) and operator in ("<", "<="):
        return [relation(left.args[0], operator, right), relation(-right, operator, left.args[0])]
    return [relation(left, operator, right)]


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


def _entries(both: Basic) -> Iterator[Basic]:
    """A derivative by a_j of a sum over the a_m is meant for j in the range of that sum."""
    for node in (node for node in nodes(both) if isinstance(node, SumOver | ProductOver)):
        for varied in (part for part in nodes(node.body) if isinstance(part, Varied)):
            j = node.variable - varied.offset
            if free(sp.Tuple(j, node.low, node.high)) <= free(both) - {node.variable}:
                limits = sp.Le(node.low, j), sp.Le(j, node.high)
                yield from (fact for fact in limits if fact.is_Relational)
