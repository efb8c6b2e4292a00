"""`symq check`."""

import sys
from argparse import Namespace

from symq.checking import drafts
from symq.cli.terminal import print_json, progress
from symq.writing.reports import counterexample_text, summary


def check(options: Namespace) -> int:
    with progress("Checking") as advance:
        found = drafts.check(
            options.source, options.paper, options.given, options.let, options.time_limit, advance
        )
    in_file, verdicts = drafts.is_file(options.source), [finding["verdict"] for finding in found]
    if options.json:
        print_json({"equations": found})
    for finding in [] if options.json else found:
        place = f"{options.source}:{finding['line']}: " * in_file
        if finding["read_as"] or in_file:
            print(
                f"{place}{finding['verdict']}" + f": {finding['reason']}" * bool(finding["reason"])
            )
        details = {
            "read as": finding["read_as"],
            "assuming": "; ".join(finding["assumptions"]),
            "counterexample": finding["counterexample"]
            and counterexample_text(finding["counterexample"]),
            "using": ", ".join(finding["lemmas"]),
        }
        print(*(f"  {name}: {text}\n" for name, text in details.items() if text), sep="", end="")
    if len(found) > 1 and not options.json:
        print(f"\n{summary(verdicts, 'equation')}")
    if not in_file and "unread" in verdicts:
        print(
            f"symq: cannot read the equation: {found[verdicts.index('unread')]['reason']}",
            file=sys.stderr,
        )
        return 2
    if set(verdicts) == {"unread"}:
        print("symq: no equation could be read, so nothing was checked", file=sys.stderr)
    return int("refuted" in verdicts or "undecided" in verdicts)
