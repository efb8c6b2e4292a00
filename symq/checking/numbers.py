"""Why a false equation between numbers may be no slip: authors round, cut and convert."""

import re

import sympy as sp

from symq.checking.names import Notation
from symq.checking.reading.links import Link, Tokens
from symq.checking.readings import reader_for, sides_of, typed_sides
from symq.checking.trials import Trial
from symq.kernel.terms import Rounded
from symq.notation.typed import worked
from symq.proving.evidence.balls import real

_CONVERSIONS = (7, 12, 24, 52, 60, 100, 365, 1000, 1024, 1440, 3600, 10**6, 10**9)


def _last_place(side: Tokens) -> float:
    """The worth of the last digit, if the side is one number. A percentage is one."""
    found = re.fullmatch(r"-?\d*(?:\.(\d+))?(?:\W10\^\{(-?\d\d?)\})?", "".join(side))
    return 10.0 ** (int(found[2] or 0) - len(found[1] or "")) if found else 0


def excuse(link: Link, notation: Notation, is_inline: bool) -> str:
    if "decimal comma" in link.words:
        return "its comma may be a decimal point"
    reader, trial = reader_for(link, notation), Trial(0, frozenset())
    left, right = (float(real(trial.evaluate(side)).mid()) for side in sides_of(link, reader))
    gap, size, least = abs(left - right), max(abs(left), abs(right)), min(abs(left), abs(right))
    # A decimal of two digits or more may have been rounded, and a result may have been cut.
    sides = sp.Tuple(*(worked(side, marks_decimals=True) for side in typed_sides(link, reader)))
    rough = sides.xreplace({d: d.value for d in sides.atoms(Rounded) if d.digits < 2})
    is_cut = any(gap < _last_place(side) <= size / 5 for side in (link.left, link.right))
    if is_cut or (rough.has(Rounded) and trial.holds(rough[0], "==", rough[1])):
        return "it is right but for rounding"
    if link.relation == "≈" and gap <= size / 5:
        return "it is an approximation"
    # After an inline formula, a percent sign may stand in the text.
    percent = [100] if is_inline else []
    factors = _CONVERSIONS if link.words else percent
    if least and any(abs(size / least / factor - 1) < 0.02 for factor in factors):
        return "the sides may be in different units"
    return "the dots may follow another rule" if "..." in link.left + link.right else ""
