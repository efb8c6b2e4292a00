"""The quantities of one chain: each gets a letter of its own, and an oracle from its numbers."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import starmap
from math import exp, isfinite
from operator import methodcaller
from typing import ClassVar, TypeVar, cast

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.kernel.builders import quantity
from symq.kernel.chains import Chain, Move, Outset, Question, State, Variable, where
from symq.kernel.equations import Gain, LongRun, MeanGain, Measure, RandomMeasure, expressions
from symq.kernel.facts import relation
from symq.kernel.measures import followed
from symq.kernel.solutions import Named
from symq.kernel.terms import Quantity, SmallRoot, declare, free, rebuild
from symq.markov.description import substituted
from symq.markov.formulas.roots import Root
from symq.markov.formulas.steps import names
from symq.markov.formulas.testing import numeric_answer
from symq.notation.latex import latex
from symq.notation.letters import Letters
from symq.numeric.checks import Unchecked
from symq.proving.evidence.reasons import Bounded

Values = Mapping[Symbol, Expr]
Answer = Callable[[Values], Unchecked]  # a float or a numeric law, for values of the symbols
Kind = TypeVar("Kind", bound=Quantity)

_ERROR = 1e-8  # ten times that of a chain's numbers


class AtLeast(Measure):
    """The long-run probability that a count is at a `level`, which is a symbol, or above it."""

    level: ClassVar[Symbol]


def bounded(value: float) -> Bounded | int:
    if not isfinite(value):
        raise NotImplementedError(f"it is {value}")
    return Bounded(value, _ERROR * abs(value)) if value else 0


def _values(symbols: Sequence[Symbol], numbers: Sequence[Expr]) -> dict[Symbol, Expr]:
    if not all(number.is_Rational for number in numbers):
        raise NotImplementedError("a model's numbers need a fraction for each symbol")
    return dict(zip(symbols, numbers, strict=False))


def number_oracle(symbols: Sequence[Symbol], answer: Answer) -> Callable[..., object]:
    return cache(lambda *numbers: bounded(float(answer(_values(symbols, numbers)))))


def law_oracles(symbols: Sequence[Symbol], answer: Answer) -> dict[str, Callable[..., object]]:
    """Those of a random time."""
    law = cache(lambda *numbers: answer(_values(symbols, numbers)))

    def ask(method: str, *numbers: Expr) -> object:
        *own, argument = numbers
        if not argument.is_comparable:
            raise NotImplementedError("a model's numbers need a number for each argument")
        found = law(*own)
        if method == "lst" and hasattr(found, "pgf"):
            return bounded(float(found.pgf(exp(-float(argument)))))
        given = int(argument) if method == "moment" else float(argument)
        return bounded(float(getattr(found, method)(given)))

    methods = {"oracle": "lst", "tail_oracle": "sf", "moment_oracle": "moment"}
    return {name: cache(partial(ask, method)) for name, method in methods.items()}


def _discounted(gain: Gain, state: State) -> float:
    """To discount is to end the chain at a constant rate."""
    over = sp.Dummy("over", integer=True)
    variables = (*gain.chain.variables, Variable(over, sp.S.Zero, sp.S.One))
    moves = (*gain.chain.moves, Move("end", sp.true, gain.discount, ((over, sp.S.One),)))
    start, stop = (*state, sp.S.Zero), gain.stop | sp.Eq(over, 1)
    question = Question("chance", sp.S.Zero, gain.stop & sp.Eq(over, 0), stop, outset=Outset(start))
    if gain.reward != 0:
        question = Question("total", gain.reward, stop, stop, outset=Outset(start))
    return float(numeric_answer(Chain(variables, moves, start), question))


def _symbols(*parts: object) -> tuple[Symbol, ...]:
    return tuple(sorted(free(sp.Tuple(*expressions(parts))), key=str))


class Unknowns:
    """The symbols of its chain are declared positive, and whole where they count something."""

    def __init__(self, chain: Chain, letters: Letters) -> None:
        self.chain, self.letters = chain, letters
        self.steps: dict[Symbol, Expr] = {}  # the quantity for each dummy of a long answer
        self._step_names = names(letters.taken)
        self.abbreviation = cache(self._abbreviation)
        self.root, self.function_letter = cache(self._root), cache(letters)

    # Those of a transform, a generating function, a tail and a time.
    s = cached_property(lambda self: self.letters("s", "u", "w", positive=True))
    z = cached_property(lambda self: self.letters("z", "y", "u", positive=True))
    x = cached_property(lambda self: self.letters("x", "t", "y", nonnegative=True))
    t = cached_property(lambda self: self.letters("t", "x", "y", nonnegative=True))

    @cached_property
    def _labels(self) -> list[list[Expr]]:
        def label(value: int, word: str) -> Expr:
            own = {"label": "", "meaning": "", "arguments": (), "is_integer": True}
            return declare(Quantity, word, definition=value, **own)()

        return [[*starmap(label, enumerate(own))] for *_, own in self.chain.variables]

    def labelled(self, expr: Basic) -> Basic:
        """With its label in the place of each value that has one."""
        if isinstance(expr, Quantity) and expr.arguments == self.chain.symbols:
            pairs = zip(self._labels, expr.args, strict=True)
            return expr.func(*(own[n] if own and n.is_Integer else n for own, n in pairs))
        return rebuild(expr, self.labelled)

    def _declared(
        self, kind: type[Kind], letter: Symbol, meaning: str, mark: str = "", /, **more: object
    ) -> type[Kind]:
        """A function of the state."""
        arguments = self.chain.symbols
        slots = ", ".join(f"#{k}" for k in range(1, len(arguments) + 1))
        label = f"{latex(letter)}{mark}({slots})"
        own = declare(kind, letter.name, label=label, meaning=meaning, arguments=arguments, **more)
        return cast(type[Kind], own)

    def parameters(self, *parts: object) -> tuple[Symbol, ...]:
        return tuple(s for s in _symbols(self.chain, parts) if s not in self.chain.symbols)

    def _state_oracle(
        self, symbols: Sequence[Symbol], ask: Callable[[State, Values], float]
    ) -> object:
        """With several endless variables, the numbers take too long for a second opinion."""
        if sum(variable.high is sp.oo for variable in self.chain.variables) > 1:
            return None
        size = len(self.chain.variables)
        return cache(lambda *n: bounded(ask(n[:size], _values(symbols, n[size:]))))

    @cached_property
    def law(self) -> type[LongRun]:
        def ask(state: State, values: Values) -> float:
            event = sp.And(*map(sp.Eq, self.chain.symbols, state))
            return float(self.answer(Question("mean", where(event)))(values))

        symbols, letter = self.parameters(), self.letters("pi", "p", "q")
        more = {"parameters": symbols, "oracle": self._state_oracle(symbols, ask)}
        return self._declared(LongRun, letter, "long-run probability", chain=self.chain, **more)

    @cached_property
    def at_a_time(self) -> tuple[type[Quantity], type[Quantity]]:
        """The probability of a state at the time t, and its derivative. They are only printed."""
        letter, mark = self.letters("p", "q", "u"), f"_{{{latex(self.t)}}}"
        declared = partial(self._declared, Quantity, letter, "probability at a time")
        return declared(mark), declared(f"'{mark}")

    def mean_gain(
        self, gain: Gain, letter: Symbol, earlier: type[MeanGain] | None = None
    ) -> type[MeanGain]:
        def ask(state: State, values: Values) -> float:
            read: Callable[[Unchecked], float] = float
            if gain.discount != 0:
                return _discounted(substituted(gain, values), state)
            if gain.order > 1:
                question = Question("time", goal=gain.stop, stop=gain.stop)
                read = methodcaller("moment", gain.order)
            elif gain.goal is not sp.false:
                question = Question("chance", sp.S.Zero, gain.goal, gain.stop)
            else:
                question = Question("total", gain.reward, gain.stop, gain.stop)
            subject = gain.chain._replace(start=state), question._replace(outset=Outset(state))
            return float(read(numeric_answer(*substituted(subject, values))))

        symbols = self.parameters(gain)
        more = {"parameters": symbols, "oracle": self._state_oracle(symbols, ask)}
        return self._declared(MeanGain, letter, "mean gain", gain=gain, earlier=earlier, **more)

    def answer(self, question: Question) -> Answer:
        if question.kind == "transform":
            chain = followed(self.chain, question)
            gain = Gain(chain, sp.false, reward=question.formula, discount=question.time)
            return lambda values: _discounted(*substituted((gain, chain.start), values))
        return lambda values: numeric_answer(*substituted((self.chain, question), values))

    def measure(
        self, name: str, label: str, question: Question, answer: Answer | None = None
    ) -> Expr:
        """A number, a random time or a count. `answer` may compute it in place of the chain."""
        symbols, answer = self.parameters(question), answer or self.answer(question)
        own = {"label": label, "meaning": "", "chain": self.chain, "question": question}
        if question.kind in ("time", "count"):
            return declare(
                RandomMeasure, name, parameters=symbols, **own, **law_oracles(symbols, answer)
            )()
        oracle = number_oracle(symbols, answer)
        return declare(Measure, name, parameters=symbols, oracle=oracle, **own)()

    def at_least(self, name: str, count: Expr, level: Symbol) -> Expr:
        question = Question("mean", where(relation(count, ">=", level)))
        symbols = self.parameters(question)
        own = {"chain": self.chain, "question": question, "level": level, "parameters": symbols}
        oracle = number_oracle(symbols, self.answer(question))
        return declare(AtLeast, name, label="", meaning="", oracle=oracle, **own)()

    def _abbreviation(self, definition: Expr, *choices: str) -> Expr:
        letter = self.letters(*choices)
        return quantity(letter.name, latex(letter), "", definition=definition)()

    def _root(self, *terms: Expr) -> Expr:
        """That between 0 and 1 of a polynomial of a high degree."""

        def ask(values: Values) -> float:
            return float(Root(*(term.xreplace(values) for term in terms)))

        letter, symbols = self.letters(*ROOTS), _symbols(terms)
        more = {"terms": terms, "parameters": symbols, "oracle": number_oracle(symbols, ask)}
        return declare(SmallRoot, letter.name, label=latex(letter), meaning="", **more)()

    def named(self, meanings: Mapping[Symbol, Expr]) -> Values:
        """A quantity for each of these steps of a long answer."""
        for dummy, meaning in meanings.items():
            if dummy not in self.steps:
                self.steps[dummy] = self._step(meaning.xreplace(self.steps))
        return self.steps

    def _step(self, formula: Expr) -> Expr:
        letter, symbols = next(self._step_names), _symbols(formula)
        self.letters.taken.add(letter.name)
        if not formula.is_positive:
            return quantity(letter.name, latex(letter), "", definition=formula)()

        @cache
        def ask(*numbers: Expr) -> Expr:
            values = _values(symbols, numbers)
            earlier = {
                step: type(step).oracle(*(values[s] for s in step.parameters))
                for step in formula.atoms(Named)
            }
            return formula.xreplace(values | earlier)

        more = {"formula": formula, "parameters": symbols, "oracle": ask}
        return declare(Named, letter.name, label=latex(letter), meaning="", **more)()


ROOTS = ("sigma", "xi", "eta", "zeta")
