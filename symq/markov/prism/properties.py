"""The properties that ask for a number, as questions about a chain."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.chains import Outset, Question, where
from symq.markov.prism.expressions import Reader
from symq.markov.prism.modules import Program
from symq.markov.prism.syntax import Fault, Node, nodes, word
from symq.notation.plain import plain
from symq.notation.prose import counted, suggestion


class _Rewards(NamedTuple):
    """Both are per unit of time."""

    of_states: Expr
    of_moves: Expr


class Properties:
    """Of a program with these structures of `rewards`."""

    def __init__(self, program: Program, rewards: Sequence[Node]) -> None:
        self._program, self._outset = program, Outset(program.chain.start)
        self._rewards, self._by_name = [*map(self._read, rewards)], dict[str, _Rewards]()
        for written, own in zip(rewards, self._rewards, strict=True):
            if (name := word(written.children[0])) in self._by_name:
                raise Fault(written, f'there are two rewards "{name}"; give each its own name')
            self._by_name |= {name: own} if name else {}

    def _read(self, structure: Node) -> _Rewards:
        return _Rewards(
            sp.Add(*map(self._item, nodes(structure, "of_states"))),
            sp.Add(*map(self._flow, nodes(structure, "of_moves"))),
        )

    def question(self, entry: Node) -> tuple[str, Question]:
        """With the method of a chain that it is most like."""
        (query,), reader = nodes(entry), self._program.names.reader()
        if query.data == "long_run":
            return "probability", Question("mean", where(reader.condition(query.children[0])))
        if query.data == "reward":
            question = self._reward(query, reader)
            return "mean" if question.kind in ("mean", "at") else "accumulated", question
        *before, bound, goal = query.children
        holds = reader.condition(before[0]) if before else sp.true
        first, last = _interval(cast(Node, bound), reader) if bound else (sp.S.Zero, sp.oo)
        return "chance", self._until(holds, reader.condition(goal), first, last, reader)

    def _until(
        self, holds: Basic, goal: Basic, first: Expr, last: Expr, reader: Reader
    ) -> Question:
        stop, outset = goal | reader.opposite(holds), self._outset
        if first == last and holds is sp.true:
            return Question("at", where(goal), time=last, outset=outset)
        if first != 0:
            span = last if last is sp.oo else last - first
            return Question("later", where(holds), goal, stop, span, outset, delay=first)
        if last is sp.oo:
            return Question("chance", sp.S.Zero, goal, stop, outset=outset)
        return Question("at", where(goal), stop=stop, time=last, outset=outset)

    def _reward(self, query: Node, reader: Reader) -> Question:
        *choice, gain = nodes(query)
        (of_states, of_moves), outset = self._structure(query, choice, reader), self._outset
        if gain.data == "at":
            return Question("at", of_states, time=_time(gain.children[0], reader), outset=outset)
        rate = of_states + of_moves
        if gain.data == "mean":
            return Question("mean", rate)
        if gain.data == "over":
            return Question("over", rate, time=_time(gain.children[0], reader), outset=outset)
        if gain.data == "for_ever":
            return Question("total", rate, outset=outset)
        goal = reader.condition(gain.children[0])
        return Question("total", rate, goal, goal, outset=outset, must_end=rate != 1)

    def _structure(self, query: Node, choice: Sequence[Node], reader: Reader) -> _Rewards:
        """It is named, or numbered, or else it is the first."""
        if choice and choice[0].data == "labelled":
            if (name := word(choice[0].children[0])) not in self._by_name:
                hint = suggestion(name, self._by_name) if self._by_name else "none has a name"
                raise Fault(query, f'there are no rewards "{name}"; {hint}')
            return self._by_name[name]
        number = reader.fixed(choice[0], "int") if choice else sp.S.One
        if not number.is_Integer or not 1 <= number <= len(self._rewards):
            known = counted(len(self._rewards), "structure")
            raise Fault(
                query, f"there are no rewards number {plain(number)}; the model has {known}"
            )
        return self._rewards[number - 1]

    def _item(self, item: Node, when: Basic = sp.true, rate: Expr = sp.S.One) -> Expr:
        reader, (guard, value) = self._program.names.reader(), nodes(item)
        return where(when & reader.condition(guard), rate * reader.number(value))

    def _flow(self, item: Node) -> Expr:
        """A reward for a move is earned at the rate of that move."""
        action = word(item.children[0])
        if action and action not in (known := self._program.actions):
            raise Fault(item, f"there is no action {action}; {suggestion(action, known)}")
        moves = (own.move for own in self._program.commands if own.action == action)
        return sp.Add(*(self._item(item, move.when, move.rate) for move in moves))


def _time(node: object, reader: Reader) -> Expr:
    if (time := reader.fixed(cast(Node, node))).is_negative:
        raise Fault(cast(Node, node), f"a time is {plain(time)}; it cannot be negative")
    return time


def _interval(bound: Node, reader: Reader) -> tuple[Expr, Expr]:
    sign, times = str(bound.children[0]), [_time(own, reader) for own in nodes(bound)]
    if sign in ("<", ">") and times == [0]:
        raise Fault(bound, f"the bound {sign}0 is not read; write {sign}=0")
    first = sp.S.Zero if sign.startswith("<") else times[0]
    last = sp.oo if sign.startswith(">") else times[-1]
    if (last - first).is_negative:
        raise Fault(bound, "the interval ends before it starts")
    return first, last
