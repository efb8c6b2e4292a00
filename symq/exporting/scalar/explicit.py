"""A formula as its author wrote it, as source code. Doubles may cancel, so a bound on the
rounding error is computed beside the value."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol

from symq.errors import Unsupported
from symq.exporting.scalar.library import Argument, Entry
from symq.exporting.scalar.names import identifiers
from symq.kernel.terms import ForAll, ProductOver, Ranged, SumOver, free, unfold
from symq.notation.code import CodePrinter

_abs = sp.Function("abs")  # which SymPy does not try to work out
_UNDERFLOW = sp.Float("1e-290")
# Each function's code, and a bound on its derivative.
_FUNCTIONS: dict[type, tuple[str, Callable[[Expr], Expr | int]]] = {
    sp.exp: ("bounded(exp({}))", sp.exp),
    sp.log: ("logarithm({})", lambda a: 1 / a),
    sp.Abs: ("abs({})", lambda a: 1),
    sp.gamma: ("gamma_of({})", lambda a: sp.gamma(a) * (_size(sp.log(a)) + 1 / a)),
    sp.erf: ("erf({})", lambda a: 2 * sp.exp(-a * a)),
    sp.erfc: ("erfc({})", lambda a: 2 * sp.exp(-a * a)),
    sp.sinh: ("bounded(sinh({}))", sp.cosh),
    sp.cosh: ("bounded(cosh({}))", sp.cosh),
    **{f: (f"{f.__name__}({{}})", lambda a: 1) for f in (sp.sin, sp.cos, sp.tanh, sp.atan)},
}


def _size(expr: Expr | int) -> Expr:
    value = sp.S(expr)
    if value.is_nonnegative:
        return value
    return -value if value.is_negative else _abs(value)


def _error(expr: Expr) -> Expr:
    """To first order, in units of rounding. The arguments count as exact."""
    if expr.is_Symbol or isinstance(expr, Indexed) or (expr.is_Integer and abs(expr) < 2**53):
        return sp.S.Zero
    if expr.is_Atom:
        return abs(expr)
    if isinstance(expr, SumOver):
        count = expr.high - expr.low + 1
        return SumOver(_error(expr.body) + count * _size(expr.body), *expr.args[1:])
    if isinstance(expr, ProductOver):
        relative = _error(expr.body) / (_size(expr.body) + _UNDERFLOW)
        return _size(expr) * SumOver(1 + relative, *expr.args[1:])
    errors = [*map(_error, expr.args)]
    if expr.is_Add:
        return sp.Add(*errors, *map(_size, expr.args if expr.args[2:] else [expr]))
    if expr.is_Mul:
        others = ([*expr.args[:k], *expr.args[k + 1 :]] for k in range(len(errors)))
        roundings = sum(factor != -1 for factor in expr.args) - 1
        passed = (error * _size(sp.Mul(*rest)) for error, rest in zip(errors, others, strict=True))
        return sp.Add(*passed, roundings * _size(expr))
    if expr.is_Pow:
        base, power = expr.args
        by_base = _size(power * expr) * errors[0] / (_size(base) + _UNDERFLOW)
        by_power = _size(expr * sp.log(_size(base) + _UNDERFLOW)) * errors[1]
        return by_base + by_power + _size(expr) + _UNDERFLOW * int(power != -1)
    if type(expr) in _FUNCTIONS:
        (argument,) = expr.args
        own = 4 * _size(expr) + _UNDERFLOW
        rounded = own * sp.Min(1, 10**16 * _size(argument))  # each is exact at 0
        return _size(_FUNCTIONS[type(expr)][1](argument)) * errors[0] + rounded
    if isinstance(expr, sp.factorial | sp.binomial):
        return _size(expr) * expr.args[0]
    return sp.Add(*errors)


class _Printer(CodePrinter):
    """For doubles, with the guards of `source/`. `lines` must run before the code that it gives."""

    functions = {
        **{function: code for function, (code, _) in _FUNCTIONS.items()},
        _abs: "abs({})",
        sp.Pow: "raised({}, {})",
        sp.factorial: "falling({0}, {0})",
        sp.binomial: "choose({}, {})",
    }

    def __init__(self, arguments: Mapping[str, Argument]) -> None:
        self.lines: list[str] = []
        self._known: dict[Expr, str] = {}  # the sums and products that are at hand
        self._arguments, self._bound, self._depth = arguments, dict[Basic, str](), 1

    def say(self, line: str) -> None:
        self.lines.append("    " * self._depth + line)

    def require(self, code: str, margin: str = "") -> None:
        self.say(f"{margin}if not ({code}):")
        self.say(f"{margin}    return nan")

    def spelled(self, expr: Basic) -> str | None:
        if isinstance(expr, Symbol):
            return self._bound.get(expr) or self._arguments[str(expr)].name
        if isinstance(expr, Indexed) and len(expr.indices) == 1:
            family = self._arguments[str(expr.base)]
            return f"entry({family.name}, {family.length}, {self(expr.indices[0])})"
        if expr.is_Integer and abs(expr) < 10**4:
            return str(expr)
        if expr.is_Atom and expr.is_real and 1e-300 < abs(expr) < 1e301:
            return repr(float(expr))
        if expr.is_Rational:
            raise Unsupported(f"{expr} is beyond the range of a double")
        if isinstance(expr, sp.Max | sp.Min):
            first, *others = expr.args
            rest = expr.func(*others, evaluate=False) if others[1:] else others[0]
            a, b = self._named(first), self._named(rest)  # languages differ on a NaN here
            return f"({type(expr).__name__.lower()}({a}, {b}) + 0 * {a} + 0 * {b})"
        if isinstance(expr, SumOver | ProductOver) and not expr.is_endless:
            name = self._known.get(expr) or self._gathered(expr)
            self._known[expr] = name
            return name
        return None

    def _named(self, expr: Expr) -> str:
        code = self(expr)
        self.say(f"part_{(number := len(self.lines))} = float({code})")
        return f"part_{number}"

    @contextmanager
    def _loop(self, expr: Ranged) -> Iterator[None]:
        low, high, *skipped = map(self._named, expr.outside)
        self.require(f"is_whole({low}) and is_whole({high})")
        number, outer, depth = len(self.lines), self._bound, self._depth
        self.say(f"for step_{number} in range(int({low}), int({high}) + 1):")
        self._depth += 1
        self.say(f"index_{number} = float(step_{number})")
        for value in skipped:
            self.say(f"if index_{number} != {value}:")
            self._depth += 1
        self._bound, known = {**outer, expr.variable: f"index_{number}"}, self._known
        self._known = {
            part: name for part, name in known.items() if expr.variable not in free(part)
        }
        yield
        self._bound, self._depth, self._known = outer, depth, known

    def _gathered(self, expr: SumOver | ProductOver) -> str:
        is_sum = isinstance(expr, SumOver)
        name = self._named(sp.Integer(not is_sum))
        with self._loop(expr):
            self.say(f"{name} {'+' if is_sum else '*'}= {self(expr.body)}")
        return f"bounded({name})"

    def define(self, step: Symbol, meaning: Expr) -> None:
        """Without subtraction it loses no digits, so only a difference needs a guard."""
        name = self._named(meaning)
        if any(
            number < 0
            for part in meaning.atoms(sp.Add)
            for number, _ in (t.as_coeff_Mul() for t in part.args)
        ):
            self.say(f"{name} = trusted({name}, 100 * ({self(_error(meaning))}))")
        self._bound[step] = name

    @contextmanager
    def case(self, condition: Basic) -> Iterator[None]:
        known, depth = dict(self._known), self._depth
        if condition is not sp.true:
            self.say(f"if {self(condition)}:")
            self._depth += 1
        yield
        self._known, self._depth = known, depth

    def check(self, condition: Basic) -> None:
        if isinstance(condition, ForAll) and not condition.is_endless:
            with self._loop(condition):
                self.check(condition.body)
        else:
            self.require(self(condition))


def _declared(symbol: Basic, argument: Argument, printer: _Printer) -> None:
    """Check what a symbol, or each entry of a family, was declared to be."""
    value = f"{argument.name}[step_0]" if argument.length else argument.name
    tests = [f"is_whole({value})" if symbol.is_integer else f"abs({value}) < inf"]
    if symbol.is_nonnegative:
        tests.append(f"{value} {'>' if symbol.is_positive else '>='} 0")
    if symbol.is_nonpositive:
        tests.append(f"{value} {'<' if symbol.is_negative else '<='} 0")
    if argument.length:
        printer.say(f"for step_0 in range({argument.length}):")
    printer.require(" and ".join(tests), margin="    " if argument.length else "")


class Scaling(NamedTuple):
    """The power of a rate that each symbol is, by its name, and that the formula is."""

    of_symbols: Mapping[str, int] = {}
    of_value: int = 0


def _rescale(scaling: Scaling, arguments: Mapping[str, Argument], printer: _Printer) -> str:
    """High powers of tiny or huge rates would leave the range of a double. Dividing by a power of
    2 near one of them costs no digit. It gives the factor that puts the result right."""
    powers = {arguments[name].name: n for name, n in scaling.of_symbols.items() if n}
    if not powers:
        return ""
    first, power = next(iter(powers.items()))
    printer.say(f"part_0 = raised(2.0, floor(log({first}) / log(2.0) / {power}))")
    for name, power in powers.items():
        printer.say(f"{name} = {name} / raised(part_0, {power})")
    return f" * raised(part_0, {scaling.of_value})" if scaling.of_value else ""


def explicit(
    name: str,
    about: str,
    formula: Expr,
    conditions: Sequence[Basic],
    number: int,
    steps: Mapping[Symbol, Expr] = {},
    scaling: Scaling = Scaling(),  # noqa: B008
) -> tuple[Entry, str]:
    """With its source. Its arguments are its symbols, in the order of their names, but for the
    `steps`, which it works out first. It gives NaN where a condition fails."""
    symbols = sorted(free(sp.Tuple(formula, *conditions)) - {*steps}, key=str)
    spelled, arguments = identifiers(map(str, symbols)), {}
    for symbol in symbols:
        own, is_family = spelled[str(symbol)], isinstance(symbol, sp.IndexedBase)
        arguments[str(symbol)] = (
            Argument(own, "array", f"{own.rstrip('_')}_length") if is_family else Argument(own)
        )
    printer, formula = _Printer(arguments), unfold(formula)
    for symbol in symbols:
        _declared(symbol, arguments[str(symbol)], printer)
    for condition in conditions:
        printer.check(unfold(condition))
    factor = _rescale(scaling, arguments, printer)
    for step, meaning in steps.items():
        printer.define(step, meaning)
    for value, condition in (
        formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]
    ):
        with printer.case(condition):
            printer.say(f"value = float({printer(value)})")
            printer.say(
                f"return trusted(value, {printer((1 + len(steps)) * _error(value))}){factor}"
            )
    signature = ", ".join(
        f"{a.name}: Array, {a.length}: int" if a.length else f"{a.name}: float"
        for a in arguments.values()
    )
    entry = Entry(name, about, [*arguments.values()], f"formula_{number}")
    return entry, "\n".join([f"def {entry.function}({signature}) -> float:", *printer.lines, ""])
