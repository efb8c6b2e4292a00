"""Expressions as LaTeX, in the papers' notation and in a form that the grammar reads."""

import re
from collections.abc import Sequence
from functools import lru_cache

import sympy as sp
from mpmath.libmp import prec_to_dps
from sympy import Basic, Expr, Indexed, Symbol

from symq.kernel.states import OnStates, Placed, Ways
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    ForAll,
    IntegralOver,
    LimitAt,
    Maximum,
    Mean,
    ProductOver,
    Quantity,
    SumOver,
    Tail,
    Varied,
    free,
    native,
)
from symq.notation import order
from symq.notation.choices import Choice
from symq.notation.plain import averaged, distinct_entries, is_long, opened
from symq.notation.prose import ACCENTS, GREEK, escape, is_math

RELATIONS = {"==": "=", "!=": r"\neq", "<": "<", ">": ">", "<=": r"\le", ">=": r"\ge", "~": r"\sim"}
_GAMMAS = {"gamma": "Gamma", "uppergamma": "Gamma", "lowergamma": "gamma"}
_TALL = re.compile(r"\\(frac|sum|prod|int|binom|left)")


def latex(expr: Expr) -> str:
    r"""
    >>> mu, lam, s = sp.symbols("mu lambda s")
    >>> print(latex(mu / (s - lam + mu)))
    \frac{\mu}{\mu - \lambda + s}
    """
    return _latex(expr) if isinstance(expr, Basic) else rf"\text{{{escape(str(expr))}}}"


@lru_cache(maxsize=1 << 14)
def _latex(expr: Basic) -> str:
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        expr = native(expr)
    if isinstance(expr, sp.LessThan) and isinstance(expr.rhs, Ways):
        return _placed(expr.rhs)
    if isinstance(expr, sp.Rel):
        return f"{latex(expr.lhs)} {RELATIONS[expr.rel_op]} {latex(expr.rhs)}"
    if isinstance(expr, sp.And):
        return r" \text{ and } ".join(sorted(map(latex, expr.args)))
    if isinstance(expr, sp.Or):
        return r" \text{ or } ".join(sorted(fenced(latex(own)) for own in expr.args))
    if isinstance(expr, sp.Not):
        return r"\text{not } " + fenced(latex(expr.args[0]))
    if isinstance(expr, Choice):
        holds, then, otherwise = expr.args
        if (then, otherwise) == (1, 0):
            return f"1_{{{latex(holds)}}}"
        return _cases([(then, holds), (otherwise, sp.true)])
    if isinstance(expr, sp.Piecewise):
        return _cases(expr.args)
    if isinstance(expr, Varied):
        return latex(expr.entry)
    if isinstance(expr, Binder):
        return _bound(expr)
    if isinstance(expr, Tail):
        if expr.law.tail_label:
            return _labelled(expr.law.tail_label, (*expr.law.args, expr.point))
        return "P" + fenced(f"{latex(expr.law)} > {latex(expr.point)}")
    if isinstance(expr, Quantity):
        return _labelled(expr.label, expr.args) if expr.label else latex(type(expr).__name__)
    if isinstance(expr, Indexed):
        base, indices = _name(str(expr.base)), [latex(index) for index in expr.indices]
        if isinstance(expr.base, OnStates):
            *counts, state = indices
            return base + "".join(f"_{{{count}}}" for count in counts) + fenced(state)
        return (
            f"{{{base}}}_{{{','.join(indices)}}}"
            if "_" in base
            else f"{base}_{{{','.join(indices)}}}"
        )
    if isinstance(expr, Symbol):
        return _name(expr.name)
    if isinstance(expr, sp.Float) or is_long(expr):
        return decimal(expr, min(10, prec_to_dps(expr._prec)) if expr.is_Float else 10)
    if expr.is_Add:
        return " ".join(signed_terms(expr))
    if expr.is_Mul or (expr.is_Rational and not expr.is_Integer) or order.is_reciprocal(expr):
        return ("-" if order.is_negative(expr) else "") + _joined(pieces(expr))
    if expr.is_Pow:
        return _power(expr.base, expr.exp)
    return _function(expr)


