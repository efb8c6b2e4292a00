"""The linear equations of a chain that is left in the end, solved with a bound on the error.

Their matrix A has the rates out of the states on its diagonal D, and the negated rates off it. Its
inverse has no negative entry. So if a residual is at most w D s in each row, rounding included, and
A u >= D s / 2, the error is at most 2 w u. A fast solver counts only with such a bound.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, SuperLU, gcrotmk, splu

from symq.errors import NotKnown
from symq.markov.numbers.elimination import Elimination, OutOfRange

SURE = 1e-10  # the relative error that a solver must show
UNDERFLOW = 1e-270  # beside the greatest entry; a smaller one may come out as 0
_SMALL_SYSTEM, _THIN = 400, 12  # states, and width, up to which elimination is as fast as any
_NARROW, _FLAT = 300, 8  # a width, or its square over the states, at which LU fills in little
_GAIN, _RESTARTS = 1e-8, 100  # of one pass of the iterative solver
_INNER, _RECYCLED = 20, 10  # its vectors: those between restarts, and those that it keeps
_MOST_JUMPS = 1e6  # before the chain is left, past which rounding may hide the way out
_PASSES, _REFINEMENTS = 8, 3
_PARTS = 5  # the four factors of a renewal, and some room
_PANEL = 8  # columns that LU takes at once; its default of 20 is slower for factors this sparse

# Values whose errors are within SURE of each, and some slack in all; and the method.
Attempt = tuple[ndarray, float, str]
# It takes a right side, the sizes to expect of the unknowns, and a tolerance.
RoughSolver = Callable[[ndarray, ndarray, float], ndarray]


class Weights:
    """A number for each state, none of them negative. They are improved when a sum needs it."""

    def __init__(self, attempts: Iterator[Attempt]) -> None:
        self._attempts = attempts
        self.improve()

    def improve(self) -> None:
        if (better := next(self._attempts, None)) is None:
            raise NotKnown("it is too small for its error to be bounded")
        self.values, self.slack, self.method = better
        if not self.slack:
            self._attempts = iter(())  # which frees the solver's memory

    def total(self, factors: ndarray, sure: float = SURE) -> float:
        """The weighted sum."""
        largest = abs(factors).max(initial=0)
        while self.slack * largest > sure * (abs(factors) @ self.values):
            self.improve()
        return float(factors @ self.values)


def _factors(matrix: sparse.csr_array, order: str) -> SuperLU:
    """No pivoting is needed, and without it only the diagonal is ever subtracted from."""
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix.tocsc(), order, diag_pivot_thresh=0, panel_size=_PANEL, options=options)


class _Lingering(Exception):
    """The chain makes very many jumps before it is left. It is most often in this `state`."""

    def __init__(self, state: int) -> None:
        self.state = state


class _Iteration:
    """GCROT, with a sweep of Gauss and Seidel each way. BiCGSTAB breaks down on stiff chains."""

    def __init__(self, matrix: sparse.csr_array, is_watchful: bool) -> None:
        """If it `is_watchful`, its first solution may end in `_Lingering`."""
        self._lower, self._upper = (
            _factors(f(matrix), "NATURAL") for f in (sparse.tril, sparse.triu)
        )
        self._matrix, self._out, self._is_watchful = matrix, matrix.diagonal(), is_watchful

    def __call__(self, given: ndarray, sizes: ndarray, tolerance: float) -> ndarray:
        matrix, flows = self._matrix, self._out * sizes
        norm = np.linalg.norm(given / flows) or 1.0

        def swept(shares: ndarray) -> ndarray:
            return self._upper.solve(self._out * self._lower.solve(flows * shares))

        def watch(shares: ndarray) -> None:
            visits = norm * abs(swept(shares)) * self._out
            if visits.sum() > _MOST_JUMPS * given.sum():
                raise _Lingering(int(visits.argmax()))

        scaled = LinearOperator(matrix.shape, lambda v: matrix @ swept(v) / flows, dtype=float)
        options = {"maxiter": _RESTARTS, "m": _INNER, "k": _RECYCLED, "rtol": tolerance, "atol": 0}
        callback, self._is_watchful = watch if self._is_watchful else None, False
        return norm * swept(gcrotmk(scaled, given / flows / norm, callback=callback, **options)[0])


class System:
    """For a chain with these `rates`, which it leaves for good at the rates `leaving`."""

    def __init__(self, rates: sparse.csr_array, leaving: ndarray, is_part: bool = False) -> None:
        """The errors of a few parts add up, so each must show a smaller one."""
        self._rates, self._leaving, self.size = rates, leaving, len(leaving)
        self._is_part, self._sure = is_part, SURE / _PARTS if is_part else SURE

    def times(self, start: ndarray) -> Weights:
        """The mean time in each state, from a law of the first."""
        return Weights(self.attempts(start, is_forward=True))

    def totals(self, reward: ndarray) -> ndarray:
        """The mean integral of a positive reward, from each state."""
        found = Weights(self.attempts(reward, is_forward=False))
        while found.slack > SURE * found.values.min(initial=np.inf):
            found.improve()
        return found.values

    def attempts(self, given: ndarray, is_forward: bool) -> Iterator[Attempt]:
        if self.size > _SMALL_SYSTEM and given.any() and self._width > _THIN:
            anchor = None
            try:
                yield from self._refined(given, is_forward)
            except _Lingering as lingering:
                anchor = lingering.state
            yield from () if anchor is None else self._renewed(given, anchor)
        with np.errstate(all="ignore"):
            found = self._elimination.solve(given, is_forward)
        yield found, 0.0, "elimination without subtraction"

    @cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self._rates, self._leaving)

    @cached_property
    def _width(self) -> float:
        """About how many states it takes to part the chain in two."""
        links = (self._rates + self._rates.T).tocsr()
        order = reverse_cuthill_mckee(links, symmetric_mode=True)
        place, pairs = np.argsort(order), links.tocoo()
        return float(abs(place[pairs.row] - place[pairs.col]).max(initial=0))

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        """In the longest floats that there are, for residuals."""
        rates = self._rates.astype(np.longdouble)
        return (sparse.diags_array(rates.sum(1) + self._leaving) - rates).tocsr()

    @cached_property
    def _lu(self) -> SuperLU | None:
        try:
            return _factors(self._matrix.astype(float), "MMD_AT_PLUS_A")
        except RuntimeError:  # rounding has made it singular
            return None

    def _refined(self, given: ndarray, is_forward: bool) -> Iterator[Attempt]:
        """Each pass of the iteration gets smaller entries right, since it weighs by the last."""
        matrix = self._matrix.T.tocsr() if is_forward else self._matrix
        if self._width > _NARROW and self._width**2 > _FLAT * self.size:
            solve: RoughSolver = _Iteration(matrix.astype(float), is_forward and not self._is_part)
            method = "iteration"
            floors = _GAIN ** np.arange(1, _PASSES + 1)
        elif lu := self._lu:
            solve, method = lambda b, *_: lu.solve(b, "T" if is_forward else "N"), "sparse LU"
            floors = np.full(_REFINEMENTS, UNDERFLOW)
        else:
            return
        found, sizes = np.zeros(self.size, dtype=np.longdouble), np.ones(self.size)
        for count, floor in enumerate(floors):
            with np.errstate(all="ignore"):
                found += solve((given - matrix @ found).astype(float), sizes, _GAIN / 100)
                if not 0 < found.max() < 1 / UNDERFLOW:
                    return
                found, weighed = np.maximum(found, 0), sizes
                sizes = np.maximum(found, floor * found.max()).astype(float)
                if count == 0:
                    continue
                errors = _error_bound(matrix, given, found, weighed, solve)
            if errors is None:
                return
            slack = np.maximum(errors - self._sure * found - UNDERFLOW * found.max(), 0).sum()
            if slack < self._sure * found.sum():
                yield found.astype(float), float(slack), f"{method}, with a bound on its error"

    def _renewed(self, start: ndarray, anchor: int) -> Iterator[Attempt]:
        """The time until a much visited state is first reached, and then that of the rounds from
        it. They are short, and their number is 1 over the chance of leaving in one."""
        others = np.arange(self.size) != anchor
        rows, out = self._rates[others], self._rates[[anchor]].toarray()[0]
        back, leaving = rows @ ~others, self._leaving[others]
        part = System(rows[:, others], leaving + back, is_part=True)
        first, again = part.times(start[others]), part.times(out[others])
        while True:
            arrives = start[anchor] + first.total(back, part._sure)
            stay = arrives / (self._leaving[anchor] + again.total(leaving, part._sure))
            times = np.insert(first.values + stay * again.values, anchor, stay)
            if not np.isfinite(times).all():
                raise OutOfRange
            yield times, first.slack + stay * again.slack, again.method
            (first if first.slack > stay * again.slack else again).improve()


def _error_bound(
    matrix: sparse.csr_array, given: ndarray, found: ndarray, sizes: ndarray, solve: RoughSolver
) -> ndarray | None:
    flows, magnitudes = matrix.diagonal() * sizes, abs(matrix)
    terms = np.diff(matrix.indptr) + np.bincount(matrix.indices, minlength=len(sizes))
    rounding = terms * np.finfo(np.longdouble).eps / 2  # of a row, and of the sum on its diagonal
    residual = abs(given - matrix @ found) + rounding * (magnitudes @ found + given)
    above = solve(flows.astype(float), sizes, 0.25 / len(sizes) ** 0.5).astype(np.longdouble)
    if not (matrix @ above - rounding * (magnitudes @ abs(above)) >= flows / 2).all():
        return None
    return 2 * (residual / flows).max() * above
