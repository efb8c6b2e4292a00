"""What a file offers, in no particular language. Data only."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple


class Argument(NamedTuple):
    """In the source, an array is followed by its length."""

    name: str
    kind: Literal["float", "int", "array"] = "float"
    length: str = ""


class Entry(NamedTuple):
    """A function of the source that users may call."""

    name: str
    about: str
    arguments: Sequence[Argument]
    function: str


class LawEntry(NamedTuple):
    """A function of the source makes its array, or it has a table, or one for each station."""

    name: str
    about: str
    arguments: Sequence[Argument] = ()
    function: str = ""
    tables: Sequence[str] = ()
    is_by_station: bool = False
    is_count: bool = False

    @property
    def prefix(self) -> str:
        return "count" if self.is_count else "law"

    @property
    def methods(self) -> list[str]:
        """Those that take one number."""
        density = "pmf" if self.is_count else "pdf"
        return [density, f"log{density}", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"]


class Library(NamedTuple):
    """`about` is in paragraphs, and may hold a user's words. `source` is in the little Python."""

    name: str
    about: Sequence[str]
    source: Sequence[str]
    laws: list[LawEntry]
    entries: list[Entry]
    tables: Mapping[str, Sequence[float]] = {}
    stations: Sequence[str] = ()
