"""Random Markov chains, and their measures in exact fractions by dense linear algebra."""

from fractions import Fraction

import sympy as sp
from hypothesis import strategies as st
from sympy.polys.matrices import DomainMatrix


def moves(*rows):
    return {
        name: ({"when": when} if when else {}) | {"rate": rate, "to": to}
        for name, when, rate, to in rows
    }


def up(rate="lambda", when=""):
    return "arrive", when, rate, "n = n + 1"


def down(rate="mu", when="n > 0"):
    return "serve", when, rate, "n = n - 1"


def blocking(room, rates=("lambda", "mu1", "mu2")):
    return {
        "state": {"a": f"0..{room}", "b": f"0..{room}"},
        "moves": moves(
            ("arrive", f"a < {room}", rates[0], "a = a + 1"),
            ("first", f"a > 0 and b < {room}", rates[1], "a = a - 1, b = b + 1"),
            ("second", "b > 0", rates[2], "b = b - 1"),
        ),
    }


RATES = st.sampled_from([*map(Fraction, "1 2 3 1/7 40 1e-9 1e6".split())])


@st.composite
def generators(draw, rates=RATES):
    """The rates between a few states, which need not all reach each other."""
    size = draw(st.integers(2, 7))
    pairs = st.tuples(*[st.integers(0, size - 1)] * 2).filter(lambda pair: pair[0] != pair[1])
    return size, draw(st.dictionaries(pairs, rates, min_size=size, max_size=3 * size))


def tables(size, rates):
    rows = [(f"m{i}{j}", f"n = {i}", str(rate), f"n = {j}") for (i, j), rate in rates.items()]
    return {"state": {"n": f"0..{size - 1}"}, "moves": moves(*rows)}


def discounted_times(size, rates, start, stops, s):
    """The row y with y (s - Q) = start, among the states that do not stop."""
    matrix = sp.diag(*[sp.Rational(s)] * size)
    for (i, j), rate in rates.items():
        if i not in stops:
            matrix[i, i] += sp.Rational(rate)
            matrix[i, j] -= sp.Rational(rate)
    inverse = DomainMatrix.from_Matrix(matrix).convert_to(sp.QQ).inv().to_Matrix()
    return list(sp.Matrix([start]) * inverse)
