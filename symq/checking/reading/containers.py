"""Each kind of document as text in which only TeX's marks set off the mathematics.

Code and comments are blanked, and every line keeps its number.
"""

import json
import re
import textwrap
from collections.abc import Iterator

from symq.errors import SymqError

TEX = (".tex", ".ltx", ".sty", ".cls", ".rnw")
SUFFIXES = (".tex", ".ltx", ".rnw", ".md", ".markdown", ".rmd", ".qmd", ".myst", ".rst", ".ipynb")
_COMMENT = re.compile(r"(\\[\\%])|%.*")
_NOT_TEXT = re.compile(
    r"\\begin\{((?:[vV]erbatim|comment|lstlisting|minted|tikzpicture|py[a-z]+|filecontents)\*?)\}"
    r".*?(?:\\end\{\1\}|\Z)|\\iffalse\b.*?(?:\\fi\b|\Z)|\\(?:verb|lstinline)([^\w\s{]).*?(?:\2|$)"
    r"|^<<[^\n]*>>=.*?^@",
    re.DOTALL | re.MULTILINE,
)
_NOT_PROSE = re.compile(
    r"<!--.*?(?:-->|\Z)|<(script|style|pre|code)\b(?:(?!<\1\b).)*?</\1>"
    r"|(\{math\}|\$)?(`+)([^`\n]+)\3(?(2)\$?)",
    re.DOTALL,
)
_CODE = re.compile(
    r"(?i)code.*|.*-?code|literalinclude|raw|eval-rst|highlight|doctest|ipython.*|jupyter.*|plot|tikz|mermaid|graphviz"
)
# In R Markdown and Quarto, braces name a language, unless they name one of these.
_PROSE = re.compile(
    r"prf:.*|admonition|note|tip|hint|important|warning|caution|attention|danger|seealso|margin|sidebar"
    r"|dropdown|toggle|topic|epigraph|card|tab-.*|figure|.*table|div|container|only|block2?|theorem|lemma"
    r"|corollary|proposition|conjecture|definition|example|exercise.*|solution.*|proof|remark|asis"
)
_COLON_CODE = re.compile(r"(?ms)^ *(:{3,}) *\{(?:code[\w-]*|sourcecode|raw)\}.*?(?:^ *\1|\Z)")
INCLUDE, PROBLEM = "\0", "\x01"  # marks round the name of a file, and round a parser's error
_RST_ERROR = 3  # the level of docutils at which it gives up on a block
_DEEPEST, _LONGEST_RST_LINE = 10, 100_000


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or "", text)


def _blank(text: str) -> str:
    return " " + "\n" * text.count("\n")


def from_tex(text: str) -> str:
    return _NOT_TEXT.sub(lambda found: _blank(found[0]), without_comments(text))


def from_markdown(text: str, depth: int = 0) -> str:
    """R Markdown, Quarto and MyST too. An indented line is no code, since authors indent TeX."""
    from markdown_it import MarkdownIt

    text = re.sub(r"(?m)^ *~{3,}+(?! *(\{.*\}|[\w+-]*) *$)", r"\\quad ", text)  # TeX's spaces
    lines = text.split("\n")
    parser = MarkdownIt("commonmark").disable(["code", "html_block", "lheading", "inline"])
    for token in parser.parse(text) if "```" in text or "~~~" in text else ():
        if token.type == "fence" and token.map:
            start, end = token.map
            kind = re.match(r"\{([\w:-]+)|math$|", token.info.strip())
            name, inside = kind[1] or kind[0] if kind else "", [""]
            body = re.sub(r"(?m)^\s*?:[\w-]+:.*", "", token.content)
            if name == "math":
                inside = f"$${token.info.partition('}')[2]}\n{_rows(body)}$$".split("\n")
            elif _PROSE.fullmatch(name) and depth < _DEEPEST:
                inside = ["", *from_markdown(body, depth + 1).split("\n")]
            padded, closing = [*inside, *[""] * (end - start)], "$$" if name == "math" else ""
            lines[start:end] = [*padded[: end - start - 1], closing]

    def kept(found: re.Match[str]) -> str:
        return f"${found[4]}$" if found[2] else _blank(found[0])

    text = re.sub(
        r"(?ms)^:{3,}\{math\}(.*?)^:{3,}",
        lambda m: f"$${re.sub(r'(?m)^:.*', '', m[1])}$$",
        _COLON_CODE.sub(lambda found: _blank(found[0]), "\n".join(lines)),
    )
    text = _NOT_PROSE.sub(kept, re.sub(r"(?m)^ {0,3}(?:> ?)+(?=.*\S)(?<=> )", "", text))
    return _NOT_TEXT.sub(lambda found: _blank(found[0]), text)


