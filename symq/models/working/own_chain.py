"""The derivation of a chain that a user has written down."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple, Protocol

from sympy import Expr, Symbol

from symq.documents.blocks import Math, joined
from symq.documents.workings import Derivation
from symq.kernel.chains import Chain, Question
from symq.markov.description import parameters
from symq.markov.formulas.answers import Found, Part
from symq.markov.solver import Solver
from symq.models.working import words
from symq.models.working.chains import Asked, ChainWork
from symq.models.working.tables import value_of
from symq.notation.latex import latex


class _Measure(Protocol):
    @property
    def question(self) -> Question: ...
    @property
    def counted(self) -> tuple[int, ...]: ...


class OwnChain(NamedTuple):
    chain: Chain
    measures: Mapping[str, _Measure]
    solver: Solver


def _formula(solver: Solver, question: Question, part: Part) -> Found:
    if part == "value":
        return solver.found(question.of_the_mean, part, may_name_steps=True)
    return solver.found(question, part, may_name_steps=True)


def work_out(paper: Derivation, own: OwnChain, values: Mapping[Symbol, Expr]) -> None:
    chain, asked = own.chain, []
    for name, measure in own.measures.items():
        text = words.asked(chain, measure.question, measure.counted)
        formula = partial(_formula, own.solver, measure.question)
        own_measure = Asked(name, name, text, measure.question, formula)
        if name.isdecimal():  # a number cannot stand for it in a formula
            own_measure = own_measure._replace(title=f"Property {name}", letters=(f"v_{name}",))
        asked.append(own_measure)
    paper.letters.taken |= {*map(str, values)}
    work, letters = ChainWork(paper, chain, asked), parameters(chain, *(a.question for a in asked))
    fixed = [Math(f"{latex(s)} = {value_of(v)}") for s, v in values.items() if s not in letters]
    paper.title = "A Markov chain"
    paper.begin("The model")
    work.describe(
        [" At the start, ", words.state(chain, chain.start), "."],
        [" Here ", joined(fixed), "."] if fixed else "",
    )
    work.derive()
    paper.values |= {symbol: value for symbol, value in values.items() if symbol in letters}
