"""Each fact about chains, beside solutions of the same equations that are not the true one."""

from dataclasses import replace

import pytest
import sympy as sp
from sympy import Eq, oo, sqrt
from test_proofs import is_accepted

import symq
from symq import chain, expectation, formulas, rules, total
from symq.errors import SymqError
from symq.kernel.cells import Grid
from symq.kernel.chains import Chain, Move, Outset, Question, Variable
from symq.kernel.equations import Gain, LongRun
from symq.kernel.generating import Coefficient, Z, require_summable
from symq.kernel.instances import Specialization
from symq.kernel.measures import Equation, Meaning
from symq.kernel.signs import Scope
from symq.kernel.solutions import Course, Equilibrium, FirstStep
from symq.kernel.terms import SmallRoot, declare
from symq.markov.solutions.unknowns import Unknowns
from symq.notation.letters import Letters

n = sp.Symbol("n", integer=True)
a, b, c, s = sp.symbols("a b c s", positive=True)
t = sp.Symbol("t", nonnegative=True)
K = sp.Symbol("K", integer=True, positive=True)
ZERO, ONE = sp.S.Zero, sp.S.One
EMPTY, BUSY = ((ZERO, ZERO),), ((ONE, oo),)


def ladder(*moves, top=oo, start=0):
    own = (Move(f"m{k}", w, sp.S(r), ((n, sp.S(to)),)) for k, (w, r, to) in enumerate(moves))
    return Chain((Variable(n, ZERO, sp.S(top)),), tuple(own), (sp.S(start),))


def queue(birth=a, death=b):
    return ladder((sp.true, birth, n + 1), (n > 0, death, n - 1))


def grid_of(subject, cuts=(1,), given=()):
    return Grid(subject, (tuple(map(sp.S, cuts)),), tuple(given))


def unknowns(subject):
    return Unknowns(subject, Letters(()))


def by_state(*values):
    return {((sp.S(k), sp.S(k)),): sp.S(value) for k, value in enumerate(values)}


def idle_is(value, subject, table, given=(), cuts=(1,), home=EMPTY, grid_given=None):
    """Whether the kernel accepts these weights, and this probability of the state 0."""
    grid, law = (
        grid_of(subject, cuts, given if grid_given is None else grid_given),
        unknowns(subject).law,
    )
    fact = Equilibrium(grid, law, table, home, grid)
    series = [rules.geometric_series, rules.exponential_series]
    return is_accepted(chain(law(0)).eq(value, by=[fact, *series]), given=given)


def test_the_equilibrium_of_a_queue():
    table = {EMPTY: ONE, BUSY: (a / b) ** n}
    assert idle_is(1 - a / b, queue(), table, [a < b])
    assert not idle_is(a / b, queue(), table, [a < b])
    assert not idle_is(1 - a / b, queue(), table), "the weights may have no sum"
    assert not idle_is(1 - a / b, queue(), table, grid_given=[a < b]), "the claim must assume it"
    assert not idle_is(1 - a / b, queue(birth=2 * a), table, [a < b]), "a rate has changed"
    assert not idle_is(1 - a / b, queue(), {EMPTY: ONE, BUSY: (a / b) ** (n + 1)}, [a < b])
    assert not idle_is(1, queue(), {EMPTY: ONE}, [a < b]), "some states are left out"
    assert not idle_is(0, queue(), {EMPTY: ZERO, BUSY: ZERO}, [a < b])


def test_weights_by_a_generating_function():
    function = 1 / (1 - a * Z / b)
    table = {EMPTY: Coefficient(function, ZERO), BUSY: Coefficient(function, n)}
    assert idle_is(1 - a / b, queue(), table, [a < b])
    assert not idle_is(1 - a / b, queue(), table, [a > b])


@pytest.mark.parametrize(
    ("denominator", "is_summable"),
    [
        (2 - Z, True),
        (1 - Z, False),
        (1 + Z, False),
        (4 + Z**2, True),
        (1 + 4 * Z**2, False),
        ((2 - Z) * (1 - 3 * Z), False),
        (3 - Z - Z**3, True),
        (2 - 5 * Z + Z**2, False),
        (Z, False),
    ],
)
def test_a_generating_function_has_no_pole_in_the_unit_disc(denominator, is_summable):
    assert is_summable == all(abs(root) > 1 for root in sp.Poly(denominator, Z).nroots())
    if is_summable:
        require_summable(1 / denominator, Scope())
    else:
        with pytest.raises(SymqError):
            require_summable(1 / denominator, Scope())


