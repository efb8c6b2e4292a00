"""Python modules that stand alone."""

import re
from collections.abc import Iterator, Sequence

from symq.models import functions
from symq.numeric.printer import runtime
from symq.proof.claims import Paper
from symq.templating import render


def passage_times() -> str:
    source = functions.source()
    names = re.findall(r"(?m)^def ([a-z]\w+)", source)
    code = runtime(functions.RUNTIME)
    return render("symq.writing", "passage_times.py.j2", names=names, runtime=code, functions=source.rstrip())


def for_papers(papers: Sequence[Paper], are_ours: bool) -> Iterator[tuple[str, str]]:
    """The name and the source of each module that goes with some papers."""
    if are_ours:
        yield "passage_times.py", passage_times()
