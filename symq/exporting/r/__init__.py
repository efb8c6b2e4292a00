"""What R spells in its own way."""

import ast

from symq.exporting.scalar.translation import BRACES, SAME, Code, Translator


class R(Translator):
    """A comparison with NaN is NA here, so conditions go through isTRUE."""

    comment, assignment, condition, has_vectors = "#", "{} <- {}", "isTRUE({})", True
    headers = BRACES | {"for": "for ({0} in from_to({1}, {3})) {{", "break": "break"}
    natives = {name: f"{name}({{}})" for name in SAME} | {
        "max": "pmax.int({}, {})", "min": "pmin.int({}, {})", "**": "{tight[0]}^{tight[1]}",
        "//": "({tight[0]} %/% {tight[1]})", "int": "{}", "float": "{}", "not": "(!isTRUE({}))",
        "isnan": "is.na({})", "zeros": "numeric({})", "range": "from_to({1}, {3})",
        "inf": "Inf", "nan": "NaN", "pi": "pi", "gamma": "gamma({})",
        "erf": "(sign({0}) * pchisq(2 * {tight[0]}^2, 1))",
        "erfc": "(2 * pnorm(-sqrt(2) * {tight[0]}))",
    }  # fmt: skip

    def returned(self, value: Code) -> list[str]:
        return [f"return({value.text})"]

    def framed(self, function: ast.FunctionDef, body: list[str]) -> list[str]:
        return [f"{function.name} <- function({self.parameters}) {{", *body, "}"]
