"""Seeded statements, as Python syntax trees: true by construction, or with one thing changed."""

import ast
import random
import re
from dataclasses import dataclass, replace

REALS, COUNTS = "xyab", "nm"

# A law, its conditions, and the rules that prove it. A, B and C stand for random terms, T(k) for a
# random sequence, P(k) for a polynomial, and I and J for small whole numbers.
LAWS = """
(A + B)**2 == A**2 + 2*A*B + B**2 | | algebra
A*(B - C) == A*B - C*A | | algebra
A**3 - B**3 == (A - B)*(A**2 + A*B + B**2) | | algebra
1/(x + I) - 1/(x + I + J) == J/((x + I)*(x + I + J)) | x > 0 | algebra
exp(A + B) == exp(A)*exp(B) | | algebra
(x*y)**a == x**a*y**a | x > 0, y > 0 | algebra
(x**a)**b == x**(a*b) | x > 0 | algebra
x**(n + I) == x**n*x**I | | algebra
(-x)**(2*n + 1) == -x**(2*n + 1) | | algebra
log(x**I*y) == I*log(x) + log(y) | x > 0, y > 0 | algebra
factorial(n + 2) == (n + 2)*(n + 1)*factorial(n) | | algebra
Gamma(a + 2) == a*(a + 1)*Gamma(a) | a > 0 | algebra
binomial(n + 1, m + 1) == binomial(n, m) + binomial(n, m + 1) | | algebra
(m + 1)*binomial(n + 1, m + 1) == (n + 1)*binomial(n, m) | | algebra
sqrt(x**2 + 2*I*x + I**2) == abs(x + I) | | signs
sqrt((x + y)**2 - 4*x*y) == y - x | x < y | signs
(sqrt(x) + I)*(sqrt(x) - I) == x - I**2 | x > 0 | signs
abs(x - I) == I - x | x < I | signs
max(A, B) + min(A, B) == A + B | | signs
max(x + A, y + A) == max(x, y) + A | | signs
abs(A + B) <= abs(A) + abs(B) | | signs
2*x*y <= x**2 + y**2 | | signs
x/(x + I) < 1 | x > 0 | signs
exp(I*x) >= 1 + I*x | | signs
x**(n + 1) < 1 | x > 0, x < 1 | signs
sum(T(k), k, 1, n + 1) == sum(T(k), k, 1, n) + T(n + 1) | | algebra
sum(A*T(k) + B, k, 1, n) == A*sum(T(k), k, 1, n) + n*B | | algebra
sum(T(k + I), k, 0, n) == sum(T(k), k, I, n + I) | | shift_index
sum(T(k), k, 0, n) == sum(T(n - k), k, 0, n) | | reversal
sum(T(k + 1) - T(k), k, 1, n) == T(n + 1) - T(1) | | telescoping
product((k + I + 1)/(k + I), k, 1, n) == (n + I + 1)/(I + 1) | | telescoping
sum(k*factorial(k), k, 0, n) == factorial(n + 1) - 1 | | gosper
sum(binomial(k + m, m), k, 0, n) == binomial(n + m + 1, m + 1) | | gosper
sum(1/((k + I)*(k + I + 1)), k, 0, oo) == 1/I | | telescoping
sum(sum(T(j), j, 1, k), k, 1, n) == sum((n - j + 1)*T(j), j, 1, n) | | exchange
sum(sum(T(j)*k, j, k, n), k, 1, n) == sum(sum(T(j)*k, k, 1, j), j, 1, n) | | exchange
sum(binomial(n, k)*A**k*B**(n - k), k, 0, n) == (A + B)**n | | binomial_theorem
sum(k*binomial(n + 1, k)*x**k, k, 0, n + 1) == (n + 1)*x*(1 + x)**n | | binomial_theorem
sum(binomial(n, k)**2, k, 0, n) == binomial(2*n, n) | | zeilberger
(1 - x)*sum(x**k, k, I, n + I) == x**I - x**(n + I + 1) | x < 1 | geometric_series
sum(x**k, k, n, oo) == x**n/(1 - x) | x > 0, x < 1 | geometric_series
sum((k + I)*(x/J)**k, k, 0, oo) == J*(I*J + x - I*x)/(J - x)**2 | x > 0, x < 1 | geometric_series
sum(x**(k - I)/factorial(k - I), k, I, oo) == exp(x) | | exponential_series
sum((k**2 + I)*x**k/factorial(k), k, 0, oo) == (x**2 + x + I)*exp(x) | | exponential_series
sum(x**k/(k*(I + 1)**k), k, 1, oo) == -log(1 - x/(I + 1)) | x > -1, x < 1 | logarithmic_series
sum(binomial(k + I, k)*(x/2)**k, k, 0, oo) == (2/(2 - x))**(I + 1) | x > 0, x < 1 | binomial_series
integral(x*exp(-I*t), t, 0, a) == x*(1 - exp(-I*a))/I | a > 0 | antiderivative
integral(I/(t + J), t, 0, a) == I*log(1 + a/J) | a > 0 | antiderivative
integral(abs(t - I), t, 0, I + J) == (I**2 + J**2)/2 | | splitting, antiderivative
integral(t**n*exp(-a*t), t, 0, oo) == factorial(n)/a**(n + 1) | a > 0 | gamma_integral
integral(t**n*(1 - t)**m, t, 0, 1) == 1/((n + m + 1)*binomial(n + m, n)) | | beta_integral
diff(x**(I + 1)*exp(a*x), x, 1) == (I + 1 + a*x)*x**I*exp(a*x) | | differentiation
diff(1/(x + I), x, n) == (-1)**n*factorial(n)/(x + I)**(n + 1) | x > 0 | differentiation
diff(P(x), x, 0) == P(x) | | differentiation
limit((I*t**2 + x)/(t**2 + J*t + 1), t) == I | | limit_laws
limit((1 + a/t)**(I*t), t) == exp(I*a) | a > 0 | limit_laws
(1 + x)**n >= 1 + n*x | x > -1 | signs
sum(1/(k + 1)**2, k, 0, n) <= 2 - 1/(n + 1) | | signs
x*(y + I) == I*x + a | a == x*y | assumption
x**2 + I*y == (I + 1)*y | x**2 == y | assumption
""".strip().splitlines()


