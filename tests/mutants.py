"""A proof with one line changed."""

from dataclasses import replace

import sympy as sp

from symq.errors import SymqError
from symq.kernel import proofs
from symq.kernel.arguments import Argument, Chain, Statement
from symq.kernel.frames import tasks
from symq.kernel.lemmas import starting_scope
from symq.kernel.terms import ProductOver, Quantity, Ranged, SumOver, nodes
from symq.proving.evidence.survey import Survey, confirm


def _is_true(statement, given):
    survey = confirm(Survey(statement, given))
    return survey.points and not survey.has_failed


def _links(part, scope):
    return [
        (link, task.scope.facts) for task in tasks(part, scope) for link, _ in task.chain.links()
    ]


def _changes(line):
    """A sign, a factor, an index and a bound."""
    yield from (-line, 2 * line, line + 1)
    parts = list(dict.fromkeys(nodes(line)))
    for node in [node for node in parts if getattr(node, "is_Add", False)][:2]:
        yield line.xreplace({node: node - 2 * node.args[0]})
    named = [
        n
        for n in parts
        if isinstance(n, Quantity | sp.Indexed) and n.args and n.args[-n.is_Indexed].is_integer
    ]
    for node in named[:2]:
        arguments = list(node.args)
        arguments[-node.is_Indexed] += 1
        yield line.xreplace({node: node.func(*arguments)})
    for node in [node for node in parts if isinstance(node, Ranged)][:2]:
        body, index, low, high, *skipped = node.args
        yield line.xreplace({node: node.func(body, index, low + 1, high, *skipped)})
        if isinstance(node, SumOver | ProductOver) and not node.is_endless:
            yield line.xreplace({node: node.func(body, index, low, high - 1, *skipped)})


def _mutants(part):
    """The part with one line of one chain changed."""
    for written in part.chains:
        for position, line in enumerate(written.lines):
            for changed in dict.fromkeys(_changes(line)):
                steps = list(written.steps)
                if position:
                    steps[position - 1] = replace(steps[position - 1], line=changed)
                first = written.first if position else changed
                mutant = Chain(first, tuple(steps), where=written.where)
                if changed != line:
                    yield _with(part, written, mutant)


def _with(value, old, new):
    if isinstance(value, Chain):
        return new if value is old else value
    if type(value) is tuple:
        return tuple(_with(item, old, new) for item in value)
    if isinstance(value, Argument):
        return replace(value, **{name: _with(v, old, new) for name, v in vars(value).items()})
    return value


def rejected_mutants(claim):
    """The kernel alone is asked. A mutant that it accepts must be true wherever it is evaluated."""
    scope, rejected = starting_scope(claim), 0
    for part in claim.parts:
        for mutant in _mutants(part):
            try:
                list(proofs._gaps(mutant, scope))
            except (proofs.Open, SymqError):
                rejected += 1
                continue
            pairs = zip(_links(mutant, scope), _links(part, scope), strict=True)
            for (link, given), (original, _) in pairs:
                # A changed line equals the one that it replaces, or its step holds anyway.
                same = [
                    Statement(getattr(link, side), "==", getattr(original, side))
                    for side in ("left", "right")
                ]
                assert all(s.left == s.right or _is_true(s, given) for s in same) or _is_true(
                    link, given
                ), link
    return rejected