def test_a_chain_with_two_closed_classes_has_no_single_equilibrium():
    fork = ladder((Eq(n, 1), a, 0), (Eq(n, 1), b, 2), top=2, start=1)
    assert not idle_is(1, fork, by_state(1, 0, 0), cuts=(1, 2))
    slope = ladder((Eq(n, 1), a, 0), (Eq(n, 2), b, 1), top=2, start=2)
    assert idle_is(1, slope, by_state(1, 0, 0), cuts=(1, 2))


def test_a_chain_that_explodes_has_summable_weights_and_no_equilibrium():
    """Births are twice as fast as deaths, so it runs away; and both speed up."""
    fast = queue(birth=2 * 4**n, death=4**n)
    assert not idle_is(sp.S.Half, fast, {EMPTY: ONE, BUSY: sp.S.Half**n})


def test_a_move_may_not_leave_the_range_or_have_a_negative_rate():
    table = by_state(b, a)
    assert idle_is(b / (a + b), ladder((n < 1, a, n + 1), (n > 0, b, n - 1), top=1), table)
    assert not idle_is(b / (a + b), ladder((sp.true, a, n + 1), (n > 0, b, n - 1), top=1), table)
    doubtful = ladder((n < 1, a - c, n + 1), (n > 0, b, n - 1), top=1)
    assert not idle_is(b / (a - c + b), doubtful, by_state(b, a - c), [a + b > c])


def gain_is(value, subject, gain, formula, given=(), prize=0):
    """Whether the kernel accepts this formula for the states above 0, and this value in 1."""
    f = unknowns(subject).mean_gain(gain, sp.Symbol("f"))
    fact = FirstStep(grid_of(subject, (1,), given), f, {EMPTY: sp.S(prize), BUSY: formula}, {})
    return is_accepted(chain(f(1)).eq(value, by=fact), given=given)


def test_an_endless_chain_has_other_solutions_of_its_first_step_equations():
    time = Gain(queue(), Eq(n, 0), reward=ONE)
    assert gain_is(1 / (b - a), queue(), time, n / (b - a), [a < b])
    assert not gain_is(1 / (b - a), queue(), time, n / (b - a), [a > b]), "it is negative"
    spurious = n / (b - a) + (b / a) ** n - 1
    assert not gain_is(spurious.subs(n, 1), queue(), time, spurious, [a < b])
    chance = Gain(queue(), Eq(n, 0), goal=sp.true)
    assert gain_is(1, queue(), chance, ONE, [a < b], prize=1)
    assert not gain_is(1, queue(), chance, ONE, [a > b], prize=1), "it may never come back"


def test_a_transform_takes_the_small_root():
    gain, root = Gain(queue(), Eq(n, 0), sp.true, discount=s), sqrt((a + b + s) ** 2 - 4 * a * b)
    small, large = ((a + b + s + sign * root) / (2 * a) for sign in (-1, 1))
    assert gain_is(small, queue(), gain, small**n, [a < b], prize=1)
    assert not gain_is(large, queue(), gain, large**n, [a < b], prize=1)


def test_a_reset_brings_a_rising_chain_back_only_if_it_happens():
    def rising(rate):
        return ladder((sp.true, a, n + 1), (n > 0, rate, 0))

    assert gain_is(1, rising(c), Gain(rising(c), Eq(n, 0), sp.true), ONE, prize=1)
    for rate in (t, 1 / n**2):
        assert not gain_is(1, rising(rate), Gain(rising(rate), Eq(n, 0), sp.true), ONE, prize=1)


def test_a_mean_that_may_be_infinite_has_no_equation():
    """Else 0 = 1 would follow, in a state that is never left."""
    stuck = ladder((Eq(n, 2), a, 1), top=2, start=2)
    f = unknowns(stuck).mean_gain(Gain(stuck, Eq(n, 0), reward=ONE), sp.Symbol("f"))
    assert not is_accepted(chain(0).eq(1, by=Equation(grid_of(stuck, (1, 2)), f, ((ONE, ONE),))))


