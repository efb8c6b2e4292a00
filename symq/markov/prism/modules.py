"""The variables and commands of a model's modules, put together as one chain."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.kernel.chains import Chain, Move, Variable
from symq.kernel.facts import relation
from symq.markov.description import span
from symq.markov.prism.expressions import BOOLEAN, Names, Reader, Renaming, compared
from symq.markov.prism.syntax import Fault, Node, line, nodes, word
from symq.markov.reading import MOST_MOVES, MOST_VARIABLES
from symq.notation.plain import plain
from symq.notation.prose import suggestion

_GLOBAL = ""  # the name of the module that holds the global variables


class _Module(NamedTuple):
    name: str
    body: Node
    renaming: Renaming = ()


class Command(NamedTuple):
    """One update of a command, or one of each module that takes part in an `action`."""

    move: Move
    action: str
    lines: tuple[int, ...]


_IDLE = Command(Move("idle", sp.false, sp.S.One, ()), "", ())  # since a chain needs a move


def _modules(tree: Node) -> Iterator[_Module]:
    written: dict[str, Node] = {}
    for module in nodes(tree, "module", "copy"):
        if written.setdefault(name := word(module.children[0]), module) is not module:
            raise Fault(module, f"there are two modules {name}; give each its own name")

    def resolved(module: Node, depth: int) -> tuple[Node, dict[str, str]]:
        if module.data == "module":
            return module, {}
        if (base := word(module.children[1])) not in written:
            raise Fault(module, f"there is no module {base}; {suggestion(base, written)}")
        if depth > len(written):
            raise Fault(module, f"the module {base} is a copy of itself")
        new = {word(own.children[0]): word(own.children[1]) for own in nodes(module)}
        if len(new) < len(nodes(module)):
            raise Fault(module, "a name is renamed twice; keep one")
        body, earlier = resolved(written[base], depth + 1)
        return body, new | {old: new.get(name, name) for old, name in earlier.items()}

    yield from (_Module(_GLOBAL, own) for own in nodes(tree, "global"))
    for name, module in written.items():
        body, renaming = resolved(module, 0)
        yield _Module(name, body, tuple(renaming.items()))


class Program:
    """Its `names` have the model's constants, formulas and labels already."""

    def __init__(self, tree: Node, names: Names) -> None:
        self.names, self._owners = names, dict[str, str]()
        modules = [*_modules(tree)]
        declared = [(m, own) for m in modules for own in nodes(m.body, "variable")]
        if not 0 < len(declared) <= MOST_VARIABLES:
            raise SymqError(f"it has {len(declared)} variables; give from 1 to {MOST_VARIABLES}")
        for module, declaration in declared:
            self._declare(module, declaration)
        names.in_turn("constant")
        names.in_turn("formula")
        variables, start = zip(*(self._variable(*own) for own in declared), strict=True)
        self.commands = _named([*self._composed(modules)]) or [_IDLE]
        self.chain = Chain(variables, tuple(own.move for own in self.commands), start)
        names.labels.setdefault("init", self._is_first)
        names.labels.setdefault("deadlock", self._is_stuck)

    def _is_first(self) -> Basic:
        return sp.And(
            *(relation(n, "==", k) for n, k in self.chain.point(self.chain.start).items())
        )

    def _is_stuck(self) -> Basic:
        def can_happen(move: Move) -> Basic:
            return move.when & compared(move.rate, ">", sp.S.Zero)

        return ~sp.Or(*map(can_happen, self.chain.moves))

    def _declare(self, module: _Module, declaration: Node) -> None:
        """Its range may name constants, and comes later."""
        name = self.names.reader(module.renaming).renamed(declaration.children[0])
        if module.renaming and name in self._owners:
            raise Fault(declaration, f"the module {module.name} needs a new name for {name}")
        self.names.declare(name, declaration)
        labels = BOOLEAN if nodes(declaration)[0].data == "boolean" else ()
        symbol, self._owners[name] = Symbol(name, integer=True), module.name
        self.names.variables[name] = Variable(symbol, sp.S.Zero, sp.S.One, labels)

    def _variable(self, module: _Module, declaration: Node) -> tuple[Variable, Expr]:
        """With its first value."""
        reader, (domain, *init) = self.names.reader(module.renaming), nodes(declaration)
        variable = self.names.variables[reader.renamed(declaration.children[0])]
        first = [reader.fixed(own, "bool" if variable.labels else "int") for own in init]
        if domain.data == "range":
            low, high = (reader.fixed(end, "int") for end in domain.children)
            variable = variable._replace(low=low, high=high)
        elif domain.data == "endless":
            variable = variable._replace(high=sp.oo)
        start = first[0] if first else variable.low
        if (start - variable.low).is_negative or (variable.high - start).is_extended_negative:
            fault = f"{variable.symbol} starts at {plain(start)}"
            raise Fault(declaration, f"{fault}, and its range is {span(variable)}")
        return variable, start

    def _commands(self, module: _Module) -> Iterator[Command]:
        for command in nodes(module.body, "command"):
            reader, (guard, *choices) = self.names.reader(module.renaming), nodes(command)
            action, when = reader.renamed(command.children[0]), reader.condition(guard)
            for choice in choices:
                *rate, update = nodes(choice) if choice.data == "choice" else [choice]
                move = Move(action or module.name, when, sp.S.One, ())
                if when is not sp.false:  # else its formulas need have no value
                    to = self._assignments(update, reader, module, action)
                    move = move._replace(rate=sp.Mul(*map(reader.number, rate)), to=to)
                yield Command(move, action, (line(command),))

    def _assignments(
        self, update: Node, reader: Reader, module: _Module, action: str
    ) -> tuple[tuple[Symbol, Expr], ...]:
        found: dict[Symbol, Expr] = {}
        for own in nodes(update):
            name, value = reader.renamed(own.children[0]), own.children[1]
            if (owner := self._owners.get(name)) is None:
                raise Fault(own, f"{name} is no variable; {suggestion(name, self._owners)}")
            if owner not in (module.name, _GLOBAL):
                raise Fault(own, f"{name} belongs to the module {owner}, which alone can change it")
            if owner == _GLOBAL and action:
                raise Fault(own, f"{name} is global, so a command with an action cannot change it")
            if (variable := self.names.variables[name]).symbol in found:
                raise Fault(own, f"{name} is given two values; keep one")
            found[variable.symbol] = (reader.truth if variable.labels else reader.number)(value)
        return tuple(found.items())

    def _composed(self, modules: Sequence[_Module]) -> Iterator[Command]:
        """An action needs one command from each module that has it."""
        by_action: dict[str, dict[str, list[Command]]] = {}
        for module in modules:
            for command in self._commands(module):
                own = module.name if command.action else ""
                by_action.setdefault(command.action, {}).setdefault(own, []).append(command)
        self.actions = [*filter(None, by_action)]
        groups = [[[*filter(_can_happen, own)] for own in g.values()] for g in by_action.values()]
        if (count := sum(prod(map(len, group)) for group in groups)) > MOST_MOVES:
            raise SymqError(
                f"its commands combine into {count:,} moves; the limit is {MOST_MOVES:,}"
            )
        for group in groups:
            yield from filter(_can_happen, map(_together, product(*group)))


def _can_happen(command: Command) -> bool:
    return command.move.when is not sp.false and command.move.rate != 0


def _together(commands: Sequence[Command]) -> Command:
    """Their rates multiply."""
    moves = [command.move for command in commands]
    when, rate = sp.And(*(move.when for move in moves)), sp.Mul(*(move.rate for move in moves))
    to = tuple(assignment for move in moves for assignment in move.to)
    lines = tuple(dict.fromkeys(command.lines[0] for command in commands))
    return Command(Move(moves[0].name, when, rate, to), commands[0].action, lines)


def _named(commands: Sequence[Command]) -> list[Command]:
    """Moves of one action, or of one module, are numbered."""
    counts, seen, found = Counter(own.move.name for own in commands), Counter[str](), []
    for command in commands:
        seen[name := command.move.name] += 1
        if counts[name] > 1:
            command = command._replace(move=command.move._replace(name=f"{name} {seen[name]}"))
        found.append(command)
    return found
