"""The queue M/G/1, with the integrated tail worked out for the service at hand."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, partial

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.documents.blocks import Display, Name, Row
from symq.documents.workings import Derivation, is_proved
from symq.errors import SymqError
from symq.formulas.queues import geometric_transform
from symq.kernel.arguments import Argument, Chain, chain
from symq.kernel.builders import expectation, integral, quantity
from symq.kernel.claims import Claim
from symq.kernel.signs import Scope
from symq.kernel.terms import Binder, Mean, RandomTime, declare, native, unfold
from symq.markov.solutions.grids import strongest
from symq.markov.solutions.unknowns import Values, law_oracles
from symq.models.laws.law import MEANS, X, where_finite
from symq.models.laws.services import Deterministic, Gamma, Pareto, ServiceLaw, Uniform
from symq.models.model import Model
from symq.models.working.calculations import tidied, variance
from symq.models.working.long_run import Item
from symq.models.working.queues import numbers
from symq.models.working.words import math
from symq.notation.authoring.cases import general
from symq.notation.latex import latex
from symq.numeric.checks import Unchecked
from symq.proving.evidence.reasons import at_points
from symq.proving.search import rules
from symq.proving.search.chains import Path
from symq.proving.search.laplace import transform

_INTEGRATING = (rules.integration, rules.gamma_integral, rules.antiderivative)
_TEST = at_points("the queue's numeric laws")
_LETTERS = {"waiting_time": "WV", "sojourn_time": "TU", "queue_length": "QJ", "population": "NL"}


class GeneralWork:
    """`model` is the queue, whose arrivals have this `rate`."""

    def __init__(self, paper: Derivation, model: Model, rate: Expr, service: ServiceLaw) -> None:
        self._paper, self._model, self._service = paper, model, service
        paper.letters.taken |= {*model.unknowns}
        signed = (service.parameters.get(name, 0) for name in ("mu", "low", "var"))
        loose = {str(value) for value in signed}
        self._twins = {
            name: Symbol(name, **{"real" if name in loose else "positive": True})
            for name in model.unknowns
        }
        self._rate = self._own(rate)
        self._s = paper.letters("s", "u", "w", positive=True)
        self._x = paper.letters("x", "t", "y", nonnegative=True)
        facts = [*service.conditions()]
        if isinstance(service, Uniform):
            facts += [service.low >= 0, service.low < service.high]
        self._conditions = strongest(self._own(sp.S(fact)) for fact in facts)

    def _own(self, expr: Basic) -> Expr:
        named = (symbol for symbol in expr.free_symbols if str(symbol) in self._twins)
        return expr.xreplace({symbol: self._twins[str(symbol)] for symbol in named})

    def _named(self, definition: Expr, *choices: str, of: Expr | None = None) -> Expr:
        letter, arguments = self._paper.letters(*choices), [of] if of else []
        label = latex(letter) + ("(#1)" if of else "")
        return quantity(letter.name, label, "of the service", arguments, definition)(*arguments)

    @cached_property
    def _support(self) -> tuple[Expr, Expr]:
        service = self._service
        if isinstance(service, Uniform):
            return self._own(service.low), self._own(service.high)
        return self._own(service.scale) if isinstance(service, Pareto) else sp.S.Zero, sp.oo

    @cached_property
    def _pdf(self) -> Expr | None:
        if isinstance(self._service, Deterministic) or self._service.method == MEANS:
            return None
        formula = general(self._own(self._service._pdf)).xreplace({X: self._x})
        return self._named(formula, "f", "g", of=self._x)

    def _density(self, x: Expr) -> Expr | None:
        return None if self._pdf is None else type(self._pdf)(x)

    def _integrated(self, whole: Expr, given: Sequence[Basic]) -> Path:
        path = Path(whole)
        for rule in _INTEGRATING:
            path = path.by(rule, Scope(tuple(given)))
        return path

    def _calculated(self, name: Expr, function: Expr, given: Sequence[Basic]) -> Chain:
        """`name` is the mean of a function of the service time. If the kernel has no rule for that
        integral, its known value is only quoted."""
        value = name.unfolded()
        with suppress(SymqError):
            if (density := self._density(self._x)) is not None:
                whole = integral(function * density, (self._x, *self._support))
                by = [rule for _, own in self._integrated(whole, given).steps for rule in own]
                if by and is_proved([line := chain(name).eq(whole, by).eq(value, by)], given):
                    return line
        return chain(name).eq(value, by=rules.definition)

    def _numbers(self, name: str, values: Values) -> Unchecked:
        model = self._model
        if self._service.method == MEANS:  # any law with these moments will do
            mean, var = (
                self._own(m).xreplace(values) for m in (self._service.mean(), self._service.var())
            )
            service = Gamma(mean=mean, std=sp.sqrt(var)) if var else Deterministic(mean)
            model = type(model)(self._rate.xreplace(values), service=service)  # type: ignore[call-arg]
        return numbers(model, name, values)

    def _variable(self, name: str) -> Expr:
        symbols, letter = tuple(self._twins.values()), self._paper.letters(*_LETTERS[name])
        own = {"label": latex(letter), "meaning": "", "arguments": (), "has_moments": False}
        oracles = law_oracles(symbols, partial(self._numbers, name))
        term = declare(RandomTime, name, parameters=symbols, **own, **oracles)()
        self._paper.measures[name] = term
        return term

    def derive(self) -> None:
        paper = self._paper
        paper.title = "The M/G/1 queue"
        paper.begin("The model")
        paper.say(
            [
                ["Customers arrive as a Poisson process, at the rate ", math(self._rate), ". One "],
                "server takes them in the order in which they came. The service times are ",
                ["independent, with the law ", Name(repr(self._service)), "."],
            ]
        )
        if (density := self._density(self._x)) is not None:
            low, high = map(math, self._support)
            line = Display(density, [Row("==", density.unfolded())])
            paper.say(["From ", low, " to ", high, ", their density is"], line)
        moments, given = self._moments()
        self._load = load = self._named(self._rate * moments[0], "rho", "a")
        self._given = strongest([*given, tidied(unfold(load), given) < 1])
        residual = self._integrated_tail(moments, given)
        self._wait(moments, residual)

    def _moments(self) -> tuple[list[Expr], tuple[Basic, ...]]:
        """The first three, as far as they are finite, and the conditions for that."""
        names, lines, given = [], [], self._conditions
        for order in (1, 2, 3):
            try:
                moment = self._own(self._service.moment(order))
            except SymqError:
                break
            is_sure = not isinstance(moment, sp.Piecewise)
            if moment is sp.oo or (order == 3 and not is_sure):
                break
            given = given if is_sure else strongest([*given, moment.args[0][1]])
            names.append(self._named(native(where_finite(moment)), f"m{order}", f"v{order}"))
            lines.append(self._calculated(names[-1], self._x**order, given))
        self._paper.begin("The service, and what is left of it")
        text = "The first moments of a service time are"
        self._paper.state("moments", "The moments of a service", text, *lines, given=given)
        return names, given

    def _integrated_tail(self, moments: Sequence[Expr], given: tuple[Basic, ...]) -> Expr | None:
        """It gives the transform of what is left of a service, if that has a formula."""
        items: list[Item] = [
            "An arrival who finds the server busy must first wait for the rest of a service. The "
            "tail of that rest is the integrated tail of a service, divided by its mean.",
            *self._rest_tail(moments[0], given),
        ]
        if moments[1:]:
            self._rest = self._named(moments[1] / (2 * moments[0]), "r", "b")
            line = chain(self._rest).eq(self._rest.unfolded(), by=rules.definition)
            items += ["Its mean is", line.eq(tidied(unfold(self._rest), given), by=rules.algebra)]
        s, residual = self._s, None
        with suppress(SymqError):
            known = native(self._own(self._service.lst(s)))
            if not known.has(Binder, sp.expint):
                whole = self._named(known, "phi", "psi", of=s)
                residual = self._named((1 - whole) / (s * moments[0]), "phi_e", "psi_e", of=s)
                items += [
                    "The transforms of a service, and of its rest, are",
                    self._calculated(whole, sp.exp(-s * self._x), given),
                    chain(residual).eq(residual.unfolded(), by=rules.definition),
                ]
        if any(isinstance(item, Chain) for item in items):
            self._paper.state("integrated-tail", "The integrated tail", *items, given=given)
        else:
            self._paper.say(*(item for item in items if not isinstance(item, Argument)))
        return residual

    def _rest_tail(self, mean: Expr, given: tuple[Basic, ...]) -> Iterator[Item]:
        x, y = self._x, self._paper.letters("y", "t", "v", nonnegative=True)
        low, high = self._support
        if isinstance(self._service, Deterministic):
            high = self._own(self._service.value)
            whole = integral(sp.S.One, (y, x, high)) / mean
        elif (density := self._density(y)) is not None:
            whole = integral((y - x) * density, (y, x, high)) / mean
        else:
            return
        where = tuple(c for c in (x >= low, x <= high) if c.is_Relational and not c.has(sp.oo))
        with suppress(SymqError):
            path = self._integrated(whole, (*given, *where))
            if path.steps and not path.end.has(Binder):
                name = self._named(whole, "R", "H", of=x)
                by = [rule for _, own in path.steps for rule in own]
                line = chain(name).eq(whole, by=rules.definition).eq(tidied(path.end, given), by)
                if is_proved([line := replace(line, where=where)], given):
                    yield line

    def _wait(self, moments: Sequence[Expr], residual: Expr | None) -> None:
        paper, load, rate, given = self._paper, self._load, self._rate, self._given
        wait, sojourn, waiting, inside = map(self._variable, _LETTERS)
        paper.begin("The wait")
        paper.say(
            [
                ["Let ", math(wait), " be the wait and ", math(sojourn), " the sojourn time. Let "],
                [
                    math(waiting),
                    " customers wait, of ",
                    math(inside),
                    " who are inside. The load is ",
                ],
                [
                    math(sp.Eq(load, load.unfolded(), evaluate=False)),
                    ", and the queue is stable if ",
                ],
                "that is below 1.",
            ]
        )
        if not moments[1:]:
            paper.say("The second moment of a service is not finite, so neither is the mean wait.")
            return
        mean, E = moments[0], cache(expectation)
        facts = {E(wait): load / (1 - load) * self._rest, E(sojourn): E(wait) + mean}
        facts |= {E(waiting): rate * E(wait), E(inside): rate * E(sojourn)}
        if moments[2:]:
            facts[variance(wait)] = E(wait) ** 2 + rate * moments[2] / (3 * (1 - load))
        theory = paper.state(
            "theory",
            "The formulas of Pollaczek and Khinchine, and Little's law",
            "The wait is the sum of a geometric number of such rests, which are independent. A "
            "sojourn is a wait and an independent service. A mean number of customers is the rate "
            "of arrival times their mean time.",
            *(chain(left).eq(right, by=_TEST) for left, right in facts.items()),
            given=given,
            is_premise=True,
        )
        self._results(theory, facts)
        if residual is not None:
            left, right = transform(wait, self._s), geometric_transform(load, residual)
            title, line = "The transform of that geometric sum", chain(left).eq(right, by=_TEST)
            theory = paper.state("theory-transform", title, line, given=given, is_premise=True)
            self._results(theory, {left: right})

    def _results(self, theory: Claim, facts: Mapping[Expr, Expr]) -> None:
        """Each fact in turn, with those that it speaks of put in."""
        cited = {left: theory.form(k) for k, left in enumerate(facts, 1)}
        for left, right in facts.items():
            line = chain(left).eq(right, by=cited[left])
            while used := next((own for own in facts if line.lines[-1].has(own)), None):
                line = line.eq(line.lines[-1].xreplace({used: facts[used]}), by=cited[used])
            (name,) = map(str, unfold(left).atoms(RandomTime))
            law = getattr(self._model, name)
            if not isinstance(left, Mean):
                part, formula = "variance", law.var()
            elif left.has(self._s):
                part, formula = "transform", law.lst(self._s)
            else:
                part, formula = "mean", law.mean()
            ended = line.eq(native(where_finite(self._own(formula))), by=rules.algebra)
            line = ended if is_proved([ended], theory.given) else line
            title = f"{self._model.label(name)}: the {part}"
            self._paper.state(f"{name}-{part}", title, line, given=theory.given)
