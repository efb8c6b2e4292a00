"""What MATLAB spells in its own way."""

import ast

from symq.exporting.scalar.translation import BRACES as BRACES, SAME, Code, Translator


class Matlab(Translator):
    comment, continuation, has_vectors = "%", " ...", True
    headers = {
        "if": "if {}", "else": "else", "while": "while {}", "for": "for {0} = {1}:{3}",
        "break": "break", "end": "end",
    }  # fmt: skip
    natives = {name: f"{name}({{}})" for name in SAME} | {
        "max": "max({}, {})", "min": "min({}, {})", "**": "power({}, {})",
        "//": "floor({tight[0]} / {tight[1]})", "int": "{}", "float": "{}", "not": "~{tight[0]}",
        "isnan": "isnan({})", "zeros": "zeros(1, {})", "range": "{1}:{3}", "[]": "{}({})",
        "inf": "Inf", "nan": "NaN", "pi": "pi", "*": ".*", "/": "./", "!=": "~=",
        "gamma": "gamma({})", "erf": "erf({})", "erfc": "erfc({})",
    }  # fmt: skip

    def returned(self, value: Code) -> list[str]:
        return [f"result = {value.text};", "return"]

    def framed(self, function: ast.FunctionDef, body: list[str]) -> list[str]:
        return [f"function result = {function.name}({self.parameters})", *body[:-1], "end"]
