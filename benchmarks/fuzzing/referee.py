"""Evaluates a statement's syntax tree in mpmath. It imports nothing of symq, SymPy or FLINT."""

import ast
import operator
import random
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

import mpmath
from mpmath import mpf

from fuzzing.statements import COUNTS, Statement

mp = mpmath.mp.clone()
mp.dps = 40
Values = Mapping[str, mpf]
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
_SIGNS = {ast.Eq: {0}, ast.Lt: {-1}, ast.LtE: {-1, 0}, ast.Gt: {1}, ast.GtE: {0, 1}}
_INDICES = range(-10, 30)  # of the entries of the family
_NUMBERS = [Fraction(n, 4) for n in (-12, -8, -4, -2, -1, 0, 1, 2, 3, 4, 8, 12, 20, 160)]


class NoValue(Exception):
    """It is undefined here, or diverges, or this arithmetic cannot tell."""


def number(text: str) -> mpf:
    exact = Fraction(text)
    return mp.mpf(exact.numerator) / exact.denominator


def _real(value: mpf) -> mpf:
    if not isinstance(value, mp.mpf) or not mp.isfinite(value):
        raise NoValue
    return value


def _counting(function: Callable[..., mpf]) -> Callable[..., mpf]:
    return lambda top, *rest: function(top, *rest) if top >= 0 else mp.nan


_FUNCTIONS: dict[str, Callable[..., mpf]] = {
    "exp": lambda x: mp.exp(x) if x < 10**9 else mp.nan,
    "log": mp.log,
    "sqrt": mp.sqrt,
    "abs": abs,
    "max": max,
    "min": min,
    "Gamma": mp.gamma,
    "factorial": _counting(mp.factorial),
    # To SymPy, and so in a derivation file, binomial(x, 1) is x whatever its sign.
    "binomial": lambda top, k: top if k == 1 else _counting(mp.binomial)(top, k),
    "sin": mp.sin,
    "floor": lambda x: mp.floor(x + mp.mpf(10) ** (8 - mp.dps)),  # 3 * (1/3) may fall short of 1
    "rising": lambda x, n: mp.rf(x, n) if n >= 0 else mp.nan,
    "besseli": mp.besseli,
    "lowergamma": lambda a, x: mp.gammainc(a, 0, x) if a > 0 and x >= 0 else mp.nan,
    "uppergamma": lambda a, x: mp.gammainc(a, x) if x > 0 or (x == 0 and a > 0) else mp.nan,
}


def value(node: ast.expr, at: Values) -> mpf:
    try:
        return _real(_value(node, at))
    except (ZeroDivisionError, ValueError, OverflowError):
        raise NoValue from None


def _value(node: ast.expr, at: Values) -> mpf:
    match node:
        case ast.Constant(whole):
            return mp.mpf(whole)
        case ast.Name("pi"):
            return +mp.pi
        case ast.Subscript(ast.Name(family), index):
            return at.get(f"{family}[{int(value(index, at))}]", mp.nan)
        case ast.Name(name):
            return at[name]
        case ast.UnaryOp(_, operand):
            return -value(operand, at)
        case ast.BinOp(left, ast.Div(), right):
            if (
                abs(below := value(right, at)) < mp.mpf(10) ** (8 - mp.dps)
                and isinstance(right, ast.BinOp)
                and type(right.op) in (ast.Add, ast.Sub)
            ):
                raise NoValue
            return value(left, at) / below
        case ast.BinOp(left, ast.Pow(), right):
            return value(left, at) ** value(right, at)
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](value(left, at), value(right, at))
        case ast.Call(ast.Name(name), arguments) if name in _FUNCTIONS:
            return _FUNCTIONS[name](*(value(argument, at) for argument in arguments))
        case ast.Call(ast.Name(name), [body, ast.Name(variable), *rest]):
            ends = [mp.inf if ast.unparse(end) == "oo" else value(end, at) for end in rest]
            point = [at[variable]] if name == "diff" and len(rest) < 2 else []
            return _BINDERS[name](lambda x: value(body, {**at, variable: mp.mpf(x)}), *ends, *point)
    raise NotImplementedError(ast.unparse(node))


