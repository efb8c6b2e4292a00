"""Matrices do not commute, and the kernel's algebra does. So a product of two is not judged."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from sympy import Expr
from sympy.core.function import AppliedUndef

from symq.checking.definitions import is_name
from symq.kernel.terms import nodes
from symq.notation import typed

_CAPITAL = re.compile(r"(?![EVP]\[)(\\(wide)?(hat|bar|tilde) ?)?[A-ZΑ-Ω](?![A-Za-z(\\]).*")


def uses_plain_capitals(prose: str, formulas: str) -> bool:
    """Whether a document speaks of matrices, and sets none in bold."""
    is_bold = re.search(r"\\(mathsf|mathbf|bm|boldsymbol)\s*\{?[A-DF-OQ-UW-Z]", formulas)
    return bool(re.search(r"(?i)\bmatri[xc]|linear operator", prose)) and not is_bold


@dataclass
class Matrices:
    names: Collection[str]  # of the atoms that are
    capitals: bool  # whether any capital letter may be one

    def among(self, expr: Expr) -> set[str]:
        named = (node for node in nodes(expr) if is_name(node))
        # A function of two arguments is an entry.
        whole = (node for node in named if not isinstance(node, AppliedUndef) or len(node.args) < 2)
        found = {str(node.func if isinstance(node, AppliedUndef) else node) for node in whole}
        return {n for n in found if n in self.names or self.capitals and _CAPITAL.fullmatch(n)}

    def are_likely(self, expr: Expr) -> bool:
        """A lone capital is rather a constant, unless it is a usual letter for a matrix."""
        found = self.among(expr)
        return len(found) > 1 or bool(found & {*"IPQ", *self.names})

    def are_multiplied(self, as_typed: Expr) -> bool:
        """Or stand together in a power or a function. SymPy would have reordered them."""
        for node in nodes(as_typed):
            if isinstance(node, typed.Typed) and node.tightness != typed.SUM:
                inside = [found for found in map(self.among, node.operands) if found]
                is_mixed = len(inside) > 1 or node.tightness != typed.PRODUCT
                if is_mixed and len(set().union(*inside)) > 1:
                    return True
        return False
