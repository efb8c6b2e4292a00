"""The only source of `proved`: checks that a claim follows from the statements that it cites."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from sympy import Basic
from sympy.core.function import AppliedUndef

from symq.errors import SymqError, Unsupported
from symq.kernel.arguments import Argument, Citation, Evidence, Statement, Step
from symq.kernel.claims import Claim
from symq.kernel.domain import require_defined
from symq.kernel.facts import RELATIONS
from symq.kernel.formation import require_distinct_names, require_well_formed
from symq.kernel.frames import Task, tasks
from symq.kernel.lemmas import starting_scope
from symq.kernel.normal import equal
from symq.kernel.rules import Strategy
from symq.kernel.signs import Scope
from symq.kernel.steps import DoesNotFollow, check_step
from symq.kernel.terms import Mean, Quantity, Tail, free, nodes, unfold

HOW_TO_ASSUME = (
    "A premise is tested, not taken on trust: give its quantities an oracle, and write "
    "by=at_points(...). To assume an equation instead, put sympy.Eq(left, right) in the "
    "given=[...] of the claim that needs it, and cite it there with by=assumption"
)


class Open(Exception):
    """A step, or the frame around some steps, that the kernel does not accept."""

    def __init__(self, why: str | SymqError, place: str, step: Statement | None = None) -> None:
        super().__init__(why)  # an error is turned into text only when this one is
        self.place, self.step = place, step


class Gap(NamedTuple):
    """A step that is left to evidence: it appeals to some, or it has a decimal and is not exact."""

    link: Statement
    step: Step
    facts: tuple[Basic, ...]
    is_framed: bool
    failure: SymqError | None = None  # why a step with a decimal is not exact


def prove(claim: Claim) -> list[Gap]:
    """The steps on which the claim still depends, given those that it cites. Raises `Open`.

    >>> prove(geometric)
    []
    """
    try:
        scope = starting_scope(claim)
        _require_unambiguous(claim)
        if any(Scope().fails(fact) for fact in scope.facts if fact not in claim.assumed):
            raise Unsupported("the statement is not shown to be defined anywhere")
        for statement in claim.statements:
            require_well_formed(statement.sides, scope.assuming(*statement.where))
        return [gap for part in claim.parts for gap in _gaps(part, scope)]
    except Open as failed:
        if claim.origin is not None and isinstance(failed.args[0], DoesNotFollow):
            raise Open(f"{failed}. {HOW_TO_ASSUME}", failed.place, failed.step) from None
        raise
    except (SymqError, RecursionError, TypeError) as error:
        raise Open(str(error), claim.place) from None


def _require_unambiguous(claim: Claim) -> None:
    sides = [statement.sides for statement in claim.statements]
    lines = [line for part in claim.parts for chain in part.chains for line in chain.lines]
    everything = sp.Tuple(*sides, *lines, *claim.given)
    require_distinct_names(everything)
    if any(str(symbol).startswith("_") for symbol in free(everything)):
        raise Unsupported("a name that starts with _ is kept for the kernel's own variables")
    if claim.is_premise:
        for statement in claim.statements:
            _require_parameters(unfold(statement.sides))


def _require_parameters(sides: Basic) -> None:
    """Each symbol of a premise must be one that its quantities depend on. Otherwise a later step
    could change the symbol and keep the quantity."""
    if sides.has(AppliedUndef):
        raise Unsupported("a premise speaks of quantities; declare them with quantity()")
    named = [node for node in nodes(sides) if isinstance(node, Quantity | Mean | Tail)]
    # An oracle is told only the declared parameters, so it cannot depend on others.
    untested = Counter(node for node in named if isinstance(node, Quantity) and not node.oracle)
    untested -= Counter(n.law for n in named if isinstance(n, Tail) and n.law.tail_oracle)
    strangers = sorted(map(str, free(sides).difference(*map(free, named))))
    if untested and strangers:
        names = ", ".join(strangers)
        raise Unsupported(
            f"no quantity of the premise depends on {names}; declare the one that does with "
            f"parameters=[{names}]"
        )


def _gaps(part: Argument, scope: Scope) -> Iterator[Gap]:
    for task in tasks(part, scope):
        for link, step in task.chain.links():
            try:
                require_defined(link.left, task.scope)
                require_defined(link.right, task.scope)
                gap = _gap(link, step, task)
            except SymqError as error:
                raise Open(error, step.place, link) from None
            if gap:
                yield gap
        if task.goal:
            _require_goal(task, task.goal)


def _gap(link: Statement, step: Step, task: Task) -> Gap | None:
    """None if the step is proved, and a gap if it is left to evidence. Otherwise it raises."""
    gap = Gap(link, step, task.scope.facts, task.goal is not None)
    if any(isinstance(reason, Evidence) for reason in step.by):
        return gap
    for strategy in (reason for reason in step.by if isinstance(reason, Strategy)):
        if any(_shows(part, link, task.scope) for part in strategy.propose(link, task.scope)):
            return None
    try:
        check_step(link, step.by, task.scope, task.hypothesis)
    except SymqError as error:
        if link.typed is None or task.goal:
            raise
        return gap._replace(failure=error)
    return None


def _shows(part: Argument, link: Statement, scope: Scope) -> bool:
    """Whether a proposed argument proves the link, with nothing taken from elsewhere."""
    if any(isinstance(r, Citation) and not isinstance(r.source, str) for r in part.reasons):
        return False
    with suppress(Open, SymqError):
        return link in part.statements and not list(_gaps(part, scope))
    return False


def _require_goal(task: Task, goal: Statement) -> None:
    shown, steps = task.chain.statements[-1], task.chain.steps
    if not RELATIONS[shown.relation] <= RELATIONS[goal.relation]:
        raise Open(f"this chain must show {goal.relation}, not {shown.relation}", steps[0].place)
    for line, end, step in zip(shown.sides, goal.sides, (steps[0], steps[-1]), strict=True):
        require_defined(end, task.scope)
        if not equal(line, end, task.scope):
            raise Open(f"the chain must have {end} at this end", step.place)
