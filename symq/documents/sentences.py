"""Assumptions, scopes and counterexamples, as an author would say them."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from sympy import Basic, Equality, GreaterThan, LessThan, Rational

from symq.documents import outline
from symq.documents.blocks import Bold, Display, Math, Row, Text, joined
from symq.kernel.arguments import Observation
from symq.kernel.claims import Claim
from symq.kernel.states import Placed
from symq.kernel.terms import Assumed, ForAll, substitute
from symq.notation.latex import decimal, latex, span
from symq.notation.plain import distinct_entries, opened
from symq.notation.tidy import tidy
from symq.proving.evidence import sizes
from symq.proving.evidence.reasons import Experiment
from symq.proving.verdicts import Result

Refer = Callable[[Sequence[Claim]], Text]


def formula(expr: object) -> Math:
    return Math(latex(tidy(expr) if isinstance(expr, Basic) else expr))


def _condition(condition: Basic) -> tuple[Text, list[Math]]:
    """What it says, and the ranges over which it does."""
    if isinstance(condition, Assumed):
        return condition.text, []
    if not isinstance(condition, ForAll):
        return formula(condition), []
    if ends := distinct_entries(condition):
        return [Math(rf"{latex(ends[0])}, \dots, {latex(ends[1])}"), " are distinct"], []
    variable, body = opened(condition)
    if condition.low == condition.high and not condition.skipped:
        return _condition(substitute(body, {variable: condition.low}))
    text, ranges = _condition(body)
    return text, [Math(span(condition, variable)), *ranges]


def _listed(conditions: Sequence[Basic]) -> Text:
    clauses: list[Text] = []
    has_ranges = False
    for ranges, group in groupby(map(_condition, conditions), key=lambda pair: pair[1]):
        texts = [text for text, _ in group]
        clauses += [[joined(texts), " for ", joined(ranges)]] if ranges else texts
        has_ranges |= bool(ranges)
    return joined(clauses, "; ", "; and ") if has_ranges else joined(clauses)


def assumptions(conditions: Sequence[Basic], lead: str = "Assume") -> Text:
    return [lead, " that ", _listed(conditions), "."] if conditions else ""


def displayed(condition: Basic) -> Display | None:
    """An assumed equation about the states is too large for a line of text."""
    body = condition
    while isinstance(body, ForAll):
        body = opened(body)[1]
    if not (isinstance(body, Equality) and body.has(Placed)):
        return None
    spans = _condition(condition)[1]
    note = ["for ", joined(spans)] if spans else ""
    return Display(tidy(body.lhs), [Row("==", tidy(body.rhs), note)])


def ranges(conditions: Sequence[Basic]) -> Text:
    """Two bounds on one symbol are joined, as in 1 <= n <= K."""
    shown, rest = [], [*conditions]
    while rest:
        first, after = rest.pop(0), rest[0] if rest else None
        if (
            isinstance(first, GreaterThan)
            and isinstance(after, LessThan)
            and first.lhs == after.lhs
        ):
            shown.append(Math(rf"{latex(first.rhs)} \le {latex(rest.pop(0))}"))
        else:
            shown.append(formula(first))
    return joined(shown, last=", ")


def scope(conditions: Sequence[Basic]) -> Text:
    """The note beside a statement that has conditions of its own."""
    if any(isinstance(condition, ForAll) for condition in conditions):
        return ["if ", _listed(conditions)]
    return ["for ", ranges(conditions)] if conditions else ""


def _value(value: Basic) -> Text:
    is_long = isinstance(value, Rational) and value.q > 10**30
    return Math(decimal(value, 10)) if is_long else formula(value)


def _counterexample(result: Result) -> Iterator[Text]:
    if not (found := result.counterexample):
        return
    values = [Math(f"{latex(key)} = {latex(value)}") for key, value in outline.values(found)]
    left, right, step = _value(found.left), _value(found.right), found.statement
    if values or found.case:
        yield [" Take ", joined(values) or found.case, "."]
    if step is None:
        yield [" The two values are ", left, " and ", right, "."]
    elif step in result.claim.statements:
        yield [" The left side is ", left, ", and the right side is ", right, "."]
    else:
        yield [" The line ", formula(step.left), " is ", left, ", and the next is ", right, "."]


def _sizes(result: Result) -> Iterator[Text]:
    boxes = [
        joined([formula(symbol), f" is {values}"] for symbol, values in box)
        for box in sizes.boxes(result.support.sizes or {})
    ]
    if boxes:
        when = [" when ", joined(boxes, "; when ", "; and when ")] if boxes[0] else ""
        yield [" It holds exactly for all parameters", when, "."]


def _notes(result: Result, refer: Refer) -> Iterator[Text]:
    observed = (part.by for part in result.claim.parts if isinstance(part, Observation))
    methods = [by.method for by in (*result.claim.reasons, *observed) if isinstance(by, Experiment)]
    weak = {f"rests on {other.id}": other for other in result.claim.cited}
    for note in result.support.notes:
        words = re.sub(r"\bto 1e(-\d+)$", r"to $10^{\1}$", note)
        if note in weak:
            yield [" It rests on ", refer([weak[note]]), "."]
        elif note in methods or note.startswith("wherever "):
            yield f" {'The test uses' if note in methods else 'It holds'} {words}."
        else:
            yield f" {re.sub('^[a-z](?=[a-z]* )', lambda first: first[0].upper(), words)}."


_WORDS = {"sizes": "Tested at small sizes", "checked": "Checked numerically"}
_ORIGINS = {
    "textbook": " This textbook fact is assumed, not proved.",
    "paper": " This result of the paper is assumed, not proved.",
    "literature": " This theorem of another paper is assumed, not proved.",
}


def verdict(result: Result, refer: Refer) -> Text:
    """`refer` names some claims."""
    claim, premises = result.claim, result.premises
    said: list[Text] = [Bold(_WORDS.get(result.verdict, result.verdict.capitalize()))]
    if result.verdict == "proved":
        said += [
            " for all sizes and parameters",
            [", from ", refer(premises)] if premises else "",
            ".",
        ]
    else:
        said += [".", *_sizes(result)]
    said += [*_counterexample(result), *_notes(result, refer)]
    if claim.is_premise and claim.origin:
        said += [_ORIGINS[claim.origin], f" Source: {claim.source}." if claim.source else ""]
    if premises and result.verdict != "proved" and result.support.holds:
        said += [" It builds on ", refer(premises), "."]
    return [said, [" It corrects ", refer([claim.corrects]), "."] if claim.corrects else ""]
