"""Calling exported code in C, JavaScript, R and Octave, each by the names of its own habits."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

PROGRAMS = {"c": "gcc", "javascript": "node", "r": "Rscript", "matlab": "octave-cli"}
ENDINGS = {"c": "c", "javascript": "mjs", "r": "R", "matlab": "m"}
STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-O2"]
IN_R = {
    "pdf": "d{}", "logpdf": "d{}, log = TRUE", "cdf": "p{}", "logcdf": "p{}, log.p = TRUE",
    "sf": "p{}, lower.tail = FALSE", "logsf": "p{}, lower.tail = FALSE, log.p = TRUE",
    "ppf": "q{}", "isf": "q{}, lower.tail = FALSE", "mean": "mean_{}", "": "{}",
}  # fmt: skip


class Call(NamedTuple):
    """Of a law's method, or of a plain function if there is none."""

    name: str
    method: str = ""
    x: float | None = None
    arguments: tuple = ()


def require(language):
    if not shutil.which(PROGRAMS[language]):
        pytest.skip(f"{PROGRAMS[language]} is not installed, so the {language} code is not run")


def output(*command, folder=None):
    done = subprocess.run([*map(str, command)], cwd=folder, capture_output=True, text=True)
    complaints = re.sub(r"error: ignoring const execution_exception.*", "", done.stderr).strip()
    assert done.returncode == 0 and not complaints, done.stderr
    return done.stdout


def _values(language, values):
    inf, nan = {"c": ("INFINITY", "NAN"), "javascript": ("Infinity", "NaN")}.get(
        language, ("Inf", "NaN")
    )
    array = {"c": "(double[]){{{}}}, {}", "r": "c({})"}.get(language, "[{}]")
    return [
        array.format(", ".join(_values(language, value)), len(value))
        if isinstance(value, list)
        else repr(value if isinstance(value, int) else float(value))
        .replace("inf", inf)
        .replace("nan", nan)
        for value in values
    ]


def _code(language, call):
    name, method, x, arguments = call
    first, rest = _values(language, [x] * (x is not None)), _values(language, arguments)
    if language == "c":
        return f"{name}{'_' * bool(method)}{method}({', '.join(first + rest)})"
    if language == "r":
        given = f"{name}({', '.join(first + rest)}"
        return IN_R[method.replace("pmf", "pdf")].format(given) + ")"
    name = re.sub("_([a-z])", lambda m: m[1].upper(), name) if language == "javascript" else name
    made = f"({', '.join(rest)})" * bool(rest or not method)
    return f"m.{name}{made}" + f".{method}({''.join(first)})" * bool(method)


def run(language, path, calls, folder):
    """`path` is the file, or the folder of a MATLAB package."""
    require(language)
    path, codes = Path(path).resolve(), [_code(language, call) for call in calls]
    script = folder / f"calling.{ENDINGS[language]}"
    if language == "c":
        header = path.with_suffix(".h") if path.with_suffix(".h").exists() else path
        lines = "".join(f'printf("%.17g\\n", {code});\n' for code in codes)
        script.write_text(
            f'#include <math.h>\n#include <stdio.h>\n#include "{header}"\n'
            f"int main(void) {{\n{lines}}}\n"
        )
        sources = {script, script if header == path else path}
        output("gcc", "-std=c99", *STRICT, *sources, "-lm", "-o", folder / "calling")
        output("g++", *STRICT, "-fsyntax-only", "-x", "c++", path)  # which sees more of libc
        printed = output(folder / "calling")
    elif language == "javascript":
        lines = "".join(f"console.log({code});\n" for code in codes)
        script.write_text(f"import * as m from {json.dumps(path.as_uri())};\n{lines}")
        printed = output("node", script)
    elif language == "r":
        lines = "".join(f'cat(sprintf("%.17g\\n", suppressWarnings({code})))\n' for code in codes)
        script.write_text(f"source({json.dumps(str(path))})\n{lines}")
        printed = output("Rscript", script)
    else:
        name = path.stem.lstrip("+")
        start = f"m = {name}();" * path.is_file()
        codes = [code if start else name + code[1:] for code in codes]
        codes = [re.sub(r"^(.*\))(\.\w+\(.*)$", r"law = \1; y = law\2", code) for code in codes]
        codes = [code if code.startswith("law = ") else f"y = {code}" for code in codes]
        lines = "".join(f"{code}; fprintf('%.17g\\n', y);\n" for code in codes)
        script.write_text(f"addpath('{path.parent}'); {start}\n{lines}")
        printed = output("octave-cli", "--norc", script)
    return np.array(printed.split(), dtype=float)
