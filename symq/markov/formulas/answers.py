"""The formulas of one chain: a route is chosen, and what it finds is tidied and tested."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Literal, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.chains import Chain, Question
from symq.kernel.equations import expressions
from symq.kernel.facts import relation
from symq.kernel.polynomials import leaves
from symq.kernel.rational import is_rational_in, lowest_terms
from symq.markov.description import parameters, sizes, substituted, thresholds, twins_of
from symq.markov.formulas import testing
from symq.markov.formulas.births import Births
from symq.markov.formulas.conditions import NoFormula, apart
from symq.markov.formulas.finite import Finite
from symq.markov.formulas.fractions import Fractions, TooLong
from symq.markov.formulas.levels import Levels
from symq.markov.formulas.spreads import N, Route, S, X, Z
from symq.markov.formulas.steps import Steps, needed
from symq.markov.formulas.weights import is_births_and_deaths
from symq.notation.authoring.author import authored
from symq.notation.authoring.lengths import length
from symq.numeric.checks import Unchecked
from symq.residues import from_residues
from symq.transforms import at, invert

Part = Literal["value", "mean", "var", "moment", "transform", "tail", "pgf", "pmf"]
_FEW_STATES = 8  # births and deaths of which are eliminated, like any other states
_LONG, _LONGEST_INVERTED = 700, 600  # lengths: of a formula that is better in steps, of a transform
_MANY_STEPS = 250  # with which a fraction is not worth trying


class Found(NamedTuple):
    """Its symbols are those of the chain, and `S`, `Z`, `X` or `N` for an argument."""

    value: Expr
    conditions: tuple[Basic, ...]
    method: str
    steps: Mapping[Symbol, Expr]


def inverse(transform: Expr, time: Expr) -> Expr:
    if not is_rational_in(transform, S):
        raise NoFormula("its transform is not rational")
    if length(transform) > _LONGEST_INVERTED:
        raise NoFormula("its transform is too long to invert")
    try:
        return at(invert(lowest_terms(transform), S)[1], time)
    except Unsupported:
        try:
            return from_residues(transform, S, X).xreplace({X: time})
        except Unsupported as error:
            raise NoFormula(str(error)) from None


def _derived(route: Route, question: Question, part: Part, argument: Expr) -> Expr:
    kind, formula = question.kind, question.formula
    if kind == "at":
        return inverse(route.transform(question), question.time)
    if kind == "over":  # the long run is taken out first, since it would make a double pole
        transform = route.transform(question)
        limit = lowest_terms(S * transform).xreplace({S: sp.S.Zero})
        return limit * question.time + inverse(
            lowest_terms(transform - limit / S) / S, question.time
        )
    if kind == "chance":
        return route.chance(question)
    if kind == "total" or (kind, part) == ("time", "mean"):
        return route.total(question)
    if kind == "time" and part in ("var", "moment"):
        return route.moment(question, 2 if part == "var" else int(argument), part == "var")
    if kind == "time":
        transform = route.transform(question)
        return transform if part == "transform" else inverse((1 - transform) / S, X)
    if part == "pmf":
        return route.pmf(formula, argument)
    if part == "var":
        return route.variance(formula)
    return route.mean(Z**formula if part == "pgf" else formula)


def _of_numbers(part: Part, argument: Expr) -> Callable[[Unchecked], float]:
    method = {"transform": "lst", "tail": "sf"}.get(part, part)
    given = {"lst": [S], "sf": [X], "pgf": [Z], "pmf": [argument], "moment": [argument]}
    arguments = [float(value.xreplace(testing.ARGUMENTS)) for value in given.get(method, [])]
    return float if part == "value" else lambda law: float(getattr(law, method)(*arguments))


def constants(chain: Chain, question: Question) -> frozenset[Expr]:
    """All that its fractions may be made of."""
    parts = expressions((chain.moves, question))
    nodes = (node for expr in parts for node in sp.preorder_traversal(expr))
    fixed = (node for node in nodes if isinstance(node, Expr) and not node.has(*chain.symbols))
    return frozenset({S, Z, *(leaf for constant in fixed for leaf in leaves(constant))})


class ChainFormulas:
    def __init__(self, chain: Chain) -> None:
        self._chain, self._steps, self._named = chain, Steps(), dict[Symbol, Expr]()
        self._route, self._results = cache(self._new_route), cache(self._result)

    def find(
        self, question: Question, part: Part, argument: Expr = N, may_name_steps: bool = False
    ) -> Found:
        """It raises `NoFormula`, with the reason. `argument` is an order, or a count."""
        if isinstance(result := self._results(question, part, argument, may_name_steps), str):
            raise NoFormula(result)
        return result

    @property
    def steps(self) -> Mapping[Symbol, Expr]:
        """All that have been named so far."""
        return self._named

    @property
    def states(self) -> int | None:
        """How many the chain can reach, if they are few and do not depend on its symbols."""
        if any(variable.high is sp.oo for variable in self._chain.variables):
            return None
        chain = substituted(self._chain, twins_of(self._chain))
        with suppress(NoFormula):
            finite = Finite(chain, self._steps)
            return len(finite.rates([chain.start], chain.moves, sp.false))
        return None

    def whole(self, *questions: Question) -> set[Symbol]:
        return sizes(self._chain, *questions) | thresholds(self._chain, *questions)

    def _result(
        self, question: Question, part: Part, argument: Expr, may_name_steps: bool
    ) -> Found | str:
        """Or else the reason of the first route, which suits the chain best."""
        if question.kind == "later":
            return "its time bound does not start at 0"
        if question.must_end:
            return self._if_it_ends(question, part, argument, may_name_steps)
        whole, twins = self.whole(question), twins_of(self._chain, question)
        chain, asked = substituted((self._chain, question.without_stop(self._chain)), twins)
        in_steps = (
            may_name_steps
            and part in ("value", "mean", "var")
            and question.kind not in ("at", "over")
        )
        reasons = []
        for route in self._routes(chain, asked):
            try:
                route, value = self._by_route(route, asked, part, argument, in_steps)
                found = self._tidied(route, value, twins, whole)
                trial = testing.Trial(self._chain, question, _of_numbers(part, argument), twins)
                is_sure = not found.steps and not isinstance(route, Births)  # by its equations
                known = apart(route.conditions)
                conditions = trial.conditions(found.value, found.steps, known, is_sure)
                return found._replace(conditions=conditions)
            except NoFormula as error:
                reasons.append(str(error))
            except ZeroDivisionError:
                reasons.append("the roots that it needs are related in a way that symq cannot use")
        return reasons[0]

    def _if_it_ends(
        self, question: Question, part: Part, argument: Expr, may_name_steps: bool
    ) -> Found | str:
        """The goal is sure to come if the mean time until it is finite."""
        total = question._replace(must_end=False)
        time = self._results(total._replace(formula=sp.S.One), part, argument, may_name_steps)
        if isinstance(time, str):
            return time
        if time.value.has(sp.oo):
            is_finite = all(variable.high is not sp.oo for variable in self._chain.variables)
            return time if is_finite and time.value is sp.oo else "its goal may never come"
        if isinstance(found := self._results(total, part, argument, may_name_steps), str):
            return found
        return found._replace(conditions=(*dict.fromkeys(time.conditions + found.conditions),))

    def _by_route(
        self, route: Route, question: Question, part: Part, argument: Expr, in_steps: bool
    ) -> tuple[Route, Expr]:
        if not in_steps or not isinstance(route, Finite):
            return route, _derived(route, question, part, argument)
        named = self._route(Finite, route.chain, None)
        steps = _derived(named, question, part, argument)
        if len(needed([steps], self._steps.meanings)) < _MANY_STEPS:
            with suppress(TooLong):
                if length(value := _derived(route, question, part, argument)) <= _LONG:
                    return route, value
        return named, steps

    def _new_route(
        self, kind: type, chain: Chain, parts: frozenset[Expr] | None, *_: object
    ) -> Route:
        """Questions with the same further keys share it, and so share its conditions."""
        if parts is None:
            return Finite(chain, self._steps)
        field = Fractions(*sp.ordered(parts))
        if kind is Finite:  # to rename its long results later would take as long as to find them
            field.symbols = [Symbol(s.name) if type(s) is Symbol else s for s in field.symbols]
        return kind(chain, field)

    def _routes(self, chain: Chain, question: Question) -> Iterator[Route]:
        parts = constants(chain, question)
        endless = [variable for variable in chain.variables if variable.high is sp.oo]
        sized = [v for v in chain.variables if sp.Tuple(v.low, v.high).free_symbols]
        is_births = is_births_and_deaths(chain)
        is_timed = question.kind not in ("mean", "count")
        is_few = not sized and chain.variables[0].high - chain.variables[0].low < _FEW_STATES
        # A chance may have two cases, of which only births and deaths give both.
        suits_births = not is_timed or (question.kind == "chance" and endless)
        if is_births and not is_few and suits_births and parameters(chain, question):
            yield Births(chain, question)
        if len(endless) == 1 and not sized:
            yield self._route(Levels, chain, parts, question.stop, question.outset)
        if len(endless) != 1 or is_timed or not is_births:
            yield self._route(Finite, chain, parts)
        if (
            is_births
            and (is_timed or not parameters(chain, question))
            and question.kind not in ("at", "over")
        ):
            yield Births(chain, question)

    def _tidied(
        self, route: Route, value: Expr, twins: Mapping[Symbol, Symbol], whole: set[Symbol]
    ) -> Found:
        plain_names = {twin: symbol for symbol, twin in twins.items()}
        conditions = tuple(c.xreplace(plain_names) for c in apart(route.conditions))
        steps = needed([value], self._steps.meanings)
        value, method = value.xreplace(plain_names), route.method
        if steps:
            steps = {name: meaning.xreplace(plain_names) for name, meaning in steps.items()}
            self._named |= steps
            return Found(value, conditions, f"{method}, in named steps", steps)
        if not any(total.function.has(sp.Sum) for total in value.atoms(sp.Sum)):
            facts = [*conditions, *(relation(size, ">=", 1) for size in whole)]
            value = authored(value, facts, whole)
        return Found(value, conditions, method, steps)
