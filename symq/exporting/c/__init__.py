"""What C spells in its own way."""

import ast

from symq.exporting.scalar.translation import ATOM, BRACES, SAME, Code, Translator


class C(Translator):
    """A function frees the arrays that it made, but for the one that it returns."""

    comment, indent, headers = "//", "    ", BRACES
    natives = {name: f"{name}({{}})" for name in SAME} | {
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
            ("const " if self.kinds[name] == "Array" else "") + self._types[self.kinds[name]] + name
            for name in names
        )
        lines = [f"(void){name};" for name in names if name not in used]
        for kind, spelled in self._types.items():
            own = [name for name, its in self.locals.items() if its == kind]
            if own:
                lines.append(spelled + (", *" if kind == "Array" else ", ").join(own) + ";")
        signature = f"static {self._types[self._result]}{function.name}({given or 'void'}) {{"
        return [signature, *(self.indent + line for line in lines), *body, "}"]
