"""The shapes of an argument: chains of lines with reasons, and the frames around them."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.kernel.terms import Number, as_typed, native

Values = Mapping[Basic | str, Number]


@dataclass(frozen=True)
class Statement:
    """A relation between two sides. `typed` has both with their decimals marked, if any. It is made
    only `where` some conditions of its own hold, beside those of its claim."""

    left: Expr
    relation: str
    right: Expr
    typed: tuple[Expr, Expr] | None = field(default=None, compare=False, repr=False)
    where: tuple[Basic, ...] = field(default=(), repr=False)

    @property
    def sides(self) -> sp.Tuple:
        return sp.Tuple(self.left, self.right)


class Reason:
    """The reason for a step, which is written after `by=`."""


class Evidence(Reason):
    """A reason that is weaker than proof. The kernel leaves its step open."""


class Citable:
    """What a citation may name, other than the induction hypothesis and the assumptions."""

    def at(self, values: Values | None = None, **named: Number) -> Citation:
        """This claim as a reason, at given values of its symbols."""
        return Citation(self).at(values, **named)

    def times(self, factor: Number) -> Citation:
        """This claim as a reason, with both of its sides multiplied."""
        return Citation(self).times(factor)


@dataclass(frozen=True)
class Citation(Reason):
    """A known statement used in a step: a claim, the induction hypothesis, or the assumptions."""

    source: Citable | str
    values: tuple[tuple[Basic | str, Expr], ...] = ()
    number: int | None = None
    factor: Expr | None = None

    def at(self, values: Values | None = None, **named: Number) -> Citation:
        """This citation at given values of its symbols. `{mu[m]: ...}` replaces a whole family."""
        chosen = {**(values or {}), **named}
        return replace(self, values=tuple((key, native(value)) for key, value in chosen.items()))

    def form(self, number: int) -> Citation:
        """Cite only one of the statements of the source, counting from 1."""
        return replace(self, number=number)

    def times(self, factor: Number) -> Citation:
        """The step adds this multiple of the statement, where it would else replace a term."""
        return replace(self, factor=expression(factor))


hypothesis = Citation("induction hypothesis")
assumption = Citation("assumption")

By = Reason | Citable | Sequence[Reason | Citable]


@dataclass(frozen=True)
class Step:
    """A line of a chain, with its relation to the line before it and the reasons for that."""

    relation: str
    line: Expr
    by: tuple[Reason, ...]
    place: str
    stated: bool = False
    typed: Expr | None = None


class Argument:
    """What a claim returns: some statements, and the chains that lead to them."""

    @property
    def statements(self) -> list[Statement]:
        return []

    @property
    def chains(self) -> tuple[Chain, ...]:
        return ()

    @property
    def reasons(self) -> list[Reason]:
        return [reason for chain in self.chains for step in chain.steps for reason in step.by]


Proof = Argument | Sequence[Argument]


@dataclass(frozen=True)
class Chain(Argument):
    """Lines, each related to the one before it for a reason."""

    first: Expr
    steps: tuple[Step, ...] = ()
    typed: Expr | None = None
    where: tuple[Basic, ...] = ()

    def eq(self, line: Number, by: By | None = None, *, stated: bool = False) -> Chain:
        """The next line is equal. `stated` makes it part of what the claim says."""
        return self.then("==", line, by, stated)

    def gt(self, line: Number, by: By | None = None) -> Chain:
        return self.then(">", line, by)

    def ge(self, line: Number, by: By | None = None) -> Chain:
        return self.then(">=", line, by)

    def lt(self, line: Number, by: By | None = None) -> Chain:
        return self.then("<", line, by)

    def le(self, line: Number, by: By | None = None) -> Chain:
        return self.then("<=", line, by)

    def then(
        self, relation: str, line: Number, by: By | None = None, stated: bool = False
    ) -> Chain:
        caller = sys._getframe(1)
        while caller.f_code.co_filename == __file__ and caller.f_back:
            caller = caller.f_back
        place = f"{caller.f_code.co_filename}:{caller.f_lineno}"
        reasons = tuple(dict.fromkeys(map(_reason, by if isinstance(by, list | tuple) else [by])))
        step = Step(relation, expression(line), reasons, place, stated, as_typed(line))
        return replace(self, steps=(*self.steps, step))

    @property
    def lines(self) -> list[Expr]:
        return [self.first, *(step.line for step in self.steps)]

    def _between(self, start: int, relation: str, end: int) -> Statement:
        left, right = self.lines[start], self.lines[end]
        marked = [self.typed, *(step.typed for step in self.steps)]
        if marked[start] is None and marked[end] is None:
            return Statement(left, relation, right)
        return Statement(left, relation, right, (marked[start] or left, marked[end] or right))

    def links(self) -> Iterator[tuple[Statement, Step]]:
        for number, step in enumerate(self.steps):
            yield self._between(number, step.relation, number + 1), step

    @property
    def statements(self) -> list[Statement]:
        """The first line against each stated line, and against the last."""
        found, relation = [], "=="
        for number, step in enumerate(self.steps, start=1):
            relation = _composed(relation, step)
            if step.stated or number == len(self.steps):
                found.append(replace(self._between(0, relation, number), where=self.where))
        if not found:
            raise SymqError(f"the chain that starts at {self.first} has no step; add .eq(...)")
        return found

    @property
    def chains(self) -> tuple[Chain, ...]:
        return (self,)


def _composed(relation: str, step: Step) -> str:
    """How a is related to c, given how it is to b, and the step from b to c."""
    if "==" in (relation, step.relation):
        return step.relation if relation == "==" else relation
    if relation[0] != step.relation[0] or relation == "!=":
        raise SymqError(f"{step.place}: a chain cannot both rise and fall")
    return min(relation, step.relation, key=len)  # one strict step makes it strict


@dataclass(frozen=True)
class Frame(Argument):
    """One statement, which follows from its chains by a theorem."""

    left: Expr
    relation: str
    right: Expr

    @property
    def statements(self) -> list[Statement]:
        return [Statement(self.left, self.relation, self.right)]


@dataclass(frozen=True)
class Induction(Frame):
    """A proof by induction. Its step is from n to n + 1, or if downward from n + 1 to n."""

    on: Symbol
    start: Expr
    is_downward: bool
    base: Chain
    step: Chain

    @property
    def chains(self) -> tuple[Chain, ...]:
        return self.base, self.step


@dataclass(frozen=True)
class Uniqueness(Frame):
    """Two functions of `variable` are equal because their transforms in `dual` are."""

    variable: Symbol
    dual: Symbol
    below: Expr | None
    proof: Chain
    above: Expr | None = None

    @property
    def chains(self) -> tuple[Chain, ...]:
        return (self.proof,)


@dataclass(frozen=True)
class SameDerivative(Frame):
    """Two functions of `variable` have equal derivatives, and equal values at `point`."""

    variable: Symbol
    point: Expr
    slope: Chain
    value: Chain

    @property
    def chains(self) -> tuple[Chain, ...]:
        return self.slope, self.value


@dataclass(frozen=True)
class Squeeze(Frame):
    """A function has a limit because it lies between two that have it."""

    bounds: tuple[Chain, Chain]
    limits: tuple[Chain, Chain]
    beyond: Expr

    @property
    def chains(self) -> tuple[Chain, ...]:
        return *self.bounds, *self.limits


@dataclass(frozen=True)
class Eventually(Frame):
    """A limit keeps a bound that its terms meet from some point on."""

    limit: Chain
    bound: Chain
    beyond: Expr

    @property
    def chains(self) -> tuple[Chain, ...]:
        return self.limit, self.bound


@dataclass(frozen=True)
class Pathwise(Frame):
    """Of two times, the one that is never the larger has the smaller tail."""

    proof: Chain

    @property
    def chains(self) -> tuple[Chain, ...]:
        return (self.proof,)


@dataclass(frozen=True)
class Recursion(Frame):
    """A definition of the tail of X_{n+1} in terms of X_n."""


@dataclass(frozen=True)
class Observation(Argument):
    """A statement in words, which an experiment tests."""

    text: str
    by: Evidence

    @property
    def reasons(self) -> list[Reason]:
        return [self.by]


def expression(line: Number) -> Expr:
    """A line of a derivation as an expression of the kernel. Anything else is refused.

    >>> expression(0.5 * x)
    x/2
    """
    if isinstance(line, str) or not isinstance(line := native(line), Expr):
        raise SymqError(f"a line must be a SymPy expression, not {line!r}")
    return line


def _reason(by: object) -> Reason:
    if isinstance(by, Citable):
        return Citation(by)
    if isinstance(by, Reason):
        return by
    mend = (
        "write by=rules.algebra or another rule, by= a claim, by=assumption for an equation in "
        "given=[...], or by=at_points(...) to test a premise"
    )
    if by is None:
        raise SymqError(f"the step has no reason; {mend}")
    if isinstance(by, str):
        raise SymqError(f"by={by!r} is text, and a reason has no quotes; {mend}")
    raise SymqError(f"by={by!r} is neither a rule of the kernel, a claim nor an experiment; {mend}")


def chain(first: Number, where: Iterable[Basic] = ()) -> Chain:
    """Start a calculation; go on with `.eq(line, by=reason)`. It is made `where` conditions hold.

    >>> chain(s + 1).gt(s, by=rules.signs).ge(0, by=rules.signs).statements
    [Statement(left=s + 1, relation='>', right=0)]
    """
    conditions = tuple(map(native, where))
    if not all(isinstance(own, sp.logic.boolalg.Boolean) for own in conditions):
        raise SymqError(f"`where` takes conditions such as j <= M, not {conditions}")
    return Chain(expression(first), typed=as_typed(first), where=conditions)


def induction(
    left: Number,
    right: Number,
    *,
    on: Symbol,
    base: Chain,
    step: Chain,
    relation: str = "==",
    start: Number | None = None,
    down_from: Number | None = None,
) -> Induction:
    """Prove that left is in `relation` to right. The step may cite `hypothesis`.

    It runs up from `start`, which is the least value of `on` unless given, with a step that shows
    the case on + 1. With `down_from`, the step shows the case `on` from the case on + 1.

    >>> induction(2**n, n, relation=">", on=n, base=..., step=...).statements
    [Statement(left=2**n, relation='>', right=n)]
    """
    if not (isinstance(on, Symbol) and on.is_integer):
        raise SymqError(f"induction on {on} needs an integer symbol")
    if relation not in ("==", "<", "<=", ">", ">="):
        raise SymqError(f"relation={relation!r} should be one of ==, <, <=, > and >=")
    if start is not None and down_from is not None:
        raise SymqError("an induction has a start or a down_from, not both")
    first = start if down_from is None else down_from
    if first is None and not on.is_nonnegative:
        raise SymqError(f"induction on {on} needs a start, or a symbol declared non-negative")
    if first is None:
        first = 1 if on.is_positive else 0
    sides = expression(left), relation, expression(right)
    return Induction(*sides, on, expression(first), down_from is not None, base, step)


def same_transform(
    left: Number,
    right: Number,
    variables: Sequence[Symbol],
    proof: Chain,
    *,
    below: Number | None = None,
    above: Number | None = None,
) -> Uniqueness:
    """Prove left = right from their transforms; `variables` is (x, s), or (n, z) for sequences.

    The proof runs from the transform of `left` to that of `right`, for all s > 0 or z in [0, 1),
    or only those less than `below`. For functions that may grow, take s greater than `above`.

    >>> same_transform(tail(X(), t), sp.exp(-t), (t, s), proof=...).statements
    [Statement(left=Tail(X, t), relation='==', right=exp(-t))]
    """
    variable, dual = variables
    if above is not None and (below is not None or variable.is_integer):
        raise SymqError("`above` is for a Laplace transform, and does not go with `below`")
    if below is None and variable.is_integer:
        below = 1
    below = None if below is None else expression(below)
    above = None if above is None else expression(above)
    sides = expression(left), "==", expression(right)
    return Uniqueness(*sides, variable, dual, below, proof, above)


def same_derivative(
    left: Number, right: Number, variable: Symbol, *, at: Number, slope: Chain, value: Chain
) -> SameDerivative:
    """Prove left = right. `slope` joins their derivatives, and `value` their values `at`.

    >>> same_derivative(sp.log(s**2), 2 * sp.log(s), s, at=1, slope=..., value=...).statements
    [Statement(left=log(s**2), relation='==', right=2*log(s))]
    """
    sides = expression(left), "==", expression(right)
    return SameDerivative(*sides, variable, expression(at), slope, value)


def squeeze(
    left: Number,
    right: Number,
    *,
    bounds: Sequence[Chain],
    limits: Sequence[Chain],
    beyond: Number = 0,
) -> Squeeze:
    """Prove limit(f, x) = right.

    The two `bounds` run from f down to g and from f up to h, for x above `beyond`. The two
    `limits` run from limit(g, x) and from limit(h, x) to `right`.

    >>> squeeze(limit(sp.sin(s) / s, s), 0, bounds=[..., ...], limits=[..., ...]).statements
    [Statement(left=limit(sin(s)/s, s), relation='==', right=0)]
    """
    if len(bounds) != 2 or len(limits) != 2:
        raise SymqError("a squeeze takes a lower and an upper bound, and the limit of each")
    sides = expression(left), "==", expression(right)
    return Squeeze(*sides, (bounds[0], bounds[1]), (limits[0], limits[1]), expression(beyond))


def in_the_limit(limit: Chain, bound: Chain, *, beyond: Number = 0) -> Eventually:
    """Prove a <= b, or a >= b. `limit` runs from limit(f, n) to a, and `bound` from f to b, for
    n above `beyond`.

    >>> value = chain(limit(1 / s, s)).eq(0, by=rules.limit_laws)
    >>> in_the_limit(value, chain(1 / s).gt(-t, by=rules.signs)).statements
    [Statement(left=0, relation='>=', right=-t)]
    """
    way = bound.statements[-1].relation
    if way not in ("<", "<=", ">", ">="):
        raise SymqError("in_the_limit: the bound must be a chain of inequalities")
    sides = limit.lines[-1], way[0] + "=", bound.lines[-1]
    return Eventually(*sides, limit, bound, expression(beyond))


def on_every_path(left: Number, right: Number, proof: Chain) -> Pathwise:
    """Order two tails at one point. `proof` runs from the value of one time to that of the other.

    >>> from symq import random_time
    >>> first, both = (random_time("T", "T", "", value=own)() for own in (mu[1], mu[1] + mu[2]))
    >>> proof = chain(mu[1]).lt(mu[1] + mu[2], by=rules.signs)
    >>> on_every_path(tail(first, t), tail(both, t), proof).relation
    '<='
    """
    way = proof.statements[-1].relation
    return Pathwise(expression(left), way[0] + "=", expression(right), proof)


def recursion(left: Number, right: Number) -> Recursion:
    """Define `tail(X(n + 1), x)` as the integrated tail of X(n).

    >>> from symq import random_time
    >>> T = random_time("T", "T_#1", "the n-th integrated tail", [n])
    >>> recursion(tail(T(n + 1), t), integral(tail(T(n), y), (y, t, oo)) / expectation(T(n))).left
    Tail(T(n + 1), t)
    """
    return Recursion(expression(left), "==", expression(right))


def observation(text: str, by: Evidence | None = None) -> Observation:
    """A statement in words, with the experiment that tests it.

    >>> observation("The departures are Poisson.", by=Evidence()).text
    'The departures are Poisson.'
    """
    if not isinstance(by, Evidence):
        raise SymqError("an observation is tested by an experiment; write by= its function")
    return Observation(inspect.cleandoc(text), by)