def decimal(number: Expr, digits: int) -> str:
    mantissa, _, exponent = str(sp.Float(sp.N(number, digits + 5), digits)).partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")


def fenced(inside: str, left: str = "(", right: str = ")") -> str:
    return (
        rf"\left{left}{inside}\right{right}" if _TALL.search(inside) else f"{left}{inside}{right}"
    )


def signed_terms(expr: Expr) -> list[str]:
    first, *rest = order.terms(expr)
    signed = (("- " if order.is_negative(t) else "+ ") + _joined(pieces(t)) for t in rest)
    return [latex(first), *signed]


def pieces(product: Expr, is_exponent: bool = False) -> list[str]:
    """The factors of a product, without its sign. Weights stand before a fraction, sums after."""
    above, below = order.factors(product, is_exponent)
    if not below:
        return _run(above) or ["1"]
    # A ratio of two sums stays one fraction.
    nested = any(isinstance(f, SumOver) for f in below) and not any(
        isinstance(f, IntegralOver) for f in above
    )
    inside = [factor for factor in above if nested or not _is_wide(factor)]
    after = [factor for factor in above if factor not in inside]
    before = [
        f
        for f in inside
        if order.is_weight(f) and len(inside) > 1 and not nested and below[-1].is_Add
    ]
    before = before[: len(inside) - 1]
    top = _alone([factor for factor in inside if factor not in before])
    return [*map(_factor, before), rf"\frac{{{top}}}{{{_alone(below)}}}", *_run(after)]


def _is_wide(factor: Expr) -> bool:
    """Whether it is too large to stand above a fraction bar."""
    if factor.is_Add or factor.is_Pow:
        return any(order.is_operator(node) for node in sp.preorder_traversal(factor))
    return order.is_operator(factor) and not _has_primes(factor)


def _joined(parts: list[str]) -> str:
    text = parts[0]
    for part in parts[1:]:
        is_apart = text[-1] == "!" or (part[0] in "(\\" and text[-1] == ")")
        is_word = part.startswith(r"\mathit") or re.search(r"\\mathit\{\w+\}$", text)
        glue = r"\," if is_apart or (is_word and part[0] != "(") else " "
        glue = r" \cdot " if part[0].isdigit() else glue
        text += glue + part
    return text


def _run(factors: list[Expr]) -> list[str]:
    """Only the last factor may be a large operator without brackets."""
    return [
        latex(factor) if order.is_operator(factor) and k == len(factors) else _factor(factor)
        for k, factor in enumerate(factors, start=1)
    ]


def _alone(factors: list[Expr]) -> str:
    return latex(factors[0]) if len(factors) == 1 else _joined(_run(factors) or ["1"])


def _factor(expr: Expr) -> str:
    loose = expr.is_Add or expr.is_Mul or (order.is_operator(expr) and not _has_primes(expr))
    return fenced(latex(expr)) if loose or order.is_negative(expr) else latex(expr)


def _tight(expr: Expr) -> str:
    simple = isinstance(expr, Symbol | Indexed | Quantity | Mean) or (expr.is_Integer and expr >= 0)
    text = latex(expr)
    return (
        text
        if simple and not re.search(r"\^\{[^{}]*\}$", text) and not is_long(expr)
        else fenced(text)
    )


def _power(base: Expr, exponent: Expr) -> str:
    if exponent == sp.S.Half:
        return rf"\sqrt{{{latex(base)}}}"
    return f"{_tight(base)}^{{{_small(exponent)}}}"


def _small(expr: Expr) -> str:
    return (
        f"{expr.p}/{expr.q}"
        if expr.is_Rational and not expr.is_Integer and not is_long(expr)
        else latex(expr)
    )


