"""A cycle or a line of exponential stations: the steps of its paper, at its own rates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple, cast

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq import formulas
from symq.documents.blocks import Block, Display, Italic, Row, Text
from symq.documents.workings import Derivation, is_proved
from symq.errors import SymqError
from symq.kernel.arguments import Chain, Reason, chain
from symq.kernel.builders import expectation, quantity, tail, total
from symq.kernel.claims import Claim, Paper
from symq.kernel.instances import (
    Counted,
    Instance,
    RandomInstance,
    Setting,
    Specialization,
    specialized,
    task_of,
)
from symq.kernel.signs import Scope
from symq.kernel.terms import Quantity, RandomTime, declare, free, native
from symq.markov.solutions.grids import strongest
from symq.markov.solutions.unknowns import law_oracles
from symq.models.laws.law import Law
from symq.models.laws.lines import StationLaw
from symq.models.stations import StationModel
from symq.models.working import tables
from symq.models.working.calculations import variance
from symq.models.working.words import math
from symq.notation.authoring.cases import general
from symq.notation.authoring.lengths import length
from symq.notation.latex import latex
from symq.proving.derivations import load_paper
from symq.proving.search import rules
from symq.proving.search.laplace import transform

Cited = tuple[str, int]  # a claim of a paper, and the number of one of its statements

MOST_IN_OWN_LETTERS, _MOST_WRITTEN_OUT = 3, 5  # stations
_LONGEST = 110  # of a formula in the rates that is shown beside the one in the weights

_CYCLES = "Cycle times in single server cyclic Jackson networks"
_EMPTYING = "The time-to-empty for tandem Jackson networks"


class _Time(NamedTuple):
    """A law, its symbol in the paper, and the statements of its transform, tail and moments."""

    name: str
    symbol: str
    letters: str
    text: str
    transform: Cited
    tail: Cited
    moment: Cited | None = None


_CYCLE = {
    "cycle-times": [
        _Time(
            "cycle_time", "W", "WT",
            """the time that a typical customer takes for one round. Each further customer biases
            its law by its length, so its transform is a derivative of that of one round""",
            ("28", 2), ("survival", 1), ("cycle-moments", 1),
        ),
        _Time(
            "interoutput_time", "sigma", "DV",
            """the time from a typical departure to the next one at the same station. Each further
            customer turns its law into the integrated tail""",
            ("interoutput-transform", 2), ("interoutput-survival", 1),
        ),
    ],
    "time-to-empty": [
        _Time(
            "time_to_empty", "tau_closed", "TU",
            "the time until the cycle is empty, once customers leave after the last station",
            ("16", 1), ("closed-law", 1), ("closed-law", 3),
        )
    ],
}  # fmt: skip
_TANDEM = [
    _Time(
        "flow_time", "F", "FW",
        """the time of a typical customer in the line. Its times at the stations are independent and
        exponential""",
        ("19", 1), ("flow-law", 1), ("flow-law", 3),
    ),
    _Time(
        "time_to_empty", "tau", "TU",
        """the time until the line is empty, once arrivals stop. Given the number of customers, it
        is that of a closed cycle""",
        ("18", 1), ("24", 1), ("open-law", 2),
    ),
    _Time(
        "time_to_empty_given", "tau_given", "UV",
        "the same time, given that the line holds at least that many customers",
        ("20", 1), ("given-law", 1),
    ),
]  # fmt: skip


class LineWork:
    """The formulas are in the letters of `model`. The tables are those of the model that is
    `shown`, which may have numbers in their place."""

    def __init__(self, paper: Derivation, model: StationModel, shown: StationModel) -> None:
        self._paper, self._model, self._shown = paper, model, shown
        self._twins = {
            name: Symbol(name, positive=True, integer=model.is_whole(name) or None)
            for name in model.unknowns
        }
        paper.letters.taken |= {*self._twins}
        self._rates = tuple(map(self._own, model.rates))
        self._s = paper.letters("s", "u", "w", positive=True)
        self._x = paper.letters("x", "t", "y", nonnegative=True)
        self._names: dict[Expr, Expr] = {}  # of the weights, by what they are in the paper
        self._constant: tuple[type[Quantity], Claim] | None = None
        self._is_written_out = len(self._rates) <= _MOST_WRITTEN_OUT

    def _own(self, expr: Basic) -> Expr:
        named = (symbol for symbol in expr.free_symbols if str(symbol) in self._twins)
        return expr.xreplace({symbol: self._twins[str(symbol)] for symbol in named})

    def _begin(self, load: Text, values: Mapping[Symbol, Expr], sources: Text) -> None:
        paper, shown, size = self._paper, self._shown, len(self._rates)
        self._setting = Setting(
            ((formulas.M, sp.S(size)), *values.items()), formulas.mu, self._rates
        )
        stability = [self._own(condition) for condition in self._model.stability()]
        distinct = (sp.Ne(a, b) for a, b in combinations(self._rates, 2))
        self._given = (*strongest(stability), *(own for own in distinct if own.is_Relational))
        paper.begin("The model")
        paper.say(
            [
                [f"There are $M = {size}$ stations, each with one exponential server. ", load],
                [" The steps below are those of M. A. Zazanis, ", sources, ". symq proves them "],
                "for any number of stations, from textbook facts about Markov chains, which its ",
                "documents on those papers list as premises.",
            ]
        )
        columns = {"rate": self._rates, **({} if self._is_own else {"value": shown.rates})}
        paper.say(tables.by_station(shown, **columns))
        if len({*shown.rates}) < size:
            paper.say(
                "The formulas are for distinct rates. Where rates are equal, they hold as limits, "
                "and the tables give those limits."
            )

    @property
    def _is_own(self) -> bool:
        return self._model.rates == self._shown.rates

    def cycle(self) -> None:
        paper, count = self._paper, self._own(self._model.parameters["customers"])
        sources: Text = [Italic(_CYCLES), ", 2003, and ", Italic(_EMPTYING)]
        self._begin([math(count), " customers visit them in turn, for ever."], {}, sources)
        if not self._is_own:
            paper.values |= {count: self._shown.parameters["customers"]}
        self._weights(formulas.alpha, "alpha", "a")
        if self._is_written_out:
            self._partial_fractions()
            self._normalizing_constant(count)
        else:
            self._in_general(formulas.beta, G=formulas.normalizing_constant)
        for key, times in _CYCLE.items():
            for time in times:
                self._time(key, time, count)

    def tandem(self) -> None:
        paper, rate = self._paper, self._own(self._model.parameters["arrival_rate"])
        load: Text = ["Customers arrive as a Poisson process at the rate ", math(rate)]
        self._begin(
            [load, ", visit them in turn, and leave."], {formulas.lam: rate}, Italic(_EMPTYING)
        )
        for key in ("arrival_rate", *self._model.chosen):
            own, shown = (
                (m.parameters | dict(m.chosen)).get(key) for m in (self._model, self._shown)
            )
            paper.values |= {own: shown} if own != shown else {}
        self._weights(formulas.rho, "rho", "a")
        self._weights(formulas.c_weight, "c", "k")
        if self._is_written_out:
            self._names[formulas.C()] = self._abbreviation(formulas.C(), "P0", "Q0")
            self._population()
        else:
            self._in_general(formulas.C, P=formulas.population_pmf)
        at_least = self._model.chosen.get("at_least")
        for time in _TANDEM if at_least else _TANDEM[:-1]:
            self._time("time-to-empty", time, self._own(sp.S(at_least or 1)))

    def _abbreviation(self, term: Expr, *choices: str) -> Expr:
        letter = self._paper.letters(*choices)
        return quantity(
            letter.name, latex(letter), "", definition=self._at_rates(term.unfolded())
        )()

    def _weights(self, kind: type[Quantity], *stems: str) -> None:
        if not self._is_written_out:
            self._paper.say("The formulas use", _definition(kind))
            return
        for k in range(1, len(self._rates) + 1):
            self._names[kind(k)] = self._abbreviation(kind(k), *(f"{stem}{k}" for stem in stems))

    def _in_general(self, kind: type[Quantity], **formula: Expr) -> None:
        ((letter, value),) = formula.items()
        what = "The normalizing constant" if letter == "G" else "The probability of $n$ customers"
        self._paper.say(
            "and", _definition(kind), f"{what} is", tables.equation(f"{letter}(n)", value)
        )

    def _at_rates(self, expr: Expr, values: Mapping[Symbol, Expr] = {}) -> Expr:
        """A formula of the paper, with a name for each weight."""
        hidden = {kind: sp.Function(kind.__name__) for kind in map(type, self._names)}
        if self._constant:
            hidden[formulas.beta] = lambda m, n: (
                hidden[formulas.alpha](m) / formulas.mu[m] ** n / _G(n)
            )
        for kind, function in hidden.items():
            expr = expr.replace(kind, function)
        found = specialized(expr, self._setting, values)
        found = found.xreplace({hidden[type(t)](*t.args): name for t, name in self._names.items()})
        return found.replace(_G, self._constant[0]) if self._constant else found

    def _partial_fractions(self) -> None:
        s = {formulas.s: self._s}
        fractions = formulas.weighted(
            formulas.mu[formulas.m] / (formulas.mu[formulas.m] + formulas.s)
        )
        line = chain(self._at_rates(formulas.one_round, s))
        self._paper.begin("One round, and the throughput")
        self._paper.state(
            "partial-fractions",
            "Partial fractions",
            "One service at each station takes a time whose transform is a product.",
            line.eq(self._at_rates(fractions, s), by=rules.algebra),
            given=self._given,
        )

    def _instance(
        self, original: type[Quantity], label: str, name: str, **more: object
    ) -> type[Quantity]:
        kind = RandomInstance if issubclass(original, RandomTime) else Instance
        copied = {
            key: getattr(original, key)
            for key in ("has_moments", "can_vanish")
            if kind is RandomInstance
        }
        copied |= {"is_positive": True} if original(*original.arguments).is_positive else {}
        own = {"arguments": original.arguments, "parameters": self._parameters, "meaning": name}
        return declare(
            kind,
            name,
            label=label,
            original=original,
            setting=self._setting,
            **own,
            **copied,
            **more,
        )

    @property
    def _parameters(self) -> tuple[Symbol, ...]:
        own = sp.Tuple(*self._rates, *(value for _, value in self._setting.values))
        return tuple(sorted(free(own), key=str))

    def _specialized(
        self,
        left: Expr,
        source: Claim,
        number: int,
        values: Mapping[Symbol, Expr],
        answer: Callable[[], Expr] | None = None,
    ) -> Specialization:
        """In the weights, and then in the rates if that is short."""
        statement = source.statements[number - 1]
        used = {s: v for s, v in values.items() if s in free(statement.sides)}
        raw = specialized(statement.right, self._setting, used)
        by: list[Reason | Claim] = [rules.algebra]
        by += [self._constant[1]] if self._constant else []
        shown = self._at_rates(statement.right, used)
        for top in (
            own for own in shown.atoms(sp.factorial) if shown.has(sp.factorial(own.args[0] - 1))
        ):
            shown = shown.xreplace({top: top.args[0] * sp.factorial(top.args[0] - 1)})
        proof = chain(raw).eq(shown, by=by)

        def framed(proof: Chain) -> Specialization:
            own = source, number, self._setting, tuple(used.items()), proof
            return Specialization(left, "==", proof.lines[-1], *own)

        return self._with_answer(framed, proof, by, answer)

    def _with_answer(
        self,
        framed: Callable[[Chain], Specialization],
        proof: Chain,
        by: Sequence[Reason | Claim],
        answer: Callable[[], Expr] | None,
    ) -> Specialization:
        is_for_a_reader = self._paper.wanted is None
        with suppress(SymqError):
            if answer and (len(self._rates) <= MOST_IN_OWN_LETTERS or not is_for_a_reader):
                value = native(general(self._own(answer())))
                is_short = length(value) <= _LONGEST or not is_for_a_reader
                if is_short and not value.has(sp.uppergamma):
                    if is_proved([longer := framed(proof.eq(value, by=by))], self._given):
                        return longer
        return framed(proof)

    def _normalizing_constant(self, count: Expr) -> None:
        paper, model, source = self._paper, self._model, load_paper("cycle-times")
        n = paper.letters("n", "k", "j", integer=True, nonnegative=True)
        G = self._instance(source.symbol("G"), latex(paper.letters("G", "H")) + "(#1)", "G")
        line = self._specialized(G(n), source["normalizing-constant"], 1, {formulas.n: n})
        text: Text = [
            "The normalizing constant of the product form, for ",
            math(n),
            " customers, is",
        ]
        self._constant = (
            G,
            paper.state("constant", "The normalizing constant", text, line, given=self._given),
        )
        gaps = self._instance(source.symbol("sigma"), "", "gap")
        throughput = quantity(
            "throughput", "", "throughput", definition=1 / expectation(gaps(count))
        )()
        paper.measures["throughput"] = throughput
        values = {formulas.c: count}
        line = self._specialized(
            throughput, source["18"], 2, values, lambda: model.exact("throughput")
        )
        text = "The throughput is the ratio of two such constants."
        paper.state("throughput", "The throughput", text, line, given=self._given)

    def _time(self, key: str, time: _Time, count: Expr) -> None:
        paper = self._paper
        if not paper.wants(time.name):
            return
        law, letter = self._model.law(time.name), paper.letters(*time.letters)
        title = self._model.label(time.name).partition(",")[0]
        paper.begin(title + (", given a crowd" if time.symbol == "tau_given" else ""))
        paper.say(["Let ", math(letter), " be ", " ".join(time.text.split()), "."])
        if self._is_written_out:
            self._state_time(load_paper(key), time, latex(letter), count)
        elif isinstance(law, StationLaw):
            paper.say(
                "Its transform, and the inverse of that, are",
                tables.equation(f"E[e^{{-s{latex(letter)}}}]", law.forms.transform),
                tables.equation(f"P({latex(letter)} > x)", law.forms.survival),
            )
        if not self._is_own:
            paper.say(*self._table(time.name, latex(letter)))

    def _state_time(self, source: Paper, time: _Time, label: str, count: Expr) -> None:
        paper, law = self._paper, cast(Law, self._model.law(time.name))
        s, x, original = self._s, self._x, source.symbol(time.symbol)
        oracles = self._oracles(time.name, len(original.arguments))
        kind = self._instance(original, label, time.name, **oracles)
        paper.measures[time.name] = term = kind(*[count] * len(original.arguments))
        values = dict.fromkeys([formulas.c, formulas.N, formulas.n], count)
        values |= {formulas.s: s, formulas.x: x}

        def state(
            part: str, left: Expr, cited: Cited, answer: Callable[[], Expr] | None, order: int = 0
        ) -> None:
            orders = dict.fromkeys([formulas.k, formulas.j], sp.S(order)) if order else {}
            line = self._specialized(left, source[cited[0]], cited[1], values | orders, answer)
            paper.state(f"{time.name}-{part}", f"The {part}", line, given=self._given)

        state("transform", transform(term, s), time.transform, partial(law.lst, s))
        state("tail", tail(term, x), time.tail, partial(law.sf, x))
        if time.moment:
            state("mean", expectation(term), time.moment, law.mean, order=1)
        if time.moment and paper.wanted:
            state("square", expectation(term**2), time.moment, None, order=2)

    def _table(self, name: str, letter: str) -> Iterator[Block | Text]:
        shown = self._shown
        crowd = sp.S(shown.chosen.get("at_least") or 1)
        is_short = crowd.is_Integer and len(self._rates) * crowd < tables.MOST_ROWS
        if is_short or name != "time_to_empty_given":
            yield from tables.mixture(shown, cast(Law, shown.law(name)), letter)

    def _numbers(self, name: str, values: Mapping[Symbol, Expr]) -> object:
        return self._model.subs(**{str(s): v for s, v in values.items()}).laws()[name].numeric()

    def _oracles(self, name: str, arguments: int) -> dict[str, object]:
        """The count that a time takes as its argument may be one of the model's symbols."""
        counts = [twin for twin in self._twins.values() if twin not in self._parameters]
        symbols = (*(counts[:1] or [sp.Dummy()])[:arguments], *self._parameters)

        def answer(values: Mapping[Symbol, Expr]) -> object:
            others = dict.fromkeys(counts, sp.S.One)
            return self._numbers(name, others | {s: v for s, v in values.items() if not s.is_Dummy})

        return {**law_oracles(symbols, answer)}

    def _population(self) -> None:
        paper, source, law = (
            self._paper,
            load_paper("time-to-empty"),
            self._model.laws()["population"],
        )
        if not paper.wants("population"):
            return
        paper.begin("The number of customers")
        n = paper.letters("n", "k", "j", integer=True, nonnegative=True)
        letter = paper.letters("L", "Q")
        P = self._instance(source.symbol("P"), f"P({latex(letter)} = #1)", "P")
        own = {
            "label": latex(letter),
            "meaning": "",
            "arguments": (),
            "parameters": self._parameters,
        }
        count = declare(
            Counted, "population", probabilities=P, **own, **self._oracles("population", 0)
        )()
        paper.measures["population"] = count
        text: Text = [
            ["Let ", math(count), " customers be in the line. The numbers at the stations are "],
            "independent and geometric. Partial fractions of their generating function give",
        ]
        line = self._specialized(P(n), source["4"], 1, {formulas.n: n})
        paper.state("population", "Its law", text, line, given=self._given)
        claims = []
        for order, answer in ((1, law.mean), (2, None)):
            left = expectation(count**order)
            outline = Specialization(left, "==", left, source["4"], 1, self._setting, (), chain(0))
            raw = task_of(outline, Scope(self._given))[0].left
            series = total(n**order * line.proof.steps[0].line, (n, 0, sp.oo))
            weights = (
                self._names[kind(k)]
                for k in range(1, len(self._rates) + 1)
                for kind in (formulas.c_weight, formulas.rho)
            )
            terms = [
                c * (r / (1 - r) if order == 1 else r * (1 + r) / (1 - r) ** 2)
                for c, r in zip(weights, weights, strict=True)
            ]
            proof = (
                chain(raw)
                .eq(series, by=rules.algebra)
                .eq(sp.Add(*terms), by=rules.geometric_series)
            )

            def framed(proof: Chain, outline: Specialization = outline) -> Specialization:
                return replace(outline, right=proof.lines[-1], proof=proof)

            part = self._with_answer(framed, proof, [rules.algebra], answer)
            name, title = ("mean", "Its mean") if order == 1 else ("square", "Its mean square")
            claims.append(paper.state(f"population-{name}", title, part, given=self._given))
        spread = variance(count)
        proof = chain(spread).eq(spread.definition, by=rules.definition)
        proof = proof.eq(native(self._own(law.var())), by=claims)
        if is_proved([proof], self._given):
            paper.state("population-variance", "Its variance", proof, given=self._given)


_G = sp.Function("G")


def _definition(kind: type[Quantity]) -> Display:
    return Display(kind(*kind.arguments), [Row("==", kind.definition)])
