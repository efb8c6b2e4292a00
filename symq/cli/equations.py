"""`symq check`."""

import sys
from argparse import Namespace
from collections.abc import Iterator

from symq.checking import drafts
from symq.checking.findings import Finding
from symq.cli.loading import Given, loaded
from symq.cli.terminal import print_json, progress
from symq.documents.reports import counterexample_text, summary
from symq.errors import SymqError

_WIDEST = 160  # of a line as typed


def _fails(found: Finding) -> bool:
    return bool(
        found["verdict"] == "refuted" or (found["verdict"] == "undecided" and found["is_declared"])
    )


def _lines(found: Finding) -> Iterator[str]:
    cell = f"cell {found['cell']}:" if "cell" in found else ""
    place = f"{found['file']}:{cell}{found['line']}: " if found["file"] else ""
    if found["read_as"] or place:
        verdict = "note" if found["is_note"] else found["verdict"]
        yield place + verdict + (f": {found['reason']}" if found["reason"] else "")
    typed = "".join(c if c.isprintable() else " " for c in found["typed"] or "")
    details = {
        "typed": typed if len(typed) <= _WIDEST else typed[:_WIDEST] + "…",
        "read as": found["read_as"],
        "assuming": "; ".join([*found["definitions"], *found["assumptions"]]),
        "counterexample": found["counterexample"] and counterexample_text(found["counterexample"]),
        "the model has": "; ".join(found.get("formulas", ())) if found["counterexample"] else "",
        "true if you": found["suggestion"],
        "using": ", ".join([*found["lemmas"], *found.get("results", ())]),
    }
    yield from (f"  {name}: {text}" for name, text in details.items() if text)


def check(options: Namespace) -> int:
    if (given := Given.by(options)).flag and not options.model:
        raise SymqError(f"{given.flag} is for a model; add --model FILE")
    model = loaded(options.model, given) if options.model else None
    with progress("Checking") as advance:
        found = drafts.check(
            options.source,
            options.paper,
            options.given,
            options.let,
            options.time_limit,
            advance,
            model,
        )
    in_file = len(options.source) > 1 or drafts.is_file(options.source[0])
    verdicts = [entry["verdict"] for entry in found if not entry["is_note"]]
    if options.json:
        print_json({"equations": found})
    else:
        marked = [f for f in found if _fails(f) or f["verdict"] == "suspect" or f["is_note"]]
        marked.sort(key=lambda entry: (not _fails(entry), entry["is_note"]))
        shown = found if options.all or not in_file else marked
        for entry in shown:
            print(*(f"{line}\n" for line in _lines(entry)), sep="", end="")
        if in_file or len(found) > 1:
            print(("\n" if shown else "") + summary(verdicts, "equation").removesuffix(": "))
    if not in_file and "unread" in verdicts:
        reason = found[verdicts.index("unread")]["reason"]
        print(f"symq: cannot read the equation: {reason}", file=sys.stderr)
        return 2
    if set(verdicts) == {"unread"}:
        print("symq: no equation could be read, so nothing was checked", file=sys.stderr)
    return int(any(map(_fails, found)) or (options.strict and "suspect" in verdicts))