def _exponent(expr: Expr) -> str:
    """SymPy turns -(mu - lambda) x into x (lambda - mu); this turns it back."""
    rates, times = sp.utilities.sift(sp.Mul.make_args(expr), lambda f: f.is_Add, binary=True)
    if len(rates) == len(times) == 1 and times[0].is_Symbol and order.is_backwards(rates[0]):
        return f"-{fenced(latex(-rates[0]))} {latex(times[0])}"
    if rates and order.is_negative(expr):
        return "-" + _joined(pieces(expr, is_exponent=True))
    return latex(expr)


def _function(expr: Expr) -> str:
    if isinstance(expr, sp.exp):
        return f"e^{{{_exponent(expr.args[0])}}}"
    if isinstance(expr, sp.Abs):
        return rf"\left|{latex(expr.args[0])}\right|"
    if isinstance(expr, sp.factorial):
        return _tight(expr.args[0]) + "!"
    if isinstance(expr, sp.floor | sp.ceiling):
        word = "floor" if isinstance(expr, sp.floor) else "ceil"
        return fenced(latex(expr.args[0]), rf"\l{word} ", rf"\r{word}")
    if isinstance(expr, sp.besseli | sp.besselj):
        letter = "I" if isinstance(expr, sp.besseli) else "J"
        return f"{letter}_{{{latex(expr.args[0])}}}" + fenced(latex(expr.args[1]))
    if isinstance(expr, sp.RisingFactorial):
        return fenced(latex(expr.args[0])) + f"_{{{latex(expr.args[1])}}}"
    if isinstance(expr, sp.binomial):
        return rf"\binom{{{latex(expr.args[0])}}}{{{latex(expr.args[1])}}}"
    if isinstance(expr, sp.Max | Maximum):
        options = sorted(expr.args, key=lambda option: option.is_Number)
        return r"\max" + fenced(", ".join(map(latex, options)))
    if isinstance(expr, sp.Function | sp.Min):
        name = type(expr).__name__
        known = name.lower() in ("log", "min", "sin", "cos", "tan", "sinh", "cosh", "tanh")
        head = "\\" + name.lower() if known else _name(_GAMMAS.get(name, name))
        return head + fenced(", ".join(map(latex, expr.args)))
    return str(sp.latex(expr, symbol_names={s: _name(s.name) for s in expr.atoms(Symbol)}))


def _cases(cases: Sequence[tuple[Expr, Basic]]) -> str:
    conditions = (r"\text{otherwise}" if c is sp.true else latex(c) for _, c in cases)
    rows = (f"{latex(v)} & {c}" for (v, _), c in zip(cases, conditions, strict=True))
    return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"


def _labelled(label: str, arguments: Sequence[Expr]) -> str:
    """A label that is no harmless mathematics is shown as text, around its arguments."""
    parts = re.split(r"#(\d)" if len(arguments) < 10 else r"#(\d+)", label)
    texts = parts[::2] if is_math(label) else [part and latex(part) for part in parts[::2]]
    filled = [latex(arguments[int(slot) - 1]) for slot in parts[1::2]]
    return "".join(text + argument for text, argument in zip(texts, [*filled, ""], strict=True))


def _name(name: str) -> str:
    stem = name[0] + re.sub(r"(?s)_.+|\d+$", "", name[1:], count=1)
    subscript = name[len(stem) :].removeprefix("_")
    for accent in ACCENTS:
        if stem.endswith(accent) and (len(rest := stem.removesuffix(accent)) == 1 or rest in GREEK):
            head = rf"\{accent}{{{_name(rest)}}}"
            break
    else:
        head = _word(stem, "mathit")
    return f"{head}_{{{_word(subscript, 'mathrm')}}}" if subscript else head


def _word(word: str, font: str) -> str:
    if word in GREEK:
        return "\\" + word
    if re.fullmatch(r"[A-Za-z]|[0-9]+", word):
        return word
    return (
        rf"\{font}{{{word}}}" if re.fullmatch("[A-Za-z0-9]+", word) else rf"\text{{{escape(word)}}}"
    )


