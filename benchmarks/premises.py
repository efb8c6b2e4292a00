"""The theorems of Zazanis that are usually argued in words, against the Markov chain.

Each printed statement is evaluated in rational arithmetic, for up to 5 stations and 5 customers,
at distinct rates and at repeated ones. Exits 1 if two sides differ.
"""

import random
import sys
import time
from itertools import product

import sympy as sp
from timing import row, table

from symq.formulas import mu, s
from symq.kernel.claims import Claim
from symq.oracles import cyclic
from symq.proving.derivations import select
from symq.proving.evidence.evaluate import Evaluation
from symq.proving.evidence.plans import size_symbols

PREMISES = [
    "cycle-times/9",
    "cycle-times/25",
    "cycle-times/31",
    "time-to-empty/6",
    "time-to-empty/10",
]


def comparisons(claim: Claim, largest: int) -> list[bool]:
    source, found = random.Random(claim.id), []
    for statement in claim.statements:
        symbols = size_symbols(statement, claim.given)
        ranges = (range(bool(symbol.is_positive), largest + 1) for symbol in symbols)
        for sizes in product(*ranges):
            for rates in (source.sample(range(1, 20), largest), source.choices([2, 3], k=largest)):
                values = dict(zip(symbols, sizes, strict=True)) | {s: sp.Rational(3, 7)}
                values |= {mu[station]: rate for station, rate in enumerate(rates, 1)}
                value = Evaluation(sp.Dict(values).__getitem__, sure=True)
                if all(value(condition) for condition in claim.given):
                    left, right = map(value, statement.sides)
                    found.append(left.is_Rational and left == right)
    return found


if __name__ == "__main__":
    cyclic.MOST_STATES = 210  # 5 stations, and one customer more than 5
    table("Claim", "Cases", "Equal", "Seconds")
    failed = False
    for (claim,) in map(select, PREMISES):
        start, found = time.perf_counter(), comparisons(claim, largest=5)
        row(f"`{claim.id}`", len(found), sum(found), time.perf_counter() - start)
        failed |= not all(found)
    sys.exit(failed)
