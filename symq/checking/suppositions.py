"""Whether the words before a formula suppose it, or assert it."""

import re

_SENTENCE_END = re.compile(r"[.!?]\s|\n\s*\n")
_FORMULA = re.compile(r"(?s)\$\$.*?\$\$|\$[^$]*\$|\\\(.*?\\\)|\\\[.*?\\\]")
_SUPPOSING = re.compile(
    r"""(?ix)
    \b(suppos\w+ | assum\w+ | let | tak(e|ing) | choos(e|ing) | fix | set(ting)? | put(ting)?
      | consider | requir\w+ | if | iff | when(ever)? | unless | provided | case | condition
      | such\s+that | satisf\w+)\b
    | \b(for|with|where|at|given)(?=[\s~]*(@[\s~,]*(and|or)[\s~]*)*$)"""
)
# One of these after the last supposing word starts what is concluded. A list goes on with "and".
_CONCLUDING = re.compile(
    r"""(?ix)
    \b(then | hence | thus | therefore | have | gets? | gives? | yields? | obtains? | finds?
      | follows | becomes | shows? | implies)\b
    | [,;:](?!\s*(@\s*,?\s*)*(and|or)\b)"""
)


def is_supposed(before: str) -> bool:
    """Whether the text before a formula makes it a condition.

    >>> is_supposed("Suppose that $a > 0$ and "), is_supposed("If $a > 0$, then ")
    (True, False)
    """
    sentence = _SENTENCE_END.split(_FORMULA.sub("@", before))[-1]
    last = max((found.end() for found in _SUPPOSING.finditer(sentence)), default=None)
    return last is not None and not _CONCLUDING.search(sentence, last)
