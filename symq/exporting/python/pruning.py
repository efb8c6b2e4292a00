"""A Python module with only what its public names need."""

import ast
from collections.abc import Iterable, Iterator


class _Untyped(ast.NodeTransformer):
    """Without what only a type checker reads, and without symq's own docstrings."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        if "abstractmethod" in map(ast.unparse, node.decorator_list):
            return None
        node.returns = None
        node.body = node.body[bool(ast.get_docstring(node)) :]
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and self.visit(ast.Assign([node.target], node.value, lineno=0))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        is_cast = isinstance(node.func, ast.Name) and node.func.id == "cast"
        return self.visit(node.args[1]) if is_cast else self.generic_visit(node)


def _defined(node: ast.stmt) -> set[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    targets = node.targets if isinstance(node, ast.Assign) else []
    return {name.id for t in targets for name in ast.walk(t) if isinstance(name, ast.Name)}


def _used(nodes: Iterable[ast.AST]) -> set[str]:
    return {name.id for node in nodes for name in ast.walk(node) if isinstance(name, ast.Name)}


def _imports(statements: Iterable[ast.stmt], used: set[str]) -> Iterator[str]:
    for node in statements:
        if isinstance(node, ast.Import | ast.ImportFrom):
            node.names = [name for name in node.names if (name.asname or name.name) in used]
            yield from [ast.unparse(node)] * bool(node.names)


def pruned(library: str, user: str) -> str:
    """The part of the library that the code `user` needs."""
    statements, needed = _Untyped().visit(ast.parse(library)).body, _used([ast.parse(user)])
    while not (more := _used(kept := [s for s in statements if _defined(s) & needed])) <= needed:
        needed |= more
    text = "\n".join(_imports(statements, needed))
    for before, node in zip([*kept[:1], *kept], kept, strict=False):
        is_constant = isinstance(before, ast.Assign) and isinstance(node, ast.Assign)
        text += "\n" * (1 if is_constant else 2) + ast.unparse(node)
    return text
