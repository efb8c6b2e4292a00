"""`symq generate`, `symq verify` and `symq show`."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import cache, partial
from pathlib import Path
from typing import cast

from symq import api, files
from symq.cli import tables
from symq.cli.loading import Given, loaded
from symq.cli.terminal import print_json, progress
from symq.documents import documents, entries, pdf, proofreading, reports, tex, web
from symq.documents.papers import Paper
from symq.errors import SymqError
from symq.exporting import libraries
from symq.exporting.python import modules
from symq.kernel.claims import Claim
from symq.proving.derivations import PAPERS, find, load_derivation, load_paper, select
from symq.proving.parallel import verify_all
from symq.proving.verdicts import Result


def _verdicts(load: Callable[[], Sequence[Claim]]) -> dict[Claim, Result]:
    with progress("Verifying") as advance, redirect_stdout(sys.stderr):
        return verify_all(load, advance)


@cache
def _of_model(path: str, given: Given) -> list[Claim]:
    return api.claims_of(loaded(path, given), path)


def _selected(names: Sequence[str], given: Given) -> list[Claim]:
    if given.flag and not any(map(api.is_model_file, names)):
        raise SymqError(f"{given.flag} is for a model; name its file")
    found = (_of_model(n, given) if api.is_model_file(n) else select(n) for n in names or PAPERS)
    return list(dict.fromkeys(claim for own in found for claim in own))


def _shown(name: str, file: str | None) -> list[Claim]:
    if not file:
        return select(name)
    claims = _of_model(file, Given()) if api.is_model_file(file) else load_derivation(file).claims
    return [find(name, claims)]


def _to_generate(paths: list[str]) -> list[Claim]:
    claims = [claim for paper in _papers(paths) for claim in paper.claims]
    return [*claims, *(claim.corrects for claim in claims if claim.corrects)]


def _conclude(results: dict[Claim, Result]) -> int:
    missed = [result for result in results.values() if not result.as_expected]
    for result in missed:
        print("", *reports.failure(result), sep="\n")
    ending = f"{len(missed)} not as expected" if missed else "all as expected"
    print(
        ("\n" if missed else "")
        + f"{reports.summary(r.verdict for r in results.values())}; {ending}."
    )
    return int(bool(missed))


def verify(options: Namespace) -> int:
    load = partial(_selected, options.names, Given.by(options))
    with progress("Deriving"), redirect_stdout(sys.stderr):  # a derivation file may print
        claims = load()
    found = _verdicts(load)
    results = {claim: found[claim] for claim in claims}
    records = [reports.record(result) for result in results.values()]
    if options.json:
        print_json({"claims": records})
        return int(not all(result.as_expected for result in results.values()))
    rows = [
        (r["id"], r["verdict"], f"{r['title']} (premise)" if r["is_premise"] else r["title"])
        for r in records
    ]
    print(*tables.table(rows), "", sep="\n")
    return _conclude(results)


def show(options: Namespace) -> int:
    if options.id in PAPERS:
        raise SymqError(f"{options.id} is a paper; `symq verify {options.id}` lists its claims")
    load = partial(_shown, options.id, options.file)
    claim = load()[0]
    result = _verdicts(load)[claim]
    print(
        tex.excerpt(entries.entry(result).blocks)
        if options.latex
        else "\n".join(reports.claim_text(result))
    )
    return int(not result.as_expected)


def _papers(paths: list[str]) -> list[Paper]:
    papers = list(dict.fromkeys(map(load_derivation, paths) if paths else map(load_paper, PAPERS)))
    keys = [paper.key for paper in papers]
    if twice := next((key for key in keys if keys.count(key) > 1), None):
        raise SymqError(f"two files build a paper with the key {twice!r}; give each its own")
    return cast(list[Paper], papers)  # a file builds the public kind


def generate(options: Namespace) -> int:
    """The whole pipeline: derivation files to papers, papers to verdicts, both to files."""
    out, wants_pdf = Path(options.out), options.pdf and not options.check
    if wants_pdf:
        pdf.require_tex()
    papers = _papers(options.files)
    sources = {out / "latex" / f"{paper.key}.tex": paper for paper in papers}
    pdfs = {path.with_suffix(".pdf"): path for path in sources if wants_pdf}
    pages = {out / "html" / f"{paper.key}.html": paper for paper in papers}
    report, index = out / "VERIFICATION.md", out / "html" / "index.html"
    own = {out / "python" / modules.module_name(paper): paper for paper in papers if options.files}
    texts = {} if options.files else {out / "python" / "passage_times.py": modules.passage_times()}
    if not options.files:
        texts |= _in(out, libraries.passage_times())
    if not options.check:
        files.require_ours([*sources, *pages, *own, *texts, report, index, *pdfs])

    claims = [claim for paper in papers for claim in paper.claims]
    results = _verdicts(partial(_to_generate, options.files))
    if _conclude({claim: results[claim] for claim in claims}):
        print("Nothing was written.")
        return 1

    for remark in proofreading.remarks(claims):
        print(f"symq: {remark}", file=sys.stderr)
    written = {paper: documents.document(paper, results, papers) for paper in papers}
    texts |= {path: tex.article(written[paper]) for path, paper in sources.items()}
    texts[index] = web.page(documents.index(papers, results))  # unless a paper has this key
    texts |= {path: web.page(written[paper]) for path, paper in pages.items()}
    texts[report] = reports.verification(papers, results)
    for path, paper in own.items():
        texts[path], left_out = modules.paper_module(paper, results)
        for remark in left_out:
            print(f"symq: {remark}", file=sys.stderr)
        texts |= _in(out, libraries.paper_files(paper, results))
    stale = {path: text.encode() for path, text in texts.items() if not _holds(path, text)}
    if options.check:
        for path in stale:
            print(f"stale: {path}")
        print("Run `symq generate` to bring them up to date." if stale else f"{out} is up to date.")
        return int(bool(stale))
    files.require_ours(list(stale))
    stale |= {path: _pdf(texts[source], sources[source]) for path, source in pdfs.items()}
    files.write(stale)
    for path in sorted([*texts, *pdfs]):
        print(f"{'wrote' if path in stale else 'unchanged'} {path}")
    return 0


def _in(folder: Path, texts: dict[str, str]) -> dict[Path, str]:
    return {folder / name: text for name, text in texts.items()}


def _pdf(source: str, paper: Paper) -> bytes:
    try:
        return pdf.compile_pdf(source)[0]
    except pdf.TexError as error:
        heads = [line for line in source.split("\n")[: error.line] if line.startswith(r"\result")]
        named = re.findall(r"(?:label\{|hyperref\[)([^]}]+)", heads[-1] if heads else "")[:1]
        places = (f"{claim.place}: {claim.id}" for claim in paper.claims if claim.id in named)
        where = next(places, paper.key)
        raise SymqError(f"{where}: {error}") from None


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes().replace(b"\r\n", b"\n") == text.encode()
