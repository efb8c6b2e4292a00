"""Reading files as people save them, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path

from symq.errors import SymqError
from symq.templating import MARK

PRISM_ENDINGS = (".prism", ".sm", ".pm", ".nm")
_BYTE_ORDER_MARKS = [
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
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)][:1]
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


def is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    content = path.read_bytes()
    if content.startswith(b"%PDF"):
        return f"/Origin ({MARK})".encode() in content
    return MARK.encode() in content.partition(b"\n")[0]


def require_ours(paths: list[Path]) -> None:
    for path in paths:
        if os.path.lexists(path) and not is_ours(path):
            raise SymqError(f"{path} was not written by symq; move it, or choose another --out")


def write(files: Mapping[Path, bytes]) -> None:
    """Stage every file beside its target, and only then put them in place. A link is followed,
    and a pipe or a device is written through."""
    staged: dict[Path, tuple[Path, Path]] = {}
    try:
        for path, content in files.items():
            if path.is_dir():
                raise SymqError(f"{path} is a folder; give the name of a file")
            if path.exists() and not path.is_file():
                continue
            target = Path(os.path.realpath(path, strict=path.exists()))
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".symq-{secrets.token_hex(6)}.tmp")
            with draft.open("xb") as file:
                staged[path] = draft, target
                file.write(content)
            if os.path.lexists(target):
                shutil.copymode(target, draft)
        for path, content in files.items():
            if path in staged:
                os.replace(*staged[path])
            else:
                path.write_bytes(content)
    except OSError as error:
        raise SymqError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        for draft, _ in staged.values():
            draft.unlink(missing_ok=True)
