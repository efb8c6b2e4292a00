"""The runtime as one text, and the part of it that an exported module needs."""

import ast
import builtins
from collections.abc import Iterable, Iterator, Set
from importlib import import_module
from inspect import getsource


def source_of(module: str) -> str:
    return getsource(import_module(module))


def joined(*sources: str) -> str:
    """These modules, and all that they import of symq, as one. Each comes after what it needs."""
    imports: dict[str, set[str]] = {}
    bodies: dict[str, str] = {}
    names: set[str] = set()

    def include(source: str) -> None:
        if source in bodies:
            return
        tree = ast.parse(source)
        header = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in header:
            if isinstance(node, ast.Import):
                imports[ast.unparse(node)] = set()
            elif str(node.module).startswith("symq"):
                include(source_of(str(node.module)))
            else:
                imported = imports.setdefault(f"from {node.module} import ", set())
                imported.update(alias.name for alias in node.names)
        own = {name for node in tree.body for name in _defined(node)}
        if own & names:  # one would silently take the place of the other
            raise NameError(f"two modules of the runtime define {sorted(own & names)}")
        names.update(own)
        about = [f"# {line}".rstrip() for line in str(ast.get_docstring(tree)).splitlines()]
        code = "\n".join(source.splitlines()[(header or tree.body[:1])[-1].end_lineno :])
        bodies[source] = "\n".join([*about, "", code.strip(), ""])

    for source in sources:
        include(source)
    lines = sorted(start + ", ".join(sorted(found)) for start, found in imports.items())
    return "\n".join(lines) + "\n\n\n" + "\n\n".join(bodies.values())


class _Untyped(ast.NodeTransformer):
    """Without what only a type checker reads, and without symq's own docstrings."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        if "abstractmethod" in map(ast.unparse, node.decorator_list):
            return None
        node.returns = None
        if ast.get_docstring(node):
            node.body = node.body[1:] or [ast.Pass()]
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
    targets = getattr(node, "targets", [node.target] if isinstance(node, ast.AnnAssign) else [])
    return {name.id for t in targets for name in ast.walk(t) if isinstance(name, ast.Name)}


def _used(nodes: Iterable[ast.AST]) -> set[str]:
    return {name.id for node in nodes for name in ast.walk(node) if isinstance(name, ast.Name)}


def _imports(statements: Iterable[ast.stmt], used: set[str]) -> Iterator[str]:
    for node in statements:
        if isinstance(node, ast.Import | ast.ImportFrom):
            node.names = [name for name in node.names if (name.asname or name.name) in used]
            if node.names:
                yield ast.unparse(node)


def pruned(library: str, user: str) -> str:
    """The part of the library that the code `user` needs."""
    statements, needed = _Untyped().visit(ast.parse(library)).body, _used([ast.parse(user)])
    kept: list[ast.stmt] = []
    while (more := [s for s in statements if _defined(s) & needed]) != kept:
        kept = more
        needed |= _used(kept)
    text = "\n".join(_imports(statements, needed))
    for before, node in zip([*kept[:1], *kept], kept, strict=False):
        is_constant = isinstance(before, ast.Assign) and isinstance(node, ast.Assign)
        text += "\n" * (1 if is_constant else 2) + ast.unparse(node)
    return text


def used_names(code: str) -> set[str]:
    """Those that it takes from the top of its module, or from Python itself."""
    tree = ast.parse(code)
    imports = (node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom))
    imported = {alias.asname or alias.name for node in imports for alias in node.names}
    defined = {name for node in tree.body for name in _defined(node)}
    return _used([tree]) & {*imported, *defined, *vars(builtins)}


def aside(code: str, names: Set[str]) -> str:
    """The same code, with other names in place of these."""
    tree, spare = ast.parse(code), {name: f"_runtime_{name}" for name in names}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = spare.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = spare.get(node.arg, node.arg)
        elif isinstance(node, ast.alias) and (node.asname or node.name) in spare:
            node.asname = spare[node.asname or node.name]
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = spare.get(node.name, node.name)
    taken = (
        f"from builtins import {n} as {spare[n]}\n" for n in sorted(names & vars(builtins).keys())
    )
    return "".join(taken) + ast.unparse(tree)
