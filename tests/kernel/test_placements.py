"""The rule for sums over placements, and what else the papers' proofs need, beside false twins."""

from itertools import product as cartesian

import pytest
import sympy as sp
from hypothesis import given, strategies as st
from sympy import Eq
from test_proofs import claim, is_accepted, verdict

import symq
from symq import at_sizes, chain, for_all, on_every_path, product, rules, tail, total
from symq.kernel.placements import placement_sum
from symq.kernel.signs import Scope
from symq.placements import Busy, Length, OnStates, Placements, Unit, queue_lengths
from symq.proving.evidence.evaluate import Evaluation

M, j, i, l = sp.symbols("M j i l", integer=True, positive=True)
k = sp.Symbol("k", integer=True, nonnegative=True)
c = sp.Symbol("c", integer=True)
x = sp.Symbol("x", real=True)
t, s = sp.symbols("t s", positive=True)
a = sp.IndexedBase("a", positive=True)
b = sp.IndexedBase("b", real=True)
g = OnStates("g", real=True)


def over(customers, term, first=j):
    return Placements(customers, first, M).total(term)


def e(station):
    return Unit(station, M)


def powers(state, first=1, base=a):
    return product(base[l] ** Length(state, l), (l, first, M))


def any_term(n):
    return g[n]


def busy(station):
    return lambda n: Busy(n, station) * g[n]


def idle(station):
    return lambda n: (1 - Busy(n, station)) * g[n]


def added(station):
    return lambda n: g[n + e(station)]


inside = [j <= i, i <= M]
TRUE = [
    (over(k + 1, busy(i)), over(k, added(i)), inside),
    (over(c, busy(i)), over(c - 1, added(i)), inside),
    (over(k, idle(j)), over(k, any_term, j + 1), [j <= M]),
    (over(0, any_term), g[0], []),
    (over(-1 - k, any_term), 0, []),
    (over(k + 1, any_term, M + 1), 0, []),
    (over(k + 1, lambda n: Busy(n, i) * powers(n)), a[i] * over(k, powers), inside),
    (over(k, lambda n: powers(n + 2 * e(i))), a[i] ** 2 * over(k, powers), [i <= M]),
]
FALSE = [
    (over(k + 1, busy(i)), over(k, added(i)), [i <= M]),  # the station may be before the first
    (over(k + 1, busy(i)), over(k, added(i)), [j <= i]),  # or past the last
    (over(k + 1, busy(i)), over(k, any_term), inside),
    (over(k + 1, busy(i)), over(k + 1, added(i)), inside),
    (over(k + 1, busy(i)), over(k, added(j)), inside),
    (over(k + 1, busy(i)), over(k, added(i), j + 1), inside),
    (over(k + 1, any_term), over(k, added(i)), inside),
    (over(k + 1, lambda n: Busy(n + e(i), i) * g[n]), over(k, added(i)), inside),
    (over(k + 1, lambda n: Length(n, i) * g[n]), over(k, added(i)), inside),
    (over(k, idle(i)), over(k, any_term, j + 1), inside),  # only the first can be left out
    (over(k, idle(i)), over(k, any_term, i + 1), inside),
    (over(k, any_term, M + 1), 0, []),  # no customer needs no station
    (over(-k, any_term), 0, []),
    (over(0, any_term), 0, []),
    (over(k + 1, any_term, M), 0, []),
    (over(k, lambda n: powers(n + e(i))), a[i] * over(k, powers), []),
    (over(k, lambda n: powers(n + e(1), 2)), a[1] * over(k, lambda n: powers(n, 2)), []),
    (over(k, lambda n: powers(n - e(i))), a[i] * over(k, powers), [i <= M]),
]


def sums_by_number(change):
    """The same sum, with its range or its term changed behind the rule's back."""
    whole = over(k + 1, busy(j))
    body, number, low, high = whole.args
    return whole.func(*change(body, number, low, high))


FALSE += [
    (sums_by_number(change), over(k, added(j)), [j <= M])
    for change in (
        lambda body, r, low, high: (body, r, low + 1, high),
        lambda body, r, low, high: (body, r, low, high - 1),
        lambda body, r, low, high: (body, r, low, high, sp.S.One),
        lambda body, r, low, high: (body * r, r, low, high),
        lambda body, r, low, high: (body, r, low, high.subs(k, k + 1)),
    )
]


@pytest.mark.parametrize(("left", "right", "conditions"), TRUE)
def test_a_true_step(left, right, conditions):
    assert is_accepted(chain(left).eq(right, by=rules.placements), given=conditions)
    assert verdict(chain(left).eq(right, by=rules.placements), given=conditions) == "proved"
    assert not is_accepted(chain(left).eq(right + 1, by=rules.placements), given=conditions)


