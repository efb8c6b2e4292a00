"""LaTeX as MathML. latex2mathml parses it; we write the tree, since it leaves text unescaped."""

import html
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from xml.etree.ElementTree import Element

from symq.notation.prose import unescape

_TAGS = set(
    """mi mn mo mtext mspace mrow mfrac msqrt mroot mstyle msub msup msubsup munder mover munderover
    mtable mtr mtd""".split()
)
_ATTRIBUTES = set("stretchy form width linethickness minsize maxsize scriptlevel accent".split())
_TEXT = re.compile(r"\\text\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}")
_OPERATOR_NAMES = {"max", "min", "log", "ln", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh"}
_LIMITS = {"msub": "munder", "msup": "mover", "msubsup": "munderover"}
_BEFORE_A_SIGN = set("([=<>≤≥,")
_ACCENTS = {
    "~": '<mo stretchy="false">\u02dc</mo>',
    "^": '<mo stretchy="false">\u02c6</mo>',
    "\u00af": '<mo stretchy="true">\u203e</mo>',
}


def _styled(letter: str, style: str) -> str:
    """Browsers ignore `mathvariant`, so a bold or a blackboard letter is its own character."""
    kind = re.sub("^(LATIN|GREEK) | LETTER", "", unicodedata.name(letter, ""))
    face = style.upper().replace("BOLD-", "BOLD ").replace("SERIF-", "SERIF ")
    for name in (
        f"MATHEMATICAL {face} {kind}",
        f"{face} {kind}".replace("FRAKTUR", "BLACK-LETTER"),
    ):
        with suppress(KeyError):
            return unicodedata.lookup(name)
    return letter


@lru_cache(maxsize=1 << 12)
def tree(source: str) -> Element:
    """Its text is plain. What cannot be parsed is shown as it was typed."""
    from latex2mathml.converter import convert_to_element

    texts: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        texts.append(unescape(found[1]).replace(" ", "\u00a0"))
        return rf"\text{{{len(texts) - 1}}}"

    try:
        upright = re.sub(r"(\\mathrm\{\w)\}", r"\1{}}", source)  # it would slant a lone letter
        root = convert_to_element(_TEXT.sub(set_aside, upright))
        for node in root.iter():
            text = node.text or ""
            node.text = (
                texts[int(text)] if node.tag == "mtext" and text.isdigit() else html.unescape(text)
            )
            if (style := node.get("mathvariant", "normal")) != "normal":
                node.text = "".join(_styled(letter, style) for letter in node.text)
            for before, sign in pairwise(node):
                if sign.text == "&#x02212;" and html.unescape(before.text or "") in _BEFORE_A_SIGN:
                    sign.set("form", "prefix")
    except Exception:  # it has a class of its own for each kind of fault
        root = Element("math")
        root.append(Element("mtext"))
        root[0].text = source
    return root


def mathml(source: str, attributes: str = "") -> str:
    return f"<math{attributes}>{''.join(map(_written, tree(source)))}</math>"


def is_upright(node: Element) -> bool:
    """As in TeX, a capital Greek letter is."""
    text = node.text or ""
    return (
        node.tag != "mi"
        or node.get("mathvariant") == "normal"
        or not re.fullmatch("[A-Za-zα-ϵ]", text)
    )


def _written(node: Element, is_script: bool = False) -> str:
    """Mended where a browser would set it otherwise than TeX."""
    tag, text = node.tag if node.tag in _TAGS else "mrow", node.text or ""
    attributes = {name: value for name, value in node.items() if name in _ATTRIBUTES}
    parts = [_written(part, is_script or (k > 0 and tag in _LIMITS)) for k, part in enumerate(node)]
    if (tag == "mrow" and len(node) == 1) or (tag == "mo" and not text):
        return "".join(parts)
    if tag == "mover" and len(node) == 2 and node[1].text in _ACCENTS:
        attributes["accent"] = "true"
        parts[1] = _ACCENTS[node[1].text]
    elif tag in _LIMITS and len(node) and node[0].text in ("∑", "∏", "lim"):
        tag = _LIMITS[tag]
    elif tag in ("msup", "msubsup") and len(node) and node[-1].text in ("′", "″"):
        base = f"<msub>{parts[0]}{parts[1]}</msub>" if tag == "msubsup" else parts[0]
        tag, parts = "mrow", [base, parts[-1]]
    elif text in _OPERATOR_NAMES or text in ("…", "⋯", "∞"):
        tag = "mi"
    if text == "lim":
        attributes |= {"movablelimits": "true", "lspace": "0", "rspace": "0.17em"}
    elif tag == "mi" and len(text) == 1 and is_upright(node):
        attributes["mathvariant"] = "normal"
    elif tag == "mo" and (is_script or text in ("/", "!")):
        attributes |= {"lspace": "0", "rspace": "0"}
    listed = "".join(f' {name}="{html.escape(value)}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{html.escape(text)}{''.join(parts)}</{tag}>"
