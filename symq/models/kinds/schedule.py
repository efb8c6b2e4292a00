"""The max-plus recursion of a cycle, written out in its service times."""

from collections.abc import Iterable

import sympy as sp
from sympy import Expr

from symq.kernel.terms import Maximum


class Schedule:
    """Departure times and their bounds, for one marking. Stations count from 0 and wrap round.

    The maxima are nested as the recursion leaves them, which keeps them small.
    """

    def __init__(self, marking: Iterable[int]) -> None:
        self.marking = [int(count) for count in marking]
        self.stations, self.customers = len(self.marking), sum(self.marking)
        self._departures: dict[tuple[int, int], Expr] = {}

    def service(self, i: int, n: int) -> Expr:
        return sp.Symbol(f"B_{n}^{i % self.stations + 1}", nonnegative=True) if n > 0 else sp.S.Zero

    def arrival(self, i: int, n: int) -> Expr:
        return self.departure(i - 1, n - self.marking[i % self.stations])

    def departure(self, i: int, n: int) -> Expr:
        """Recursion (4)."""
        key = i % self.stations, n
        if n > 0 and key not in self._departures:
            start = Maximum(self.departure(i, n - 1), self.arrival(i, n))
            self._departures[key] = self.service(i, n) + start
        return self._departures.get(key, sp.S.Zero)

    def cycle_time(self, i: int, n: int) -> Expr:
        return self.departure(i, n + self.customers) - self.departure(i, n)

    def waiting_time(self, i: int, n: int) -> Expr:
        return Maximum(self.departure(i, n - 1) - self.arrival(i, n), sp.S.Zero)

    def _window(self, i: int, first: int, last: int) -> list[list[Expr]]:
        """For each station, its services of those who are `first` to `last` to leave station i."""
        rows = []
        for back in range(self.stations):
            between = sum(self.marking[(i - q) % self.stations] for q in range(back))
            numbers = range(max(first - between, 1), last - between + 1)
            rows.append([self.service(i - back, n) for n in numbers])
        return rows

    def _work(self, i: int, first: int, last: int) -> Expr:
        return sp.Add(*(service for row in self._window(i, first, last) for service in row))

    def departure_bounds(self, i: int, n: int) -> tuple[Expr, Expr]:
        """Propositions 2.2 and 2.1."""
        return Maximum(*(sp.Add(*row) for row in self._window(i, 1, n))), self._work(i, 1, n)

    def cycle_time_bounds(self, i: int, n: int) -> tuple[Expr, Expr]:
        count, window = self.customers, self._window(i, n + 1, n + self.customers)
        longest = Maximum(*(service for row in window for service in row))
        return longest - self._work(i, n - count + 1, n), self._work(i, n + 1, n + count)

    def waiting_time_bounds(self, i: int, n: int) -> tuple[Expr, Expr]:
        ahead = [self.service(i, r) for r in range(n - self.customers + 1, n)]
        earlier = n - self.marking[i % self.stations]
        before = self._work(i - 1, earlier - self.customers + 1, earlier)
        return Maximum(sp.S.Zero, *ahead) - before, sp.Add(*ahead)
