"""A Markov chain that a user writes down, by its variables and its moves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, partial
from operator import methodcaller
from typing import TYPE_CHECKING, Self, cast

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import NotKnown, SymqError, Unstable
from symq.kernel.chains import Chain, Question
from symq.kernel.facts import relation
from symq.markov.description import parameters, sizes, span, substituted, thresholds
from symq.markov.dimensions import degree_of
from symq.markov.formulas.conditions import NoFormula
from symq.markov.formulas.weights import is_births_and_deaths
from symq.markov.lowering import chain_arguments, method_call
from symq.markov.reading import Language, checked_name, refuse_typos, table
from symq.markov.solver import Solver, stability
from symq.models import inputs
from symq.models.answers import Export, Measures
from symq.models.inputs import Unchecked
from symq.models.kinds.chain_values import read_values, spelt, worked_out
from symq.models.kinds.measures import Measure, read_measure, refuse_strays, usual_measures
from symq.models.laws.chains import HittingTime, StateLaw
from symq.models.laws.law import Count, Distribution, Law, Owner, Values
from symq.models.model import Model, checked_run
from symq.models.units import Dimension, in_unit
from symq.notation.authoring.author import authored
from symq.notation.display import mathjax_text
from symq.notation.latex import latex
from symq.notation.plain import plain
from symq.notation.prose import counted, suggestion
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.documents.workings import Derivation
    from symq.markov.formulas.answers import Found
    from symq.models.working.own_chain import OwnChain
    from symq.oracles.samples import Estimate, Piece

_BY_DEGREE: dict[object, Dimension] = {1: "rate", 0: "number", -1: "time"}
_FEW_STATES = 30  # for which exact fractions are quick


def _is_stronger(one: Basic, other: Basic) -> bool:
    slack = sp.expand(other.rhs - other.lhs - one.rhs + one.lhs)
    return bool(slack.is_number and (slack > 0 or (slack == 0 and one.rel_op < other.rel_op)))


class MarkovChain(Model):
    """It takes the tables of a model file. `values` gives some symbols a value.

    >>> moves = {
    ...     "fail": {"when": "up = 1", "rate": "f", "to": "up = 0"},
    ...     "mend": {"when": "up = 0", "rate": "r", "to": "up = 1"},
    ... }
    >>> MarkovChain(state={"up": "0..1"}, moves=moves).probability("up = 1")
    r/(f + r)
    """

    kind = "markov"
    proviso = "The formulas hold if ", "The formulas hold for all values."

    def __init__(
        self,
        state: Unchecked,
        moves: Unchecked,
        start: Unchecked = None,
        measures: Unchecked = None,
        values: Unchecked = None,
    ) -> None:
        super().__init__()
        self._language = Language(inputs.exact)
        self._language.declare(state)
        self._written = chain = self._language.chain(moves, start)
        tables = table("measures", measures, 'inside = { mean = "n" }') if measures else {}
        read = partial(read_measure, chain=chain, language=self._language)
        asked = {name: read(name, own) for name, own in tables.items()}
        asked = asked or dict(usual_measures(chain))
        for name in tables:
            if checked_name("measures", name) in ("where", "note"):
                raise SymqError(f"measures: symq uses the name {name!r} itself; choose another")
        self._asked_as_written = [measure.question for measure in asked.values()]
        symbols = parameters(chain, *self._asked_as_written)
        written_values = read_values(values, chain, symbols)
        self._values = worked_out(written_values)
        self._settable = {*map(str, symbols), *map(str, written_values)}
        places = [
            (f"moves: {move.name}", sp.Tuple(move.when, move.rate, *move.to))
            for move in chain.moves
        ]
        places += [(f"measures: {name}", sp.Tuple(*m.question[1:4])) for name, m in asked.items()]
        refuse_typos(chain, places, [*map(str, self._values)])
        for name, measure in asked.items():
            refuse_strays(f"measures: {name}", measure, chain, self._values, asked)
        self._adopt(substituted(chain, self._values), self._valued(asked))
        given = {"state": state, "moves": moves, "start": start, "measures": measures}
        given["values"] = {str(symbol): value for symbol, value in written_values.items()}
        self.parameters = {key: value for key, value in given.items() if value}

    def _adopt(self, chain: Chain, measures: dict[str, Measure]) -> None:
        """Both have the values of their symbols in them."""
        self.description, self._measures = chain, measures
        self.symbols(sp.Add(*parameters(chain, *self._questions)))
        self._solver, self._may_name_steps = Solver(chain), False

    def _valued(self, measures: Mapping[str, Measure]) -> dict[str, Measure]:
        return {name: substituted(measure, self._values) for name, measure in measures.items()}

    @property
    def _questions(self) -> list[Question]:
        return [measure.question for measure in self._measures.values()]

    @property
    def settable(self) -> list[str]:
        return sorted({*self.unknowns, *self._settable})

    def subs(self, /, **values: Unchecked) -> Self:
        """The same chain, with values for some of its symbols. They may have had values before."""
        known = inputs.Symbols()
        known(sp.Add(*map(Symbol, self.settable)))
        return self.at(known.values({spelt(k): v for k, v in values.items()}, complete=False))

    def at(self, values: Values) -> Self:
        if not values:
            return self
        new = {str(symbol): value for symbol, value in values.items()}
        named = {"values": self.parameters.get("values", {}) | new}
        return type(self)(**self.parameters | named).choose(**self.chosen)

    @property
    def counts(self) -> list[Expr]:
        """Those with values are among them."""
        chain, questions = self._written, self._asked_as_written
        both = (
            sizes(chain, *questions)
            | thresholds(chain, *questions)
            | thresholds(self.description, *self._questions)
        )
        return list(sp.ordered(both))

    def dimension_of_symbol(self, name: str) -> Dimension:
        degree = degree_of(Symbol(spelt(name)), self._written, self._asked_as_written)
        return _BY_DEGREE.get(degree, "any")

    def probability(
        self,
        condition: str,
        at: Unchecked = None,
        *,
        start: str | None = None,
        without: Unchecked = (),
    ) -> Expr:
        """That a condition holds in the long run, or at a time after the start."""
        return self._asked(probability=condition, at=at, start=start, without=without)

    def mean(
        self,
        formula: Unchecked,
        at: Unchecked = None,
        *,
        start: str | None = None,
        without: Unchecked = (),
    ) -> Expr:
        """Of a formula in the state: in the long run, or at a time after the start."""
        return self._asked(mean=formula, at=at, start=start, without=without)

    def count(self, formula: Unchecked) -> Count:
        """The long-run law of a whole number."""
        return self._asked(count=formula)

    def rate_of(self, move: str | Iterable[str]) -> Expr:
        """How often a move, or one of several, happens in the long run."""
        return self._asked(rate_of=move)

    def time_until(self, condition: str, start: str | None = None, without: Unchecked = ()) -> Law:
        """The time until a condition first holds, with the moves `without` switched off."""
        return self._asked(time_until=condition, start=start, without=without)

    def chance(
        self, condition: str, before: str, start: str | None = None, without: Unchecked = ()
    ) -> Expr:
        """That a condition holds strictly before another does."""
        return self._asked(chance=condition, before=before, start=start, without=without)

    def accumulated(
        self,
        formula: Unchecked,
        until: str | None = None,
        over: Unchecked = None,
        start: str | None = None,
        without: Unchecked = (),
    ) -> Expr:
        """The mean integral of a formula, until a condition holds or over a time."""
        return self._asked(
            accumulated=formula, until=until, over=over, start=start, without=without
        )

    def _asked(self, **given: Unchecked) -> Unchecked:
        for key in ("at", "over") & given.keys():
            given[key] = in_unit(key, given[key], self.unit, "time")
        measure = read_measure("", given, self._written, self._language)
        places = [(measure.method, sp.Tuple(*measure.question[1:4]))]
        refuse_typos(self._written, places, self.settable)
        values = {Symbol(name): value for name, value in self.given_values().items()}
        refuse_strays(measure.method, measure, self._written, values, self._measures)
        measure = substituted(measure, values)
        if not measure.is_law:
            return self._value(measure.question)
        first = given.pop(measure.method)
        title = f"{measure.method.replace('_', ' ').replace('count', 'count of')} {first}"
        return self._law(title, measure.question, methodcaller(measure.method, first, **given))

    def _value(self, question: Question) -> Expr:
        return self._solver.value(question, self._may_name_steps)

    def _law(
        self, title: str, question: Question, source: Callable[[Self], object]
    ) -> Distribution:
        def numeric(values: Values) -> Unchecked:
            own = {s: value for s, value in values.items() if str(s) in self.symbols.by_name}
            return self.at(own)._solver.number(substituted(question, values))[0]

        symbols = self.symbols.copy()
        symbols(sp.Add(*parameters(self.description, question)))
        # What the solver finds is in an author's form already.
        owner = Owner(symbols, {}, (source, (self,)), lambda formula, *_: formula)
        find = partial(self._solver.part, question, self._may_name_steps)
        if question.kind == "count":
            return StateLaw(title, owner, numeric, find)
        mean = partial(self._value, question.of_the_mean)
        return HittingTime(title, owner, numeric, find, mean)

    def measure(self, name: str) -> Unchecked:
        """One of its `measures`, as its method gives it."""
        if name not in self._measures:
            raise SymqError(f"there is no measure {name!r}; {suggestion(name, self._measures)}")
        measure = self._measures[name]
        if measure.is_law:
            return self._law(name, measure.question, methodcaller("measure", name))
        return self._value(measure.question)

    exact = measure

    def _answered(self, measure: Measure) -> tuple[Unchecked, str]:
        """A measure, or its mean if it is a law with symbols, and how it was found."""
        question, solver = measure.question, self._solver
        mean = question.of_the_mean
        if self.unknowns:
            found = solver.found(mean, "value", may_name_steps=True)
            checks = "numbers" if found.steps else "equations and numbers"
            return found, f"{found.method}, and checked against the chain's {checks}"
        try:
            return solver.number(question)
        except NotKnown as error:
            with suppress(NoFormula):
                value, _, method, _ = solver.found(mean, "value")
                if not measure.is_law:
                    return float(value), f"{method}, exactly"
                raise NotKnown(f"its mean is {float(value):.10g}, but {error}") from None
            raise

    @cached_property
    def _outcomes(self) -> tuple[dict[str, tuple[Unchecked, str]], dict[str, str]]:
        """The measures that are known, and why the others are not."""
        known, reasons = {}, {}
        for name, measure in self._measures.items():
            try:
                known[name] = self._answered(measure)
            except (NoFormula, NotKnown) as error:
                reasons[name] = str(error)
            except Unstable as error:
                raise self._with_condition(error) from None
            except SymqError as error:
                is_placed = str(error).startswith(("moves", "state", "start"))
                raise error if is_placed else SymqError(f"measures: {name}: {error}") from None
        return known, reasons

    def _with_condition(self, error: Unstable) -> Unstable:
        sizes = {symbol: value for symbol, value in self._values.items() if symbol in self.counts}
        conditions = stability(substituted(self._written, sizes))
        failing = [
            plain(relation(authored(c.lhs), c.rel_op, authored(c.rhs)))
            for c in conditions
            if c.xreplace(self._values) is sp.false
        ]
        return Unstable(f"{error}; it needs {' and '.join(failing)}") if failing else error

    def require_answers(self) -> None:
        known, reasons = self._outcomes
        if not known:
            name, reason = next(iter(self.left_out().items()))
            kind = Unstable if name in reasons and not self.unknowns else SymqError
            raise kind(f"{self.title(name)} is not known: {reason}")

    @property
    def totals(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(name for name in self._outcomes[0] if not self._measures[name].is_law)

    main_totals = property(lambda self: [*self.totals])
    headline = property(lambda self: tuple(self.laws()))  # type: ignore[assignment]
    measure_names = property(lambda self: [*self._measures])

    def laws(self) -> dict[str, Distribution]:
        return {name: self.exact(name) for name in self._outcomes[0] if self._measures[name].is_law}

    law = measure

    def measure_kinds(self) -> dict[str, bool]:
        return {name: measure.is_law for name, measure in self._measures.items()}

    def is_count(self, name: str) -> bool:
        return self._measures[name].method == "count"

    def given_values(self) -> dict[str, Expr]:
        return {str(symbol): value for symbol, value in self._values.items()}

    def laws_to_draw(self) -> dict[str, Distribution]:
        is_lasting = any(question.kind == "mean" for question in self._questions)
        counts = (v.symbol.name for v in self.description.variables if not v.labels and v.low >= 0)
        return {name: self.count(name) for name in counts} if is_lasting else {}

    def left_out(self) -> dict[str, str]:
        return dict(self._outcomes[1])

    def methods(self) -> dict[str, str]:
        return {name: method for name, (_, method) in self._outcomes[0].items()}

    def measures(self) -> Measures:
        self.require_numbers("measures()")
        return Measures({name: float(self._outcomes[0][name][0]) for name in self.totals}, {})

    def number(self, name: str) -> float:
        """Another measure may need an equilibrium where this one does not."""
        return float(self._answered(self._measures[name])[0])

    def title(self, name: str) -> str:
        return name

    label = title

    def dimension(self, name: str) -> Dimension:
        return self._measures[name].dimension

    def is_share(self, name: str) -> bool:
        return self._measures[name].method in ("probability", "chance")

    @property
    def states(self) -> int | None:
        """How many it can reach, if that is a number."""
        if not self.unknowns:
            with suppress(NotKnown):
                return self._solver.numbers.states
            return None
        return self._solver.formulas.states

    @property
    def is_small(self) -> bool:
        return bool(self.unknowns) or 0 < (self.states or 0) <= _FEW_STATES

    @property
    def heading(self) -> str:
        ranges = (
            f"{v.symbol} ({', '.join(v.labels) or span(v)})" for v in self.description.variables
        )
        return f"Markov chain: {', '.join(ranges)}; {counted(len(self.description.moves), 'move')}"

    @property
    def typed_moves(self) -> list[tuple[str, str, Expr, str]]:
        """The name, the condition, the rate and the assignments of each."""
        tables = (
            {k.strip().lower(): v for k, v in t.items()} for t in self.parameters["moves"].values()
        )
        pairs = zip(self._written.moves, tables, strict=True)
        return [(move.name, own.get("when", ""), move.rate, own["to"]) for move, own in pairs]

    def __repr__(self) -> str:
        def typed(value: object) -> object:
            if isinstance(value, Mapping):
                return {key: typed(entry) for key, entry in value.items()}
            return plain(value) if isinstance(value, Basic | Decimal) else value

        return f"MarkovChain({', '.join(f'{k}={typed(v)!r}' for k, v in self.parameters.items())})"

    def _repr_latex_(self) -> str:
        rows = [[*map(mathjax_text, ("move", "when", "rate", "to"))]]
        rows += [
            [mathjax_text(name), mathjax_text(when), latex(rate), mathjax_text(to)]
            for name, when, rate, to in self.typed_moves
        ]
        values = (rf",\ {latex(symbol)} = {latex(value)}" for symbol, value in self._values.items())
        heading = mathjax_text(self.heading) + "".join(values)
        head, *lines = (" & ".join(row) for row in rows)
        array = (
            rf"\begin{{array}}{{llll}} {head} \\ \hline " + r" \\ ".join(lines) + r" \end{array}"
        )
        return rf"$$\begin{{array}}{{l}} {heading} \\[1ex] {array} \end{{array}}$$"

    def ranges(self) -> Iterator[Basic]:
        yield from (relation(size, ">=", 1) for size in self.counts)

    def stability(self) -> list[Basic]:
        """What the formulas of its measures need of its symbols."""
        conditions = [*dict.fromkeys(c for own in self.needs().values() for c in own)]
        return [c for c in conditions if not any(_is_stronger(other, c) for other in conditions)]

    def needs(self) -> dict[str, Sequence[Basic]]:
        found = self._outcomes[0].items() if self.unknowns else ()
        return {name: cast("Found", own).conditions for name, (own, _) in found}

    def abbreviated(self) -> tuple[Self, dict[Symbol, Expr]]:
        model = self._afresh()
        model._may_name_steps, model._solver, model.symbols = True, self._solver, self.symbols
        return model, {}

    def steps(self) -> Mapping[Symbol, Expr]:
        return self._solver.formulas.steps

    def course(self, name: str, shares: Iterable[float]) -> dict[float, float]:
        """A measure at a time or over one, at some shares of that time. Others have none."""
        question = self._measures[name].question
        has_course = question.time and question.kind != "later"
        times = [question.time * sp.Rational(share) for share in shares if has_course]
        return {float(time): self._solver.number(question._replace(time=time))[0] for time in times}

    def formulas(self) -> Iterator[tuple[str, Found, Question]]:
        """Of the measures that have one, in steps where they are long. A law gives its mean."""
        for name, (found, _) in self._outcomes[0].items():
            measure = self._measures[name]
            yield f"{name}_mean" if measure.is_law else name, found, measure.question

    def work_out(self, paper: Derivation) -> None:
        from symq.models.working.own_chain import work_out

        self.left_out()  # a fault of the chain shows now
        work_out(paper, self._in_letters(), self._values)

    def _in_letters(self) -> OwnChain:
        """If all its symbols have values, it is derived without them, if that covers its case."""
        from symq.models.working.own_chain import OwnChain

        model = self
        if self._values and not self.unknowns:
            sized = () if is_births_and_deaths(self._written) else self.counts
            kept = {str(s): v for s, v in self._values.items() if s in sized or v == 0}
            with suppress(SymqError):
                general = self._with_only(kept)
                if all(c.xreplace(self._values) is sp.true for c in general.stability()):
                    model = general
        return OwnChain(model.description, model._measures, model._solver)

    def _with_only(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(**self.parameters | {"values": values})

    def exports(self) -> Iterator[Export]:
        if not self.unknowns:
            self.require_answers()  # a fault shows now, not when the module is used
        for name, measure in self._measures.items():
            method, arguments = method_call(self.description, measure.question)
            call = Call("chain_measure", [chain_arguments(self.description), method, *arguments])
            yield (
                Export.of_law(name, name, call)
                if measure.is_law
                else Export(name, f"The measure {name}.", call)
            )

    @property
    def simulated_totals(self) -> dict[str, str]:  # type: ignore[override]
        """A law that is not known is simulated for its mean."""
        return {name: name for name in self._measures if name not in self.laws()}

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        from symq.models.kinds.runs import chain_runs

        return chain_runs(self.description, self._measures, cycles, seed)

    def simulate(
        self, cycles: Unchecked = 100_000, seed: Unchecked = 1, **values: Unchecked
    ) -> dict[str, Estimate]:
        """The mean of each measure over about so many moves, with its 95% interval."""
        from symq.oracles.samples import tally

        model = self.at(self.symbols.values(values))
        pieces = model.samples(*checked_run(cycles, seed))
        tallies, _ = tally(pieces, dict.fromkeys(self._measures, ()), lambda done: None)
        return {str(name): own.mean() for name, own in tallies.items()}