def test_an_equation_holds_only_in_its_own_states():
    law = unknowns(queue()).law
    fact = Equation(grid_of(queue()), law, BUSY)
    line = chain((a + b) * law(n)).eq(a * law(n - 1) + b * law(n + 1), by=fact)
    assert is_accepted(replace(line, where=(n >= 1,)))
    assert not is_accepted(replace(line, where=(n >= 0,)))


def test_a_move_sees_the_law_that_its_rate_weighs():
    """Arrivals slow down with n, so they do not see the long-run law."""
    subject = ladder((n < 2, a * (2 - n), n + 1), (n > 0, a * n, n - 1), top=2)
    own, grid = unknowns(subject), grid_of(subject, (1, 2))
    question = Question(
        "time", goal=Eq(n, 0), stop=Eq(n, 0), outset=Outset(after=(0,), without=(0,))
    )
    time, draining = (
        own.measure("T", "T", question),
        Chain(subject.variables, subject.moves[1:], ()),
    )
    f = own.mean_gain(Gain(draining, Eq(n, 0), reward=ONE), sp.Symbol("f"))
    gains = FirstStep(grid_of(draining, (1, 2)), f, by_state(0, 1 / a, 3 / (2 * a)), {})
    weights = Equilibrium(grid, own.law, by_state(1, 2, 1), EMPTY, grid)

    def is_mean(value, frequency):
        by = [Meaning(grid, weights, gains, frequency=frequency), gains, weights]
        return is_accepted(chain(expectation(time)).eq(value, by=by))

    assert is_mean(5 / (4 * a), a)
    assert not is_mean(5 / (8 * a), 2 * a)


def test_the_forward_equations_need_their_start():
    subject = ladder((n < 1, a, 1), top=1)
    question = Question("at", n, time=s, outset=Outset(subject.start))
    measure, grid = unknowns(subject).measure("mean", "", question), grid_of(subject)

    def is_mean(staying):
        course = Course(grid, by_state(staying, 1 - staying), t)
        value = 1 - staying.subs(t, s)
        return is_accepted(chain(measure).eq(value, by=Meaning(grid, course=course)))

    assert is_mean(sp.exp(-a * t))
    assert not is_mean(sp.exp(-a * t) / 2) and not is_mean(sp.exp(-2 * a * t))


def test_a_cited_result_of_a_chain_stays_with_that_chain():
    paper = symq.derive(symq.Queue("a", "b"))
    mean, known = expectation(paper.symbol("population")()), paper["population-mean"]
    assert is_accepted(chain(mean).eq(a / (b - a), by=known), given=[a < b])
    assert not is_accepted(chain(mean).eq(a / (b - a), by=known), given=[sp.Ne(a, b)])
    assert not is_accepted(chain(mean).eq(c / (b - c), by=known.at(a=c)), given=[c < b, a < b])


def test_a_theorem_is_specialized_only_to_its_own_setting():
    known = symq.derive(symq.Cyclic(["a", "b"], "K"))["cycle_time-mean"]
    (part,) = known.parts
    assert isinstance(part, Specialization) and is_accepted(part, given=known.given)
    assert not is_accepted(part), "the rates must differ"
    other = part.setting._replace(entries=(a, 2 * b))
    assert not is_accepted(replace(part, setting=other), given=[*known.given, sp.Ne(a, 2 * b)])
    more = tuple((symbol, K + 1 if symbol == formulas.c else v) for symbol, v in part.values)
    assert not is_accepted(replace(part, values=more), given=known.given)


def test_no_earlier_solution_stands_in_for_the_check():
    falling = ladder((n > 0, a, n - 1))
    f = unknowns(falling).mean_gain(Gain(falling, Eq(n, 0), reward=ONE), sp.Symbol("f"))
    right = FirstStep(grid_of(falling), f, {EMPTY: ZERO, BUSY: n / a}, {})
    wrong = replace(right, table={EMPTY: ZERO, BUSY: 2 * n / a}, earlier=right)
    assert is_accepted(chain(f(1)).eq(1 / a, by=right))
    assert not is_accepted(chain(f(1)).eq(2 / a, by=wrong))