@pytest.mark.parametrize(("left", "right", "conditions"), FALSE)
def test_a_false_twin(left, right, conditions):
    assert not is_accepted(chain(left).eq(right, by=rules.placements), given=conditions)


@pytest.mark.parametrize(("left", "right", "conditions"), FALSE[:-1])
def test_a_false_twin_gets_a_counterexample(left, right, conditions):
    assert verdict(chain(left).eq(right, by=rules.placements), given=conditions) == "refuted"


def test_a_base_that_may_be_negative_keeps_its_power():
    left = over(k, lambda n: powers(n + e(1), base=b))
    right = b[1] * over(k, lambda n: powers(n, base=b))
    assert not is_accepted(chain(left).eq(right, by=rules.placements))


@given(st.integers(-1, 4), st.integers(1, 5), st.integers(1, 4), st.integers(1, 5), st.booleans())
def test_the_rule_against_a_list_of_all_states(customers, first, last, station, is_busy):
    def weight(queues):
        return sum((3 + place) ** queue * (queue + place) for place, queue in enumerate(queues))

    states = cartesian(range(customers + 1), repeat=last) if customers >= 0 else ()
    expected = sum(
        weight(queues)
        for queues in states
        if sum(queues) == customers and not any(queues[: first - 1])
        if is_busy == any(queues[station - 1 : station])
    )
    term = symq.quantity("f", "f", "", [x], oracle=lambda x: weight(queue_lengths(x, last)))
    whole = Placements(customers, first, last).total(
        lambda n: term(n) * (Busy(n, station) if is_busy else 1 - Busy(n, station))
    )
    for form in (whole, placement_sum(whole, Scope())):
        assert form is None or Evaluation({}.__getitem__)(form) == expected


def test_a_meaning_is_written_out_only_by_its_rule():
    double = symq.quantity("D", "D(#1)", "", [x], parameters=[t], stands_for=2 * t * x)
    assert is_accepted(chain(double(s)).eq(2 * t * s, by=rules.meaning))
    assert not is_accepted(chain(double(s)).eq(2 * t * s, by=rules.definition))
    assert not is_accepted(chain(double(s)).eq(2 * t * x, by=rules.meaning))
    with pytest.raises(symq.SymqError, match="other symbols than its own"):
        symq.quantity("D", "D(#1)", "", [x], stands_for=2 * t * x)


def test_a_meaning_that_its_oracle_denies_is_refuted():
    wrong = symq.quantity("D", "D(#1)", "", [x], oracle=lambda x: 3 * x, stands_for=2 * x)
    assert verdict(chain(wrong(s)).eq(2 * s, by=rules.meaning)) == "refuted"


def time_of(name, value, **options):
    return symq.random_time(name, name, "", value=value, can_vanish=True, **options)()


first, both = time_of("X", a[1]), time_of("Y", a[1] + a[2])
smaller = chain(a[1]).lt(a[1] + a[2], by=rules.signs)


def test_a_bound_on_every_path_orders_the_tails():
    ordered = on_every_path(tail(first, t), tail(both, t), smaller)
    assert is_accepted(ordered) and ordered.relation == "<="


@pytest.mark.parametrize(
    ("left", "right", "proof", "conditions"),
    [
        (tail(both, t), tail(first, t), smaller, []),
        (tail(first, t), tail(both, s), smaller, []),
        (tail(first, a[2]), tail(both, a[2]), smaller, []),
        (tail(first, t), tail(time_of("Y", None), t), smaller, []),
        (tail(first, t), tail(time_of("Y", a[1] + a[2], parameters=[s]), t), smaller, []),
        (symq.transform(first), symq.transform(both), smaller, []),
        (
            tail(first, t),
            tail(time_of("Y", a[2]), t),
            chain(a[1]).le(a[2], by=rules.signs),
            [a[1] <= a[2]],
        ),
    ],
)
def test_a_false_twin_of_that_order(left, right, proof, conditions):
    assert not is_accepted(on_every_path(left, right, proof), given=conditions)


def test_an_equation_meets_a_condition_only_where_it_holds():
    paper = symq.Paper("test", "Test")
    f = symq.quantity("f", "f(#1)", "", [t], oracle=lambda t: sp.Min(t, 1))
    flat = claim(chain(f(t)).eq(1, by=at_sizes()), paper, "flat", given=[t > 1], premise=True)
    square = chain(f(t) ** 2).eq(1, by=symq.assumption)
    squared = claim(square, paper, "squared", given=[Eq(f(t), 1)])
    cited = chain(f(s) ** 2).eq(1, by=squared)
    assert is_accepted(cited, given=[s > 2], using=[flat])
    assert not is_accepted(cited, given=[s > 2])
    assert not is_accepted(cited, using=[flat])


