"""What import-linter cannot hold."""

import ast
import re

from conftest import ROOT


def imports_of(path):
    names = (
        node.module
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module
    )
    return {name.split(".")[1] for name in names if name.startswith("symq.")}


def test_the_kernel_stands_alone_and_reads_in_the_order_of_its_manual():
    manual = (ROOT / "docs/verdicts.md").read_text("utf-8").partition("## What a proof trusts")[2]
    order = re.findall(r"`(\w+)\.py`", manual)
    files = {path.stem: path for path in (ROOT / "symq/kernel").glob("[a-z]*.py")}
    assert sorted(order) == sorted(files)
    for name, path in files.items():
        assert imports_of(path) <= {"kernel", "errors"}
        text = path.read_text("utf-8")
        listed = re.findall(r"from symq\.kernel import (.*)", text)
        used = {
            *re.findall(r"from symq\.kernel\.(\w+)", text),
            *re.findall(r"\w+", " ".join(listed)),
        }
        assert used <= set(order[: order.index(name)]), name


def test_derivations_use_only_public_modules():
    for path in (ROOT / "derivations").rglob("*.py"):
        assert imports_of(path) <= {"formulas", "stable_forms", "rules", "placements", "oracles"}, (
            path
        )
