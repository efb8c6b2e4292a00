"""The arguments of every command. A command's module is imported only when it runs."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from symq import __version__, api
from symq.errors import SymqError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="symq",
        description="Derive, verify and emit passage-time results for queueing networks.",
        epilog="Exit status: 0 success, 1 a failed verdict, no size or stale files, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"symq {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, does: str, json: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=does, description=does[0].upper() + does[1:] + ".")
        sub.set_defaults(module=module)
        if json:
            sub.add_argument("--json", action="store_true", help="print JSON and nothing else")
        if module == "models":
            sub.add_argument("model", metavar="MODEL", help="a TOML, JSON or PRISM file")
            for_a_model(sub)
        return sub

    def for_a_model(sub: argparse.ArgumentParser) -> None:
        repeated(sub, "--set", "NAME=VALUE", "give a symbol or a key of the model a value")
        repeated(sub, "--properties", "FILE", "the properties to ask of a PRISM model")
        repeated(sub, "--property", "TEXT", "one of them, such as 'S=? [ n > 0 ]'")

    def repeated(sub: argparse.ArgumentParser, flag: str, metavar: str, does: str) -> None:
        sub.add_argument(
            flag, action="append", default=[], metavar=metavar, help=f"{does}; repeatable"
        )

    generate = command(
        "generate", "claims", "verify the derivations, then write documents and numeric code"
    )
    generate.add_argument("files", nargs="*", metavar="FILE.py", help="your own derivation files")
    generate.add_argument("--out", default="generated", metavar="DIR", help="default: generated")
    generate.add_argument("--check", action="store_true", help="only report stale files")
    generate.add_argument("--pdf", action="store_true", help="also run pdflatex")

    verify = command("verify", "claims", "give a verdict for each claim", json=True)
    verify.add_argument(
        "names", nargs="*", metavar="ID|PAPER|FILE.py|MODEL", help="default: every paper"
    )

    show = command("show", "claims", "print one derivation")
    show.add_argument("id", metavar="ID", help="a claim, such as cycle-times/21")
    show.add_argument("--file", metavar="FILE.py", help="look for it in your own derivation file")
    show.add_argument("--latex", action="store_true", help="print LaTeX")

    solve = command("solve", "models", "print the numbers of one model", json=True)
    export = command("export", "models", "write numeric code or a worked derivation for one model")
    export.add_argument("--to", required=True, choices=api.TARGETS)
    export.add_argument("-o", "--output", metavar="FILE", help="default: -, standard output")
    simulate = command("simulate", "models", "estimate the same numbers by simulation", json=True)
    sweep = command("sweep", "models", "solve a model at each of some values", json=True)
    sweep.add_argument("range", metavar="NAME=FROM:TO[:STEP]", help="such as customers=1:40")
    sweep.add_argument("--csv", metavar="FILE", help="write every measure for a spreadsheet")
    size = command("size", "models", "find the value at which targets are just met", json=True)
    size.add_argument("range", metavar="NAME=FROM:TO", help="such as servers=1:50")
    repeated(size, "--target", "'MEASURE OP VALUE'", "such as 'response_time.p99 <= 2'")
    for sub in (solve, simulate, sweep):
        repeated(sub, "--at", "X", "also give the chance of a time longer than X")
        repeated(sub, "--quantile", "P", "also give this quantile, such as 0.9999")
        sub.add_argument("--plot", metavar="FILE", help="draw to a .png, .svg or .pdf file")
        sub.add_argument("--cycles", metavar="N", help="how many passages to simulate")
        sub.add_argument("--seed", default="1", metavar="N", help="of the simulation; default: 1")

    check = command("check", "equations", "give verdicts on your own equations", json=True)
    check.add_argument(
        "source",
        nargs="+",
        metavar="EQUATION|FILE",
        help="plain text or LaTeX, or files and folders",
    )
    check.add_argument("--all", action="store_true", help="list every link, not only the findings")
    check.add_argument("--strict", action="store_true", help="exit with 1 on a suspect link too")
    check.add_argument(
        "--paper", metavar="KEY", help="use the notation of cycle-times or time-to-empty"
    )
    repeated(check, "--given", "COND", "assume a condition, such as 'x > 0'")
    repeated(check, "--let", "DEF", "define a name, as in 'f(x) = x^2', or declare one, as in 'x'")
    check.add_argument("--model", metavar="FILE", help="use the symbols and measures of a model")
    for sub in (verify, check):
        for_a_model(sub)
    check.add_argument("--time-limit", default="10", metavar="SECONDS", help="for each equation")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    # Both are set before SymPy loads; together they save a fifth of the time of a long run.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "100000")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small for threads
    gc.set_threshold(100_000, 50, 100)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = getattr(import_module(f"symq.cli.{options.module}"), options.command)(options)
        sys.stdout.flush()
        return int(status)
    except SymqError as error:
        print(f"symq: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        if error.filename is None:  # it is the output, which Python would try to flush again
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        print(
            f"symq: {error.filename or 'cannot write'}: {error.strerror or error}", file=sys.stderr
        )
        return 2