def test_powers_in_a_product_add_up_only_for_a_positive_base():
    def step(base):
        apart = product(base[l] ** x, (l, 1, M)) * product(base[l], (l, 1, M))
        return chain(product(base[l] ** (x + 1), (l, 1, M))).eq(apart, by=rules.algebra)

    assert is_accepted(step(a))
    roots = product(sp.sqrt(b[l] ** 2), (l, 1, M))
    assert not is_accepted(chain(roots).eq(product(b[l], (l, 1, M)), by=rules.algebra))


@pytest.mark.parametrize(("example", "expected"), [(1, "sizes"), (2, "undecided")])
def test_a_premise_about_any_family_is_tested_with_an_example(example, expected):
    share = symq.quantity("p", "p", "", parameters=[M], oracle=lambda M: 1 / M)
    evenly = [for_all(Eq(a[l], a[1]), (l, 1, M)), Eq(total(a[l], (l, 1, M)), 1)]
    options = {"premise": True, "given": evenly, "tested_with": {a[l]: example / M}}
    assert verdict(chain(share()).eq(a[1], by=at_sizes(M=3)), **options) == expected


def test_a_function_of_the_state_is_known_only_where_something_is_said_of_it():
    between, ends = g[sp.Rational(3, 2)], [for_all(g[l] >= 0, (l, 1, 2))]
    assert is_accepted(chain(g[2]).ge(0, by=rules.signs), given=ends)
    assert not is_accepted(chain(between).ge(0, by=rules.signs), given=ends)
    slope = symq.derivative(total(g[l], (l, 1, M + 1)), between)
    assert not is_accepted(chain(slope).eq(1, by=rules.differentiation))


def test_a_function_of_the_state_need_not_be_continuous_and_takes_no_complex_state():
    s, z, p = sp.Symbol("s", positive=True), sp.Symbol("z"), OnStates("p", nonnegative=True)
    assert not is_accepted(chain(symq.limit(g[x], x, at=0)).eq(g[0], by=rules.limit_laws))
    assert not is_accepted(chain(symq.derivative(g[s], s, 0, at=0)).eq(g[0], by=rules.continuity))
    assert is_accepted(chain(p[x] + 1).gt(0, by=rules.signs))
    assert not is_accepted(chain(p[z] + 1).gt(0, by=rules.signs))


def test_a_quantity_is_written_out_only_where_its_formula_has_a_value():
    q = symq.quantity("q", "q(#1)", "", [x], stands_for=1 / x)
    assert is_accepted(chain(x * q(x)).eq(1, by=rules.meaning), given=[x > 0])
    assert not is_accepted(chain(x * q(x)).eq(1, by=rules.meaning))


def test_two_placements_cannot_be_confused():
    states = Placements(3, 1, M)
    with pytest.raises(symq.SymqError, match="another placement"):
        states.total(lambda one: states.total(lambda other: (g[one] - g[other]) ** 2))
    with pytest.raises(symq.SymqError, match="another placement"):
        states.total(lambda other: g[states.state] - g[other])


def test_a_state_is_no_number():
    assert verdict(chain(Unit(2, M + 1)).eq(256 * Unit(1, M + 1), by=at_sizes(M=3))) == "undecided"


def test_an_example_cannot_stand_in_for_a_premise():
    share = symq.quantity("p", "p", "", parameters=[M], oracle=lambda M: 1 / M)
    double = [for_all(Eq(a[l], 2 / M), (l, 1, M))]

    def tested(by, given, example):
        proof = chain(share()).eq(a[1], by=by)
        return verdict(proof, premise=True, given=given, tested_with=example)

    assert tested(rules.algebra, double, {a[l]: share()}) == "undecided"
    assert tested(at_sizes(M=3), [], {a[l]: 1 / M}) == "undecided"
    assert tested(at_sizes(M=3), double, {a[l]: 1 / M}) == "undecided"
    assert tested(at_sizes(M=3), double, {M: 1}) == "undecided"
    assert tested(at_sizes(M=3), double, {a[l]: 2 / M}) == "refuted"


def test_a_notebook_shows_the_conditions_of_a_chain():
    assert "x > 2" in claim(chain(x, where=[x > 2]).gt(1, by=rules.signs))._repr_latex_()
