"""A form without subtraction, as source code for its logarithm."""

import re

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol

from symq.formulas import lam, mu, queues, stable, x
from symq.kernel.terms import ProductOver, Quantity, SumOver, nodes, rebuild
from symq.notation import order
from symq.notation.code import CodePrinter

_PRIMITIVES = {
    stable.p: "p[{0} - 1]",
    stable.H: "log_H(law, {0}, {1})",
    stable.T: "log_T(law, {0}, {1})",
    stable.exp_tail: "log_poisson_tail({0}, lam * x)",
    queues.D: "log_between(mu, c * mu - lam, x)",
}
# Two of them are computed without an exponential factor, which then joins the others.
_GROWTH = {stable.p: -mu[1], stable.exp_tail: lam}


class _Parameters(CodePrinter):
    """Arithmetic of the parameters, with the rates read from the law's array."""

    def spelled(self, expr: Basic) -> str | None:
        if isinstance(expr, Indexed):
            return f"law[{self(expr.indices[0] + 4)}]"
        if isinstance(expr, Symbol):
            return "lam" if expr == lam else str(expr)
        return None


_plain = _Parameters()


def _in_primitives(expr: Expr) -> Expr:
    if type(expr) in _PRIMITIVES:
        return expr * sp.exp(_GROWTH.get(type(expr), 0) * x)
    if isinstance(expr, Quantity):
        return _in_primitives(expr.unfolded())
    return rebuild(expr, _in_primitives)


def _is_plain(expr: Expr) -> bool:
    """Arithmetic of the parameters, which cannot overflow."""
    return all(
        node.is_Atom or node.is_Add or node.is_Mul or isinstance(node, Indexed | sp.IndexedBase)
        or (node.is_Pow and node.exp == -1)
        for node in nodes(expr)
    )  # fmt: skip


class _Logarithm:
    """`lines` must run before the code that `of` returns, and `arrays` before all."""

    def __init__(self) -> None:
        self.arrays: list[str] = []
        self.lines: list[str] = []
        self._known: dict[Expr, str] = {}

    def of(self, expr: Expr, rate: Expr = sp.S.Zero) -> str:
        """Of expr times exp(rate x). Rates are added before they meet x, lest that cancel."""
        if expr.is_Add and not _is_plain(expr):
            first, *others = order.terms(expr)
            return f"log_add({self.of(first, rate)}, {self.of(sp.Add(*others), rate)})"
        if isinstance(expr, SumOver | ProductOver) and (rate == 0 or expr.has(sp.exp)):
            return self._known.get(expr) or self._ranged(expr, rate)
        factors = list(sp.ordered(sp.Mul.make_args(expr)))
        rate += sp.Add(*(f.args[0] / x for f in factors if isinstance(f, sp.exp)))
        factors = [f for f in factors if not isinstance(f, sp.exp)]
        if inner := next((f for f in factors if f.has(sp.exp)), None):
            factors.remove(inner)
            return " ".join([self.of(inner, rate), *self._signed(factors)])
        decay = [] if rate == 0 else [f"- ({_plain(-rate)}) * x"]
        return " ".join([*self._signed(factors), *decay]).removeprefix("+ ") or "0.0"

    def _signed(self, factors: list[Expr]) -> list[str]:
        terms = []
        for count in [f.base.args[0] for f in factors if f.is_Pow and f.base.func is sp.factorial]:
            powers = [f for f in factors if f.is_Pow and f.exp == count]
            terms.append(
                f"+ log_term({_plain(count)}, {_plain(sp.Mul(*(f.base for f in powers)))})"
            )
            factors = [f for f in factors if f not in (*powers, 1 / sp.factorial(count))]
        if (rest := sp.Mul(*filter(_is_plain, factors))) != 1:
            terms.append(f"+ log({_plain(sp.together(rest))})")
        for factor in (factor for factor in factors if not _is_plain(factor)):
            base, power = factor.as_base_exp()
            if type(base) in _PRIMITIVES:
                code = _PRIMITIVES[type(base)].format(*map(_plain, base.args))
            else:
                code = f"({self.of(base)})"
            terms.append({1: "+", -1: "-"}.get(power, f"+ ({_plain(power)}) *") + f" {code}")
        return terms

    def _ranged(self, expr: SumOver | ProductOver, rate: Expr) -> str:
        index, low, count = map(_plain, (expr.variable, expr.low, expr.high - expr.low + 1))
        span, outer = f"for {index} in range({low}, {_plain(expr.high + 1)})", self.lines
        self.lines = []
        term, inner, self.lines = self.of(expr.body, rate), self.lines, outer
        number = len(self._known) + 1
        name, terms = f"part_{number}", f"terms_{number}"
        self._known[expr] = name
        if isinstance(expr, ProductOver):
            self.lines.append(f"{name} = sum({term} {span})")
            return name
        self.arrays.append(f"{terms} = zeros({count})")
        if inner:
            last = f"{terms}[{_plain(expr.variable - expr.low)}] = {term}"
            self.lines += [f"{span}:", *(f"    {line}" for line in (*inner, last))]
        else:
            self.lines.append(f"{terms}[0:{count}] = [{term} {span}]")
        self.lines.append(f"{name} = log_sum({terms}, {count})")
        return name


def log_function(name: str, expr: Expr, parameters: dict[Symbol, str]) -> str:
    """Of a law and a time x. `parameters` says where its array has each."""
    written, printer = _in_primitives(expr), _Logarithm()
    result = printer.of(written)
    lines = ["p = phases(law, x)"] if expr.has(stable.p) else []
    lines += [*printer.arrays, *printer.lines, f"return {result}"]
    used = re.findall(r"\w+", " ".join(lines))
    lines[:0] = (f"{_plain(s)} = {place}" for s, place in parameters.items() if _plain(s) in used)
    return "\n    ".join([f"def {name}(law: Array, x: float) -> float:", *lines]) + "\n"
