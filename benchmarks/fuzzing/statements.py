"""Seeded statements, as Python syntax trees: true by construction, or with one thing changed."""

import ast
import random
import re
from dataclasses import dataclass, replace

from fuzzing import laws

REALS, COUNTS = "xyab", "nm"
TRUE, MUTANT, VOID, TIED = "true", "mutant", "with no value", "with tied symbols"
# Each list of laws, with its kind, its share of the statements, and whether it is for text alone.
_LISTS = [
    (laws.PLAIN, TRUE, 40, False),
    (laws.DELICATE, TRUE, 45, False),
    (laws.AS_TYPED, TRUE, 18, True),
    (laws.VOID, VOID, 6, True),
    (laws.TIED, TIED, 3, False),
]
_CANCELLING = ["({})*((x - I)/(x - I))", "({}) + (sqrt(y + I) - sqrt(y + I))", "({}) + 0*log(a)"]


@dataclass(frozen=True)
class Statement:
    tree: ast.Compare
    conditions: tuple[ast.Compare, ...]
    rules: tuple[str, ...]
    kind: str = TRUE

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


def _drawn(source: random.Random, is_text: bool) -> Statement:
    lists = [entry for entry in _LISTS if is_text or not entry[3]]
    ((lines, kind, _, _),) = source.choices(lists, [share for _, _, share, _ in lists])
    text = source.choice(lines)
    if is_text and kind == TRUE and "==" in text.partition("|")[0] and source.random() < 0.15:
        left, _, rest = text.partition("==")
        text = f"{source.choice(_CANCELLING).format(left)} =={rest}"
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
    if "==" in law and kind == TRUE and source.random() < 0.3:
        form = source.choice(["({}) + {}", "({})*{}"])
        extra = _term(source)
        law = " == ".join(form.format(side, extra) for side in law.split("=="))
    given = tuple(_parsed(c) for c in conditions.split(",") if c.strip())
    return Statement(_parsed(law), given, tuple(rule.strip() for rule in rules.split(",")), kind)


def _mutant(statement: Statement, source: random.Random) -> Statement:
    """A condition dropped or widened, or a number, sign, symbol or relation changed, or a trifle
    added."""
    tree, choice = _parsed(ast.unparse(statement.tree)), source.random()
    if choice < 0.3 and statement.conditions:
        changed, *kept = source.sample(statement.conditions, len(statement.conditions))
        widened = _widened(changed) if choice < 0.17 else []
        return replace(statement, conditions=(*widened, *kept), kind=MUTANT)
    if choice > 0.9:
        trifle = source.choice(["1/10**12", "binomial(n, 5)", "max(x - 30, 0)", "0**n"])
        tree = _parsed(f"{ast.unparse(tree)} + {trifle}")
    elif choice > 0.86:
        tree.ops = [source.choice([ast.Lt(), ast.Gt(), ast.Eq(), ast.LtE()])]
    else:
        variables = {
            id(n.args[1])
            for n in ast.walk(tree)
            if isinstance(n, ast.Call) and ast.unparse(n.func) in ("diff", "limit")
        }
        nodes = [n for n in ast.walk(tree) if _is_changeable(n) and id(n) not in variables]
        node = source.choice(nodes)
        if isinstance(node, ast.Constant) and isinstance(node.value, int):
            node.value = abs(node.value + source.choice([-1, 1]))
        elif isinstance(node, ast.BinOp):
            node.op = ast.Sub() if isinstance(node.op, ast.Add) else ast.Add()
        elif isinstance(node, ast.Name):
            node.id = source.choice((REALS if node.id in REALS else COUNTS).replace(node.id, ""))
    return replace(statement, tree=tree, kind=MUTANT)


def _widened(condition: ast.Compare) -> list[ast.Compare]:
    """An open end is closed. A closed one on an index moves in, so that fewer entries meet it."""
    text = ast.unparse(condition)
    if re.match(r"k [<>]=", text):
        return [_parsed(text.replace("=", ""))]
    return [_parsed(re.sub(r"([<>]) ", r"\1= ", text))]


def _is_changeable(node: ast.AST) -> bool:
    return (
        isinstance(node, ast.Constant)
        or (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub))
        or (isinstance(node, ast.Name) and node.id in [*REALS, *COUNTS])
    )


def is_text(seed: int) -> bool:
    """Whether the statement goes to `symq check`. The others go to `symq verify`."""
    return seed % 2 == 0


def statement(seed: int) -> Statement:
    source = random.Random(seed)
    drawn = _drawn(source, is_text(seed))
    return _mutant(drawn, source) if drawn.kind == TRUE and source.random() < 0.6 else drawn
