"""Files as people save them."""

import codecs
from pathlib import Path

from symq.errors import SymqError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: str | Path, most_bytes: int) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    try:
        with open(path, "rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise SymqError(f"{path}: {str(error.strerror).lower()}; check the path") from None
    if len(content) > most_bytes:
        raise SymqError(f"{path}: it is larger than the limit of {most_bytes // 10**6} MB")
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:200]:
        encodings = ["utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise SymqError(f"{path}: it is not text; save it as UTF-8")
