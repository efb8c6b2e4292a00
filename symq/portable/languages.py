"""What C, JavaScript, R and MATLAB spell differently."""

import ast

from symq.portable.translation import ATOM, Code, Translator

_SAME = "exp expm1 log log1p sqrt sin cos tan sinh cosh tanh atan floor abs".split()
_BRACES = {
    "if": "if ({}) {{",
    "else": "} else {",
    "while": "while ({}) {{",
    "for": "for ({0} = {1}; {0} < {2}; {0}++) {{",
    "break": "break;",
    "end": "}",
}


def _parameters(function: ast.FunctionDef) -> str:
    return ", ".join(argument.arg for argument in function.args.args)


class C(Translator):
    """A function frees the arrays that it made, but for the one that it returns."""

    comment, indent, headers = "//", "    ", _BRACES
    natives = {name: f"{name}({{}})" for name in _SAME} | {
        "abs": "fabs({})", "max": "fmax({}, {})", "min": "fmin({}, {})", "**": "pow({}, {})",
        "//": "({tight[0]} / {tight[1]})", "int": "(int){tight[0]}", "float": "(double){tight[0]}",
        "not": "!{tight[0]}", "isnan": "isnan({})", "zeros": "(double *)calloc({}, sizeof(double))",
        "inf": "INFINITY", "nan": "NAN", "pi": "3.141592653589793",
        "gamma": "tgamma({})", "erf": "erf({})", "erfc": "erfc({})",
    }  # fmt: skip
    _types = {"float": "double ", "int": "int ", "bool": "int ", "Array": "double *"}

    @property
    def _result(self) -> str:
        return ast.unparse(self.function.returns or ast.Name("float"))

    def divided(self, above: Code, below: Code) -> Code:
        if "float" not in (above.kind, below.kind):
            above = (
                Code(f"{above.text}.0") if above.text.isdigit() else self._called("float", [above])
            )
        return super().divided(above, below)

    def returned(self, value: Code) -> list[str]:
        frees = [f"free({name});" for name in self.arrays if name != value.text]
        if not frees or (value.binding == ATOM and value.text.isidentifier()):
            return [*frees, f"return {value.text};"]
        self.kinds["result"] = self._result
        return [f"result = {value.text};", *frees, "return result;"]

    def allocated(self, name: str, value: str) -> list[str]:
        failure = self.returned(Code("NULL" if self._result == "Array" else "NAN"))
        self.arrays.append(name)
        return [f"{name} = {value};", f"if (!{name}) {{ {' '.join(failure)} }}"]

    def framed(self, function: ast.FunctionDef, body: list[str]) -> list[str]:
        names = [argument.arg for argument in function.args.args]
        used = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
        given = ", ".join(
            "const " * (self.kinds[name] == "Array") + self._types[self.kinds[name]] + name
            for name in names
        )
        lines = [f"(void){name};" for name in names if name not in used]
        for kind, spelled in self._types.items():
            own = [name for name, its in self.locals.items() if its == kind]
            lines += [f"{spelled}{(', ' + '*' * (kind == 'Array')).join(own)};"] * bool(own)
        signature = f"static {self._types[self._result]}{function.name}({given or 'void'}) {{"
        return [signature, *(self.indent + line for line in lines), *body, "}"]


class JavaScript(Translator):
    comment, headers = "//", _BRACES
    natives = {name: f"Math.{name}({{}})" for name in _SAME} | {
        "max": "Math.max({}, {})", "min": "Math.min({}, {})", "**": "Math.pow({}, {})",
        "//": "Math.floor({tight[0]} / {tight[1]})", "int": "{}", "float": "{}",
        "not": "!{tight[0]}", "isnan": "Number.isNaN({})", "zeros": "new Float64Array({})",
        "inf": "Infinity", "nan": "NaN", "pi": "Math.PI", "==": "===", "!=": "!==",
    }  # fmt: skip

    def framed(self, function: ast.FunctionDef, body: list[str]) -> list[str]:
        declared = [f"{self.indent}let {', '.join(self.locals)};"] * bool(self.locals)
        return [f"function {function.name}({_parameters(function)}) {{", *declared, *body, "}"]


class R(Translator):
    """A comparison with NaN is NA here, so conditions go through isTRUE."""

    comment, assignment, condition, has_vectors = "#", "{} <- {}", "isTRUE({})", True
    headers = _BRACES | {"for": "for ({0} in from_to({1}, {3})) {{", "break": "break"}
    natives = {name: f"{name}({{}})" for name in _SAME} | {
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
        return [f"{function.name} <- function({_parameters(function)}) {{", *body, "}"]


class Matlab(Translator):
    comment, continuation, has_vectors = "%", " ...", True
    headers = {
        "if": "if {}", "else": "else", "while": "while {}", "for": "for {0} = {1}:{3}",
        "break": "break", "end": "end",
    }  # fmt: skip
    natives = {name: f"{name}({{}})" for name in _SAME} | {
        "max": "max({}, {})", "min": "min({}, {})", "**": "power({}, {})",
        "//": "floor({tight[0]} / {tight[1]})", "int": "{}", "float": "{}", "not": "~{tight[0]}",
        "isnan": "isnan({})", "zeros": "zeros(1, {})", "range": "{1}:{3}", "[]": "{}({})",
        "inf": "Inf", "nan": "NaN", "pi": "pi", "*": ".*", "/": "./", "!=": "~=",
        "gamma": "gamma({})", "erf": "erf({})", "erfc": "erfc({})",
    }  # fmt: skip

    def returned(self, value: Code) -> list[str]:
        return [f"result = {value.text};", "return"]

    def framed(self, function: ast.FunctionDef, body: list[str]) -> list[str]:
        return [f"function result = {function.name}({_parameters(function)})", *body[:-1], "end"]