Function = Callable[[mpf], mpf]


def _sum(term: Function, low: mpf, high: mpf) -> mpf:
    if high != mp.inf:
        return mp.fsum(map(term, range(int(low), int(high) + 1)))
    terms = [term(low + k) for k in range(20)]
    largest, most, negligible = max(map(abs, terms)), 10 * mp.dps, mp.mpf(10) ** (8 - mp.dps)
    while len(terms) < most and max(map(abs, terms[-5:])) > negligible * largest:
        terms.append(term(low + len(terms)))
        largest = max(largest, abs(terms[-1]))
    if len(terms) < most:
        return mp.fsum(terms)
    if all(terms[-3:]) and abs(ratio := terms[-1] / terms[-2]) < 1 - 1e-9:
        if abs(terms[-2] / terms[-3] - ratio) < negligible:  # a slow geometric series
            return mp.fsum(terms) + terms[-1] * ratio / (1 - ratio)
    far, further = (term(n) * n**2 for n in (10**6, 10**7 + 1))
    if not (far and abs(further / far - 1) < 1e-3):
        raise NoValue
    return mp.nsum(term, [low, mp.inf])  # like 1/k^2, which extrapolation sums well


def _integral(body: Function, low: mpf, high: mpf) -> mpf:
    if high == mp.inf and abs(body(mp.mpf(10**5))) > 1e-30:
        raise NoValue
    cuts = [cut for cut in range(-8, 9) if low < cut < high]  # corners are at whole numbers
    with mp.workdps(22):
        found, error = mp.quad(body, [low, *cuts, high], error=True, maxdegree=6)
    return found if error < 1e-18 * max(1, abs(found)) else mp.nan


def _derivative(body: Function, order: mpf, point: mpf) -> mpf:
    return body(point) * 0 + mp.diff(body, point, int(order)) if order >= 0 else mp.nan


def _limit_at(body: Function, point: mpf) -> mpf:
    """From those sides on which the body has values."""
    found, digits = [], mp.dps
    for way in (1, -1):
        with suppress(NoValue), mp.workdps(6 * digits):
            found += [body(point + way * mp.mpf(10) ** -(digits + more)) for more in (10, 20)]
    is_settled = found and max(found) - min(found) < 1e-20 * max(1, abs(found[0]))
    return mp.chop(found[-1], mp.mpf(10) ** -digits) if is_settled else mp.nan


def _limit(body: Function, point: mpf | None = None) -> mpf:
    if point is not None:
        return _limit_at(body, point)
    with mp.workdps(90):
        far, further = body(mp.mpf(10) ** 30), body(mp.mpf(10) ** 40)
    return further if abs(far - further) < 1e-20 * max(1, abs(far)) else mp.nan


_BINDERS: dict[str, Callable[..., mpf]] = {
    "sum": _sum,
    "product": lambda term, low, high: mp.fprod(map(term, range(int(low), int(high) + 1))),
    "integral": _integral,
    "diff": _derivative,
    "limit": _limit,
}


def holds(relation: ast.Compare, at: Values, tolerance: float = 1e-16) -> bool | None:
    """None if the sides are too close for a strict inequality to be told."""
    left, right = value(relation.left, at), value(relation.comparators[0], at)
    allowed = _SIGNS[type(relation.ops[0])]
    if abs(left - right) <= tolerance * max(1, abs(left), abs(right)) and left != right:
        return True if 0 in allowed else None
    return int(mp.sign(left - right)) in allowed


