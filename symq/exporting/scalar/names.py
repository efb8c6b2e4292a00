"""Identifiers that are free in all four languages."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from keyword import kwlist

from symq.exporting.scalar.translation import source

_KEYWORDS = """
alignas alignof and_eq asm auto bitand bitor bool case catch char char8_t char16_t char32_t co_await
co_return co_yield compl concept const const_cast consteval constexpr constinit decltype default
delete do double dynamic_cast enum explicit export extern false float friend goto inline int long
mutable namespace new noexcept not_eq nullptr operator or_eq private protected public register
reinterpret_cast requires restrict short signed sizeof static static_assert static_cast struct
switch template this thread_local throw true typedef typeid typename typeof union unsigned using
virtual void volatile wchar_t xor xor_eq linux unix errno main math stdlib stddef features
arguments debugger eval extends function implements instanceof interface let null package super
undefined var Infinity Math NaN Number Array Float64Array Inf NA_integer_ NA_real_ NA_character_
NA_complex_ next repeat classdef elseif end end_try_catch end_unwind_protect endarguments
endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor endproperties
endspmd endswitch endwhile otherwise parfor persistent spmd until unwind_protect
unwind_protect_cleanup NA
"""
# What the generated code calls.
_OURS = """
abs arrayfun atan calloc cos cosh erf erfc exp expm1 fabs floor fmax fmin free from_to gamma inf
isnan length library log log1p max min nan numbers numel pi pow power result sin sinh size sqrt sum
feval getfield varargin tanh tgamma value whole zeros each size_t float_t
double_t div_t math_errhandling
"""
# What C's headers math.h and stdlib.h declare, of the words that might name a measure.
IN_C = """
abort acos asin atan2 atexit atof atoi atol bsearch cbrt ceil copysign div drem exit exp2 fdim
finite fma fmod frexp getenv hypot index j0 j1 jn labs ldexp ldiv lgamma log10 log2 logb malloc
modf qsort rand random realloc remainder rint round select setstate signbit srand system tan trunc
y0 y1 yn
""".split()
RESERVED = {
    *kwlist,
    *_KEYWORDS.split(),
    *_OURS.split(),
    *re.findall(r"def (\w+)", source("guards")),
}
_LIKE_OURS = re.compile(r"(part|step|index|formula)_\d+|[A-Z][A-Z_]\w*[A-Z\d]|M_\w+|.*_length")


def _letters(letter: str) -> str:
    if letter.isascii():
        return letter if letter.isalnum() else "_"
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    name = greek[2].replace("LAMDA", "LAMBDA") if greek else ""
    return name.lower() if greek and greek[1] == "SMALL" else name.title()


def identifiers(
    names: Iterable[str], spare: str = "x", called: Collection[str] = ()
) -> dict[str, str]:
    """`lambda` becomes `lambda_`. `spare` goes before a name that starts with no letter. A name
    must not hide one that is `called`."""
    found: dict[str, str] = {}
    for name in sorted(names := list(names), key=lambda name: name.startswith("_")):
        letters = "".join(map(_letters, unicodedata.normalize("NFKD", name)))
        clean = re.sub("_+", "_", letters).strip("_")[:40]
        clean = clean if clean[:1].isalpha() else f"{spare}_{clean}".rstrip("_")
        if clean in RESERVED or {clean, camel(clean)} & {*called} or _LIKE_OURS.fullmatch(clean):
            clean += "_"
        taken = {camel(other) for other in found.values()}
        candidates = (clean, *(f"{clean.rstrip('_')}_v{k}" for k in range(2, len(taken) + 3)))
        found[name] = next(one for one in candidates if camel(one) not in taken)
    return {name: found[name] for name in names}


def camel(name: str) -> str:
    joined = re.sub(r"_([a-z])", lambda found: found[1].upper(), name)
    return joined + ("_" if joined in RESERVED else "")
