"""The measures and laws of a model with symbols, as formulas with their special cases."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.kernel.rational import coefficients
from symq.markov.formulas.roots import Root
from symq.markov.formulas.steps import names, needed
from symq.models.laws.chains import HittingTime, StateLaw
from symq.models.laws.law import CLOSED_FORM, Count, Distribution, Law
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.models.studies.results import Case, Formulas, Place, Roots
from symq.models.studies.solution import Points
from symq.models.studies.special_points import special_points
from symq.notation.authoring.author import renamed
from symq.notation.authoring.cases import branches, equation, general
from symq.notation.authoring.lengths import length
from symq.notation.authoring.powers import product

Finder = Callable[[], Expr]
_MOST_POINTS = 3  # at which the formulas are worked out again; more are only listed
_MOST_WORK = 3000  # the length of all the formulas that would be, where there are several points
_SHORT_MEANING, _HIDDEN = 25, 0.85
_LONGEST_SHOWN = 300  # of a formula that nobody asked for


class _Questions:
    """What is asked of a model, in letters that are not its own."""

    def __init__(self, model: Model, points: Points) -> None:
        self._times, spare = points.times, model.symbols.spare
        self.x, self.n, self._z = model.symbols.spare_time(), spare("n", "j", "i"), spare("z", "u")
        self._s, self._time = spare("s", "u", "w"), spare("T", "W")
        self.number, self.taken = spare("N", "L", "Q"), {*model.unknowns}

    def answers(self, model: Model, wanted: Callable[[Place], bool]) -> dict[Place, Expr]:
        """A formula that is optional is left out where there is none."""
        found: dict[Place, Expr] = {}
        for place, find, is_optional in self._asked(model):
            try:
                found |= {place: sp.S(find())} if wanted(place) else {}
            except SymqError:
                if not is_optional:
                    raise
        return found

    def _asked(self, model: Model) -> Iterator[tuple[Place, Finder, bool]]:
        stations, laws = stations_of(model), model.laws()
        for name in model.totals:
            yield (name,), partial(model.exact, name), False
        columns: dict[str, Callable[[], list[Expr]]] = {
            name: partial(getattr, model, name) for name in stations.exact_columns
        }
        if model.is_small and stations.has_station_counts:
            columns["number_probabilities"] = partial(stations.station_counts, self.n)
        for name, find_all in columns.items():
            column = cache(find_all)
            for k in range(len(stations.stations)):
                yield (name, k), partial(_entry, column, k), False
        for name, law in laws.items():
            for keys, find, is_optional in self._of_law(law, model.is_small and law.is_short):
                yield (name, *keys), find, is_optional
        for name, mean in model.exact_means().items():
            if name not in (*laws, *model.aliases()):
                yield (name, "mean"), partial(_authored, model, mean), False
        if (path := stations.path) and path.route:
            times = [model.mean_sojourn_times[k] for k in path.nodes]  # type: ignore[attr-defined]
            yield (path.law, "mean"), partial(model.authored, sp.Add(*times)), False
        for name, tail in stations.asymptotes(self.x).items():
            yield (name, "asymptote"), partial(sp.S, tail), False

    def _of_law(self, law: Distribution, in_full: bool) -> Iterator[tuple[Place, Finder, bool]]:
        is_users = isinstance(law, HittingTime | StateLaw)  # whose formulas may have any length
        yield ("mean",), law.mean, False
        if in_full:
            yield ("var",), partial(_if_short, law.var) if is_users else law.var, True
        if in_full and isinstance(law, Law):
            tail = partial(_if_short, law.sf, self.x) if is_users else partial(law.sf, self.x)
            yield (f"P({self._time if is_users else 'T'} > {self.x})",), tail, True
        if isinstance(law, HittingTime):
            yield (f"E[exp(-{self._s}*{self._time})]",), partial(_if_short, law.lst, self._s), True
        if isinstance(law, StateLaw):
            yield from self._of_state_law(law)
        for k, time in enumerate(self._times if isinstance(law, Law) and law.is_short else ()):
            yield ("sf", k), partial(law.sf, time), law.method != CLOSED_FORM
        is_inside = law.title.endswith(("inside", "population")) and not is_users
        if in_full and isinstance(law, Count) and is_inside:
            if law.method == CLOSED_FORM:
                yield (f"P({self.number} = {self.n})",), partial(law.pmf, self.n), True
            else:
                yield (f"E[{self._z}^{self.number}]",), partial(_elementary_pgf, law, self._z), True

    def _of_state_law(self, law: StateLaw) -> Iterator[tuple[Place, Finder, bool]]:
        """Its probabilities if they have one form, and else its generating function."""
        with suppress(SymqError):
            pmf = law.pmf(self.n)
            usual = (v for v, given in branches(pmf) if not any(c.is_Equality for c in given))
            if sum(value != 0 for value in usual) == 1:
                yield (f"P({self.number} = {self.n})",), partial(sp.S, pmf), True
                return
        yield (f"E[{self._z}^{self.number}]",), partial(_if_short, law.pgf, self._z), True


def _if_short(find: Callable[..., Expr], *arguments: Expr) -> Expr:
    longest = _LONGEST_SHOWN / (3 if (formula := find(*arguments)).has(sp.Sum) else 1)
    if length(general(formula)) > longest:
        raise SymqError("it is too long to be worth showing")
    return formula


def _entry(column: Callable[[], list[Expr]], k: int) -> Expr:
    return column()[k]


def _authored(model: Model, find: Finder) -> Expr:
    return model.authored(find())


def _elementary_pgf(law: Count, z: Symbol) -> Expr:
    if (pgf := law.pgf(z)).has(sp.Integral, sp.expint):
        raise SymqError("the generating function is no elementary one")
    return pgf


def _other_cases(values: Mapping[Place, Expr]) -> Iterator[Case]:
    """Those that an inequality sets apart: a moment is infinite, or a number is impossible."""
    found: dict[Basic, dict[Place, Expr]] = {}
    for place, formula in values.items():
        for value, conditions in branches(formula):
            if value != general(formula) and not any(c.is_Equality for c in conditions):
                unequal = (c for c in conditions if not isinstance(c, sp.Ne))
                found.setdefault(sp.And(*unequal), {})[place] = value
    return (Case(condition, there) for condition, there in found.items())


def _meanings(names: Mapping[Symbol, Expr]) -> dict[Place, Expr]:
    return {("where", str(name)): meaning for name, meaning in names.items()}


def _equal_cases(
    model: Model, values: Mapping[Place, Expr], questions: _Questions, fixed: Mapping[Expr, Expr]
) -> Iterator[Case]:
    """The formulas where those of the model have no value, and so on for these in their turn."""
    points = special_points(model, values)
    work = sum(length(values[place]) for point in points for place in point.places)
    are_many = len(points) > _MOST_POINTS or (len(points) > 1 and work > _MOST_WORK)
    for gap, point, places in points:
        if not point or are_many or not model.is_small:
            condition = equation(point) if point else relation(gap, "==", 0)
            yield Case(condition, {})
            continue
        try:
            narrowed = model.at(point)
            narrowed.symbols.reserved = questions.taken  # so that its abbreviations are the same
            special, meanings = narrowed.abbreviated()
            found = questions.answers(special, places.__contains__)
        except SymqError:  # the model does not allow the point after all
            continue
        found |= {place: v for place, v in _meanings(meanings).items() if place in places}
        there = {symbol: value.xreplace(point) for symbol, value in fixed.items()} | point
        # Where a moment is infinite, an inequality says so.
        found = {place: general(value) for place, value in found.items() if value is not sp.oo}
        if found:
            yield Case(equation({s: model.authored(value) for s, value in there.items()}), found)
        yield from _equal_cases(special, found, questions, there)


def _merged(cases: Iterator[Case]) -> list[Case]:
    """One point may be reached in several ways."""
    found: dict[Basic, Case] = {}
    for case in cases:
        earlier = found.get(case.condition, case)
        found[case.condition] = case._replace(values={**case.values, **earlier.values})
    return sorted(found.values(), key=lambda case: len(sp.And.make_args(case.condition)))


def _with_named_roots(formula: Expr, model: Model, roots: dict[Expr, Roots]) -> Expr:
    """A sum over the roots of a polynomial becomes one over r[1], r[2] and so on. A lone root,
    which lies between -1 and 1, becomes r."""

    def named(key: Expr, terms: Sequence[Expr], count: int) -> Symbol:
        if key not in roots:
            used = {str(earlier.letter) for earlier in roots.values()}
            letters = (*"rqw", f"r{len(roots)}")
            letter = model.symbols.spare(*(name for name in letters if name not in used))
            written = sp.Add(*(product(model.authored(c), letter**n) for n, c in enumerate(terms)))
            roots[key] = Roots(letter, count, written)
        return roots[key].letter

    for total in sp.ordered(formula.atoms(sp.RootSum)):
        (polynomial, term, variable), count = total.args, total.poly.degree()
        letter = named(polynomial, coefficients(polynomial, variable), count)
        index = sp.Symbol(model.symbols.spare("i", "j").name, integer=True)
        term = renamed(term.expr, {term.variables[0]: sp.IndexedBase(letter)[index]})
        formula = renamed(formula, {total: sp.Sum(term, (index, 1, count))})
    for root in sp.ordered(formula.atoms(Root)):
        formula = renamed(formula, {root: named(root, root.args, 1)})
    for root in sp.ordered(formula.atoms(sp.CRootOf)):
        formula = renamed(formula, {root: named(root, root.poly.all_coeffs()[::-1], 1)})
    return formula


def _with_named_steps(
    model: Model, values: Mapping[Place, Expr]
) -> tuple[dict[Place, Expr], dict[Symbol, Expr]]:
    steps = needed(values.values(), model.steps())
    letters = dict(zip(steps, names(model.settable), strict=False))
    meanings = {letters[step]: meaning.xreplace(letters) for step, meaning in steps.items()}
    return {p: value.xreplace(letters) if steps else value for p, value in values.items()}, meanings


def _named(model: Model, formula: Expr, meanings: Mapping[Symbol, Expr]) -> Expr:
    """A name for something short must not hide that much of it cancels."""
    parts = sp.Tuple(*meanings.values())
    if length(parts) > _SHORT_MEANING or parts.has(sp.Sum) or not formula.has(*meanings):
        return formula
    in_full = formula.xreplace(meanings)
    direct = model.authored(in_full)
    return direct if length(direct) < _HIDDEN * length(in_full) else formula


def formulas(whole: Model, points: Points) -> Formulas:
    if points.levels:
        whole.require_numbers("a quantile")
    questions, (model, meanings) = _Questions(whole, points), whole.abbreviated()
    found, steps = _with_named_steps(model, questions.answers(model, lambda _: True))
    usual = {place: _named(whole, general(formula), meanings) for place, formula in found.items()}
    cases = _equal_cases(whole, usual | _meanings(meanings), questions, {})
    equal = _merged(cases) if whole.has_short_forms and not steps else []
    roots: dict[Expr, Roots] = {}

    def named(values: Mapping[Place, Expr]) -> dict[Place, Expr]:
        return {place: _with_named_roots(value, whole, roots) for place, value in values.items()}

    shown, equal = named(usual), [Case(condition, named(values)) for condition, values in equal]
    stability = [c for c in dict.fromkeys(whole.stability()) if c.free_symbols]
    return Formulas(
        whole,
        [*map(float, points.times)],
        shown,
        cases=[*equal, *_other_cases(found)],
        where=meanings | steps,
        roots=list(roots.values()),
        stability=[
            relation(whole.authored(c.lhs), c.rel_op, whole.authored(c.rhs)) for c in stability
        ],
        number=questions.number,
        n=questions.n,
    )