def _rows(body: str) -> str:
    """In a directive, an empty line parts two equations."""
    return re.sub(r"(?<=\S)(?=[ \t]*\n[ \t]*\n\s*\S)", r" \\\\", body)


def from_rst(text: str) -> str:
    """docutils finds the mathematics and the includes, and we find each again in the lines."""
    lines = text.expandtabs().split("\n")
    marked, line = [""] * len(lines), 0
    if max(map(len, lines)) > _LONGEST_RST_LINE:
        raise SymqError(f"a line has more than {_LONGEST_RST_LINE:,} characters")
    try:
        formulas = list(_rst_formulas(text, 0))
    except RecursionError:
        raise SymqError("it is indented too deep") from None
    for formula, marks in formulas:
        first, *more = formula.strip().split("\n")
        places = (k for k in range(line, len(lines)) if first.strip() in lines[k])
        line = next(places, line)
        shown = marks if PROBLEM in marks else f"{marks}{formula.strip()}{marks} "
        for k, part in enumerate(shown.split("\n")):
            marked[min(line + k, len(marked) - 1)] += part
        line += len(more) + (marks == "$$")
        line = min(line, len(lines) - 1)
    return "\n".join(marked)


def _rst_formulas(text: str, depth: int) -> Iterator[tuple[str, str]]:
    from docutils import nodes
    from docutils.core import publish_doctree

    settings = {
        "report_level": 1,
        "halt_level": 5,
        "warning_stream": False,
        "file_insertion_enabled": False,
        "raw_enabled": False,
        "_disable_config": True,
        "syntax_highlight": "none",
        "line_length_limit": _LONGEST_RST_LINE,
    }
    tree = publish_doctree(text, settings_overrides=settings)
    role = re.search(r"(?m)^\.\. default-role:: *math *$", text)
    for node in tree.findall(nodes.Element):
        if isinstance(node, nodes.math | nodes.math_block):
            yield node.astext(), "$" if isinstance(node, nodes.math) else "$$"
        elif isinstance(node, nodes.literal_block) and isinstance(
            node.parent, nodes.system_message
        ):
            # It hands back the directives and options that only Sphinx knows.
            if (
                found := re.match(r"\.\. ([\w:-]+)::(.*)((?s:.*))", node.astext())
            ) and depth < _DEEPEST:
                body = textwrap.dedent(re.sub(r"(?m)^\s*?:[\w-]+:(?!`).*", "", found[3]))
                if found[1] == "math":
                    yield _rows(found[2] + body), "$$"
                elif found[1] == "include":
                    if not re.search(r"^ *<|:(literal|code):", found[2] + found[3]):
                        yield found[2].strip(), INCLUDE
                elif not _CODE.fullmatch(found[1]):
                    yield from _rst_formulas(f"{role[0]}\n\n{body}" if role else body, depth + 1)
            elif "math" in node.astext() and node.parent["level"] >= _RST_ERROR:
                error = " ".join(node.parent[0].astext().split())
                yield node.astext().strip().partition("\n")[0], f"{PROBLEM}{error}{PROBLEM}"


def cells(text: str) -> Iterator[tuple[int, str]]:
    """The Markdown cells of a notebook, each with its place among all cells, from 1."""
    try:
        for number, cell in enumerate(json.loads(text)["cells"], 1):
            if cell["cell_type"] == "markdown":
                yield number, "".join(cell["source"]).replace("\r\n", "\n")
    except (ValueError, KeyError, TypeError, RecursionError):
        raise SymqError("it is no Jupyter notebook of version 4") from None