@dataclass(frozen=True)
class Statement:
    tree: ast.Compare
    conditions: tuple[ast.Compare, ...]
    rules: tuple[str, ...]
    is_mutant: bool = False

    def __str__(self) -> str:
        return " given ".join(map(ast.unparse, (self.tree, *self.conditions)))

    @property
    def symbols(self) -> list[str]:
        trees = (node for tree in (self.tree, *self.conditions) for node in ast.walk(tree))
        return sorted(
            {n.id for n in trees if isinstance(n, ast.Name) and n.id in [*REALS, *COUNTS]}
        )


def _parsed(text: str) -> ast.Compare:
    tree = ast.parse(text.strip(), mode="eval").body
    assert isinstance(tree, ast.Compare)
    return tree


def _term(source: random.Random, depth: int = 2) -> str:
    if not depth or source.random() < 0.35:
        return source.choice([*REALS, *REALS, "n", "1", "2", "3"])
    form = source.choice(["({} + {})", "({} - {})", "({}*{})", "({}/(1 + {}**2))"])
    return form.format(_term(source, depth - 1), _term(source, depth - 1))


def _true(source: random.Random) -> Statement:
    text = source.choice(LAWS)
    whole = source.randint(1, 4)
    sequences = {
        "T": source.choice(
            ["(@**2 + x)", "(x**@)", f"(1/(@ + {whole}))", "(@*2**@)", "factorial(@)"]
        ),
        "P": f"({whole}*@**3 - @ + y)",
    }
    text = re.sub(
        r"\b([TP])\(([^()]*)\)", lambda m: sequences[m[1]].replace("@", f"({m[2]})"), text
    )
    holes = {name: _term(source) for name in "ABC"} | {n: str(source.randint(1, 4)) for n in "IJ"}
    law, conditions, rules = re.sub(r"\b[ABCIJ]\b", lambda m: holes[m[0]], text).split("|")
    if "==" in law and source.random() < 0.3:
        form = source.choice(["({}) + {}", "({})*{}"])
        extra = _term(source)
        law = " == ".join(form.format(side, extra) for side in law.split("=="))
    given = tuple(_parsed(c) for c in conditions.split(",") if c.strip())
    return Statement(_parsed(law), given, tuple(rule.strip() for rule in rules.split(",")))


def _mutant(statement: Statement, source: random.Random) -> Statement:
    """A condition dropped, or a number, sign, symbol or relation changed, or a trifle added."""
    tree, choice = _parsed(ast.unparse(statement.tree)), source.random()
    if choice < 0.15 and statement.conditions:
        kept = source.sample(statement.conditions, len(statement.conditions) - 1)
        return replace(statement, conditions=tuple(kept), is_mutant=True)
    if choice > 0.9:
        trifle = source.choice(["1/10**12", "binomial(n, 5)", "max(x - 30, 0)", "0**n"])
        tree = _parsed(f"{ast.unparse(tree)} + {trifle}")
    elif choice > 0.86:
        tree.ops = [source.choice([ast.Lt(), ast.Gt(), ast.Eq(), ast.LtE()])]
    else:
        variables = {
            id(n.args[1])
            for n in ast.walk(tree)
            if isinstance(n, ast.Call) and ast.unparse(n.func) == "diff"
        }
        nodes = [n for n in ast.walk(tree) if _is_changeable(n) and id(n) not in variables]
        node = source.choice(nodes)
        if isinstance(node, ast.Constant) and isinstance(node.value, int):
            node.value = abs(node.value + source.choice([-1, 1]))
        elif isinstance(node, ast.BinOp):
            node.op = ast.Sub() if isinstance(node.op, ast.Add) else ast.Add()
        elif isinstance(node, ast.Name):
            node.id = source.choice((REALS if node.id in REALS else COUNTS).replace(node.id, ""))
    return replace(statement, tree=tree, is_mutant=True)


def _is_changeable(node: ast.AST) -> bool:
    return (
        isinstance(node, ast.Constant)
        or (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub))
        or (isinstance(node, ast.Name) and node.id in [*REALS, *COUNTS])
    )


def statement(seed: int) -> Statement:
    source = random.Random(seed)
    true = _true(source)
    return _mutant(true, source) if source.random() < 0.6 else true