def test_a_height_cannot_be_given_to_a_phase_under_another_name():
    """The walk rises twice as fast as it falls, so it may never come back."""
    m, j = sp.Symbol("m", integer=True), sp.Symbol("j", integer=True, nonnegative=True)
    moves = Move("up", sp.true, 2 * a, ((n, n + 1), (m, j))), Move("down", n > 0, a, ((n, n - 1),))
    walk = Chain((Variable(n, ZERO, oo), Variable(m, ZERO, ONE)), moves, (ONE, ZERO))
    f = unknowns(walk).mean_gain(Gain(walk, Eq(n, 0), sp.true), sp.Symbol("f"))
    table = {(*level, (k, k)): ONE for level in (EMPTY, BUSY) for k in (ZERO, ONE)}
    fact = FirstStep(Grid(walk, ((ONE,), (ONE,)), (j <= 1,)), f, table, {(j,): sp.S(-10)})
    assert not is_accepted(chain(f(1, 0)).eq(1, by=fact), given=[j <= 1])


def test_an_unknown_that_hides_its_symbols_gets_no_value():
    subject = ladder((n < 1, a, 1), (n > 0, b, 0), top=1)
    grid, law = grid_of(subject), unknowns(subject).law
    hiding = declare(LongRun, "q", label="q", meaning="", arguments=(n,), chain=subject)
    fact = Equilibrium(grid, law, by_state(b, a), EMPTY, grid)
    assert is_accepted(chain(law(0)).eq(b / (a + b), by=fact))
    assert not is_accepted(chain(hiding(0)).eq(b / (a + b), by=fact))


def test_a_chain_may_not_hide_its_variable_or_repeat_a_move():
    hiding = queue(death=symq.quantity("r", "r", "", definition=n)())
    law = unknowns(hiding).law
    line = replace(chain((a + n) * law(n)), where=(n >= 1,))
    false = a * law(n - 1) + n * law(n + 1)
    assert not is_accepted(line.eq(false, by=Equation(grid_of(hiding), law, BUSY)))
    once = ladder((n < K, a, K), (Eq(n, K), a, 0), top=K)
    twice = once._replace(moves=(once.moves[0], *once.moves))
    law, top = unknowns(twice).law, ((K, K),)
    assert not is_accepted(
        chain(law(K)).eq(4 * law(0), by=Equation(grid_of(twice, (1, K)), law, top))
    )


def test_a_named_root_takes_no_argument():
    own = {"label": "r", "meaning": "", "terms": (-a, ZERO, ONE)}
    root, hiding = (
        declare(SmallRoot, "r", **own, **{key: (a,)}) for key in ("parameters", "arguments")
    )
    assert is_accepted(chain(root() ** 2).eq(a, by=rules.algebra), given=[a < 1])
    assert not is_accepted(chain(hiding(a / 2) ** 2).eq(a, by=rules.algebra), given=[a < 1])


SIGNS = [
    (b**K - a**K, [a < b], True),
    (b**K - a**K, [], False),
    (b**t - a**t, [a < b], False),
    (a + b - sqrt(a**2 + b**2), [], True),
    (a - b + sqrt(a * b), [], False),
    (a - sqrt(a**2 + b), [], False),
    (sqrt(a**2 + b) - a, [], True),
    (b**3 - a**2 * b + c * b - c * a, [a < b], True),
    (b**3 - a**2 * b + c * b - 2 * c * a, [a < b], False),
    (b**2 - a**2, [a <= b], False),
    (a**2 - 2 * a * (b - c) + (b + c) ** 2, [], True),
    (a**2 - 2 * a * (b + c) + (b + c) ** 2, [], False),
    (a**2 - 3 * a * b + b**2, [], False),
    (total(a**t, (sp.Symbol("k", integer=True), K + 1, K)), [], False),
]


@pytest.mark.parametrize(("formula", "given", "is_positive"), SIGNS, ids=str)
def test_the_signs_that_solutions_need(formula, given, is_positive):
    assert is_accepted(chain(formula).gt(0, by=rules.signs), given=given) == is_positive
