"""What JavaScript spells in its own way."""

import ast

from symq.exporting.scalar.translation import BRACES, SAME, Code as Code, Translator


class JavaScript(Translator):
    comment, headers = "//", BRACES
    natives = {name: f"Math.{name}({{}})" for name in SAME} | {
        "max": "Math.max({}, {})", "min": "Math.min({}, {})", "**": "Math.pow({}, {})",
        "//": "Math.floor({tight[0]} / {tight[1]})", "int": "{}", "float": "{}",
        "not": "!{tight[0]}", "isnan": "Number.isNaN({})", "zeros": "new Float64Array({})",
        "inf": "Infinity", "nan": "NaN", "pi": "Math.PI", "==": "===", "!=": "!==",
    }  # fmt: skip

    def framed(self, function: ast.FunctionDef, body: list[str]) -> list[str]:
        declared = [f"{self.indent}let {', '.join(self.locals)};"] if self.locals else []
        return [f"function {function.name}({self.parameters}) {{", *declared, *body, "}"]