def _has_primes(expr: Expr) -> bool:
    """Whether it is a derivative of a named function in its last argument, as in Phi'(s)."""
    if not (isinstance(expr, DerivativeAt) and isinstance(expr.body, Quantity) and expr.body.args):
        return False
    *others, last = expr.body.args
    ending = f"(#{len(expr.body.args)})"
    plain_head = expr.body.label.endswith(ending) and "^" not in expr.body.label
    return plain_head and last == expr.variable and last not in free(sp.Tuple(*others))


def _operand(body: Expr, whole: bool = False) -> str:
    """`whole` brackets a product some of whose factors could be taken to lie outside."""
    several = whole and body.is_Mul and len(pieces(body)) > 1
    return fenced(latex(body)) if body.is_Add or order.is_negative(body) or several else latex(body)


def _bound(binder: Expr) -> str:
    if isinstance(binder, Mean):
        return "E" + fenced(latex(averaged(binder)), "[", "]")
    if isinstance(binder, ForAll) and (ends := distinct_entries(binder)):
        return rf"{latex(ends[0])}, \dots, {latex(ends[1])} \text{{ distinct}}"
    variable, body = opened(binder)
    x = latex(variable)
    if isinstance(binder, DerivativeAt):
        return _derivative(binder, variable, body)
    if isinstance(binder, IntegralOver):
        return rf"\int_{{{latex(binder.low)}}}^{{{latex(binder.high)}}} {_operand(body)} \,d{x}"
    if isinstance(binder, LimitAt):
        arrow = {0: r"\to", 1: r"\downarrow", -1: r"\uparrow"}[binder.side]
        return rf"\lim_{{{x} {arrow} {latex(binder.point)}}} {_operand(body)}"
    if not isinstance(binder, SumOver | ProductOver | ForAll):
        return rf"\lim_{{{x} \to \infty}} {_operand(body)}"
    low, high = latex(binder.low), latex(binder.high)
    skipped = [rf"{x} \neq {latex(index)}" for index in binder.skipped]
    if isinstance(binder, ForAll):
        return rf"{latex(body)} \text{{ for }} {{{span(binder, variable)}}}"
    under = (
        r"\substack{" + r" \\ ".join([f"{x}={low}", *skipped]) + "}" if skipped else f"{x}={low}"
    )
    if isinstance(binder.high, Ways):
        return rf"\sum_{{{_placed(binder.high)}}} {_operand(body)}"
    is_product = isinstance(binder, ProductOver)
    return (
        rf"\{'prod' if is_product else 'sum'}_{{{under}}}^{{{high}}} {_operand(body, is_product)}"
    )


def _placed(ways: Ways) -> str:
    return rf"{Placed.label} \in {latex(ways).strip('|')}"


def span(condition: ForAll, variable: Symbol) -> str:
    if isinstance(condition.high, Ways):
        return _placed(condition.high)
    x = latex(variable)
    skipped = (rf"{x} \neq {latex(index)}" for index in condition.skipped)
    low, high = latex(condition.low), latex(condition.high)
    ends = rf"{x} \ge {low}" if condition.high == sp.oo else rf"{low} \le {x} \le {high}"
    return ", ".join([ends, *skipped])


def _derivative(node: DerivativeAt, variable: Symbol, body: Expr) -> str:
    count, x = latex(node.order), latex(variable)
    if _has_primes(node):
        marks = {"0": "", "1": "'", "2": "''"}.get(count, f"^{{({count})}}")
        head, _, _ = node.body.label.rpartition("(")
        return _labelled(head, node.body.args) + marks + fenced(latex(node.point))
    d = r"\partial " if variable.is_Indexed else "d"
    operator = {"0": "", "1": rf"\frac{{{d}}}{{{d}{x}}} "}.get(
        count, rf"\frac{{{d}^{{{count}}}}}{{{d}{x}^{{{count}}}}} "
    )
    text = operator + _operand(body, whole=True)
    return text if node.point == variable else rf"\left. {text} \right|_{{{x}={latex(node.point)}}}"
