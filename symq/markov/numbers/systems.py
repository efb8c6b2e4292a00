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
from scipy.sparse.linalg import LinearOperator, SuperLU, bicgstab, splu

from symq.errors import NotKnown
from symq.markov.numbers.elimination import Elimination

SURE = 1e-10  # the relative error that a solver must show
UNDERFLOW = 1e-270  # beside the greatest entry; a smaller one may come out as 0
_SMALL_SYSTEM, _THIN = 400, 12  # states, and width, up to which elimination is as fast as any
_NARROW, _FLAT = 300, 8  # a width, or its square over the states, at which LU fills in little
_GAIN, _ITERATIONS = 1e-8, 3000  # of one pass of the iterative solver
_PASSES, _REFINEMENTS = 8, 3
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

    def total(self, factors: ndarray) -> float:
        """The weighted sum."""
        largest = abs(factors).max(initial=0)
        while self.slack * largest > SURE * (abs(factors) @ self.values):
            self.improve()
        return float(factors @ self.values)


def _factors(matrix: sparse.csr_array, order: str) -> SuperLU:
    """No pivoting is needed, and without it only the diagonal is ever subtracted from."""
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix.tocsc(), order, diag_pivot_thresh=0, panel_size=_PANEL, options=options)


def _iteration(matrix: sparse.csr_array) -> RoughSolver:
    """BiCGSTAB, with a sweep of Gauss and Seidel each way."""
    lower, upper = (_factors(part(matrix), "NATURAL") for part in (sparse.tril, sparse.triu))
    out = matrix.diagonal()

    def solve(given: ndarray, sizes: ndarray, tolerance: float) -> ndarray:
        flows = out * sizes

        def swept(shares: ndarray) -> ndarray:
            return upper.solve(out * lower.solve(flows * shares))

        scaled = LinearOperator(matrix.shape, lambda v: matrix @ swept(v) / flows, dtype=float)
        norm = np.linalg.norm(given / flows) or 1.0
        # A start that is random keeps the method from breaking down on a sparse right side.
        guess = np.random.default_rng(0).random(len(out)) / len(out) ** 0.5
        found = bicgstab(
            scaled, given / flows / norm, x0=guess, rtol=tolerance, maxiter=_ITERATIONS
        )
        return norm * swept(found[0])

    return solve


class System:
    """For a chain with these `rates`, which it leaves for good at the rates `leaving`."""

    def __init__(self, rates: sparse.csr_array, leaving: ndarray) -> None:
        self._rates, self._leaving, self.size = rates, leaving, len(leaving)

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
            yield from self._refined(given, is_forward)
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
            solve, method = _iteration(matrix.astype(float)), "iteration"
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
            slack = np.maximum(errors - SURE * found - UNDERFLOW * found.max(), 0).sum()
            if slack < SURE * found.sum():
                yield found.astype(float), float(slack), f"{method}, with a bound on its error"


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