def _names(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _on_symbols(statement: Statement) -> list[ast.Compare]:
    """The conditions on neither the family nor a bound name."""
    return [c for c in statement.conditions if not _names(c) & {"p", "k", "t"}]


def _allows(statement: Statement, at: Values, index: int, entry: mpf) -> bool:
    """Whether an entry of the family meets the conditions, or its index is outside their range."""
    there = {**at, "k": mp.mpf(index), f"p[{index}]": entry}
    on_index = [c for c in statement.conditions if "k" in _names(c) and "p" not in _names(c)]
    on_entry = [c for c in statement.conditions if "p" in _names(c)]
    return not all(holds(c, there) for c in on_index) or all(holds(c, there) for c in on_entry)


def _with_entries(statement: Statement, at: Values, source: random.Random) -> dict[str, mpf]:
    """The point, with a value for each entry of the family that it lacks."""
    found = dict(at)
    for index in _INDICES if "p" in _names(statement.tree) else ():
        draws = (mp.mpf(float(source.choice(_NUMBERS))) for _ in range(60))
        allowed = (entry for entry in draws if _allows(statement, at, index, entry))
        found.setdefault(f"p[{index}]", next(allowed, mp.nan))
    return found


def _points(statement: Statement, source: random.Random) -> Iterator[dict[str, mpf]]:
    """The first few lie on the closed ends of ranges."""
    conditions = _on_symbols(statement)
    equations = [c for c in conditions if isinstance(c.ops[0], ast.Eq)]
    ends = [c for c in conditions if isinstance(c.ops[0], ast.LtE | ast.GtE)]
    for trial in range(40):
        at = {}
        for name in statement.symbols:
            chosen = source.choice(
                [*_NUMBERS, *(Fraction(source.randint(-60, 140), 64) for _ in range(20))]
            )
            at[name] = mp.mpf(source.randint(0, 9) if name in COUNTS else float(chosen))
        for condition in (*equations, *ends[trial // 2 : trial // 2 + 1]):
            symbol, formula = sorted(
                [condition.left, *condition.comparators],
                key=lambda n: not isinstance(n, ast.Name),
            )
            at[ast.unparse(symbol)] = value(formula, at)
        yield _with_entries(statement, at, source)


def fails_at(
    statement: Statement, at: Values, tolerance: float = 1e-16, tie: bool | None = None
) -> bool | None:
    """None if the point breaks a condition, or if a side has no value there."""
    try:
        if not all(holds(condition, at, 1e-9) for condition in _on_symbols(statement)):
            return None
        entries = ((index, at.get(f"p[{index}]", mp.nan)) for index in _INDICES)
        if not all(mp.isnan(x) or _allows(statement, at, index, x) for index, x in entries):
            return None
        verdict = holds(statement.tree, at, tolerance)
    except NoValue:
        return None
    return tie if verdict is None else not verdict


def confirms(statement: Statement, values: Mapping[str, str]) -> bool:
    """Whether it fails at a given point. Beside exp(1000) an error may be too small to see, so the
    point is also moved in to 40, with more digits, and each symbol in turn to 1. A symbol that
    cancels has any value."""
    is_fixed = re.search(r"integral|limit\(.*, t\)", str(statement))  # in its precision
    for digits, reach in [(40, mp.inf), (40 if is_fixed else 1000, 40)]:
        with mp.workdps(digits):
            at = {name: number(values.get(name, "1")) for name in statement.symbols}
            at = {name: mp.mpf(max(-reach, min(x, reach))) for name, x in at.items()}
            at |= {name: number(text) for name, text in values.items() if name.startswith("p[")}
            at = _with_entries(statement, at, random.Random(0))
            tolerance = 1e-17 if is_fixed else mp.mpf(10) ** (10 - digits)
            points = [at, *(at | {name: mp.one} for name in statement.symbols)]
            if any(fails_at(statement, p, tolerance, tie=p is at) for p in points):
                return True
    return False


def counterexample(statement: Statement, seed: int) -> dict[str, mpf] | None:
    """Integrals and series are slow, so they are tried at fewer points."""
    patience = 6 if "oo" in str(statement) or "integral" in str(statement) else 40
    for at in _points(statement, random.Random(seed)):
        if found := fails_at(statement, at):
            return at
        if not (patience := patience - (found is not None)):
            break
    return None
