"""A chain, and what is asked of it, in words."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.documents.blocks import Listing, Math, Name, Text, joined
from symq.kernel.chains import Chain, Move, Outset, Question, State, Variable
from symq.notation.latex import latex


def math(expr: Expr) -> Math:
    return Math(latex(expr))


def _case(formula: Expr) -> tuple[Expr, Basic] | None:
    """Its value and its condition, if it is 0 elsewhere."""
    if isinstance(formula, sp.Piecewise) and formula.args[1:] == ((0, sp.true),):
        return formula.args[0].expr, formula.args[0].cond
    return None


def _value(variable: Variable, value: Expr) -> Text:
    return Name(variable.labels[value]) if variable.labels and value.is_Integer else math(value)


def condition(chain: Chain, test: Basic) -> Text:
    if isinstance(test, sp.And | sp.Or):
        word = " and " if isinstance(test, sp.And) else " or "
        parts = sorted(test.args, key=lambda part: [not part.has(n) for n in chain.symbols])
        texts = (condition(chain, part) for part in parts)
        nested = (
            t if p.is_Relational else ["(", t, ")"] for p, t in zip(parts, texts, strict=True)
        )
        return joined(nested, word, word)
    if isinstance(test, sp.Not):
        return ["not (", condition(chain, test.args[0]), ")"]
    for variable in chain.variables:
        if variable.labels and test.is_Relational and test.lhs == variable.symbol:
            verb = " is " if test.rel_op == "==" else " is not "
            return [math(variable.symbol), verb, _value(variable, test.rhs)]
    return math(test) if test.is_Relational else "always" if test else "never"


def state(chain: Chain, values: State) -> Text:
    equations = (sp.Eq(n, value, evaluate=False) for n, value in chain.point(values).items())
    return joined(condition(chain, own) for own in equations)


def _range(variable: Variable) -> Text:
    if variable.labels:
        return [" is ", joined(map(Name, variable.labels), last=" or ")]
    end: Text = " on" if variable.high is sp.oo else [" to ", math(variable.high)]
    return [" is a whole number from ", math(variable.low), end]


def states(chain: Chain) -> Text:
    names = ", ".join(map(latex, chain.symbols))
    ranges = ([math(variable.symbol), _range(variable)] for variable in chain.variables)
    whole = Math(f"({names})" if chain.symbols[1:] else names)
    return ["The state is ", whole, ", where ", joined(ranges, last=", and "), "."]


def moves(chain: Chain, listed: Sequence[Move]) -> Listing:
    variables = {variable.symbol: variable for variable in chain.variables}

    def change(symbol: Symbol, value: Expr) -> Text:
        labels, case = variables[symbol].labels, _case(value)
        if labels and value == 1 - symbol:
            return [math(symbol), " flips"]
        if labels and case:
            test = [" if ", condition(chain, case[1]), ", and else ", Name(labels[0])]
            return [math(symbol), " becomes ", Name(labels[case[0]]), test]
        return [math(symbol), " becomes ", _value(variables[symbol], value)]

    rows = [
        [Name(name), condition(chain, when), math(rate), joined(change(*own) for own in to)]
        for name, when, rate, to in listed
    ]
    return Listing(["Move", "When", "Rate", "What it does"], rows, [0.14, 0.27, 0.2, 0.3])


def names(chain: Chain, positions: Sequence[int], last: str = " and ") -> Text:
    return joined((["“", Name(chain.moves[k].name), "”"] for k in positions), last=last)


def outset(chain: Chain, start: Outset) -> Iterator[Text]:
    if start.state:
        yield [" It is counted from the state in which ", state(chain, start.state)]
    elif start.after:
        yield [" It is counted from just after a typical move ", names(chain, start.after, " or ")]
    else:
        yield " It is counted from a random moment in the long run"
    if start.without:
        yield [", with ", names(chain, start.without), " switched off from then on"]
    yield "."


def amount(chain: Chain, formula: Expr) -> Text:
    """Terms that count only in some states are said in words."""
    cases = {term: case for term in sp.Add.make_args(formula) if (case := _case(term))}
    rest = formula - sp.Add(*cases)
    terms: list[Text] = [math(rest)] if rest != 0 or not cases else []
    terms += ([math(value), " (while ", condition(chain, c), ")"] for value, c in cases.values())
    return joined(terms, " plus ", " plus ")


def mean_of(chain: Chain, formula: Expr) -> Text:
    """That of an indicator is a probability."""
    if (case := _case(formula)) and case[0] == 1:
        return ["the probability that ", condition(chain, case[1])]
    return ["the mean of ", amount(chain, formula)]


def _race(chain: Chain, question: Question) -> Text:
    """As it was asked, if that can be told."""
    if question.goal == question.stop:
        return [condition(chain, question.goal), " comes to hold"]
    options = [*sp.ordered(sp.Or.make_args(question.stop))]
    for k in range(len(options)):
        rest = sp.Or(*options[:k], *options[k + 1 :])
        for first, second in ((options[k], rest), (rest, options[k])):
            if first & ~second == question.goal:
                return [
                    condition(chain, first),
                    " holds before ",
                    condition(chain, second),
                    " does",
                ]
    return [condition(chain, question.goal), ", when first ", condition(chain, question.stop)]


def _later(chain: Chain, question: Question) -> Text:
    last = question.delay + question.time
    end: Text = " on" if question.time is sp.oo else [" to ", math(last)]
    words = ["the probability that ", condition(chain, question.goal), " at some time from "]
    if not (meanwhile := _case(question.formula)):
        return [words, math(question.delay), end]
    until_then = [", and that ", condition(chain, meanwhile[1]), " until then"]
    return [words, math(question.delay), end, until_then]


def _total(chain: Chain, question: Question) -> Text:
    integral: Text = ["the mean integral of ", amount(chain, question.formula)]
    if question.stop is sp.false and not question.must_end:
        return [integral, " over all time"]
    what = "the mean time" if question.formula == 1 else integral
    never = ", or infinity if that may never be" if question.must_end else ""
    return [what, " until ", condition(chain, question.stop), never]


def asked(chain: Chain, question: Question, counted: Sequence[int]) -> Text:
    """The words that follow "is", to the end of the description."""
    kind, formula = question.kind, question.formula
    if counted:
        return [
            "the long-run rate of the ",
            "moves " if counted[1:] else "move ",
            names(chain, counted),
            ".",
        ]
    if kind in ("mean", "count"):
        what: Text = ["the value of ", math(formula)]
        what = mean_of(chain, formula) if kind == "mean" else what
        return [what, ", in the long run."]
    time, stop = math(question.time), condition(chain, question.stop)
    phrases: dict[str, Text] = {
        "at": [mean_of(chain, formula), " at the time ", time],
        "over": ["the mean integral of ", amount(chain, formula), " up to the time ", time],
        "total": _total(chain, question),
        "time": ["the time until ", stop],
        "chance": ["the probability that ", _race(chain, question)],
    }
    if kind == "at" and question.stop is not sp.false:
        phrases[kind] = [phrases[kind], ", if the chain stands still once ", stop]
    if kind == "later":
        phrases[kind] = _later(chain, question)
    return [phrases[kind], ".", *outset(chain, question.outset)]
