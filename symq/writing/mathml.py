"""LaTeX as MathML. latex2mathml parses it; we write the tree, since it leaves text unescaped."""

import html
import re
from functools import lru_cache
from xml.etree.ElementTree import Element

from symq.syntax.text import unescape

_TAGS = set(
    """mi mn mo mtext mspace mrow mfrac msqrt mroot mstyle msub msup msubsup munder mover munderover
    mtable mtr mtd""".split()
)
_ATTRIBUTES = set("stretchy form width linethickness minsize maxsize scriptlevel accent".split())
_TEXT = re.compile(r"\\text\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}")
_OPERATOR_NAMES = {"max", "min", "log", "ln", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh"}
_ACCENTS = {"~": "\u02dc", "^": "\u02c6", "\u00af": "\u00af"}


@lru_cache(maxsize=1 << 12)
def tree(source: str, is_display: bool = False) -> Element:
    """Its text is plain. What cannot be parsed is shown as it was typed."""
    from latex2mathml.converter import convert_to_element

    texts: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        texts.append(unescape(found[1]).replace(" ", "\u00a0"))
        return rf"\text{{{len(texts) - 1}}}"

    try:
        root = convert_to_element(
            _TEXT.sub(set_aside, source), display="block" if is_display else "inline"
        )
        for node in root.iter():
            text = node.text or ""
            node.text = (
                texts[int(text)] if node.tag == "mtext" and text.isdigit() else html.unescape(text)
            )
    except Exception:  # it has a class of its own for each kind of fault
        root = Element("math")
        root.append(Element("mtext"))
        root[0].text = source
    return root


def mathml(source: str, is_display: bool = False) -> str:
    style = ' displaystyle="true"' * is_display
    return f"<math{style}>{''.join(map(_written, tree(source, is_display)))}</math>"


def is_upright(node: Element) -> bool:
    """As in TeX, a capital Greek letter is."""
    text = node.text or ""
    return (
        node.tag != "mi"
        or node.get("mathvariant") == "normal"
        or not re.fullmatch("[A-Za-zα-ϵ]", text)
    )


def _written(node: Element) -> str:
    tag, text = node.tag if node.tag in _TAGS else "mrow", node.text or ""
    attributes = {name: value for name, value in node.items() if name in _ATTRIBUTES}
    if tag == "mrow" and len(node) == 1:
        return _written(node[0])
    if tag == "mover" and len(node) == 2 and node[1].text in _ACCENTS:
        accent = f'<mo stretchy="false">{_ACCENTS[node[1].text]}</mo>'
        return f'<mover accent="true">{_written(node[0])}{accent}</mover>'
    if text in _OPERATOR_NAMES:
        tag = "mi"
    elif tag == "mi" and len(text) == 1 and is_upright(node):
        attributes["mathvariant"] = "normal"
    if tag == "mo" and text in ("/", "!", "|") and "form" not in attributes:
        attributes |= {"lspace": "0", "rspace": "0", "stretchy": "false"}
    listed = "".join(f' {name}="{html.escape(value)}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{html.escape(text)}{''.join(map(_written, node))}</{tag}>"
