"""Small Markov chains as dense matrices, with every customer's place kept. It shares no code with
symq, and uses no product form: what an arrival sees is read off the equilibrium."""

from collections import defaultdict

import numpy as np
from scipy.linalg import expm, null_space


def _explored(starts, moves):
    states, rates = list(starts), defaultdict(float)
    number = {state: k for k, state in enumerate(states)}
    for state in states:
        for target, rate in moves(state):
            if target is not None and target not in number:
                number[target] = len(states)
                states.append(target)
            rates[number[state], number.get(target)] += rate
    matrix = np.zeros((len(states), len(states)))
    for (source, target), rate in rates.items():
        matrix[source, source] -= rate
        if target is not None:
            matrix[source, target] += rate
    return states, matrix


class Closed:
    """Each station is a tuple of customers, and the marked one is 1. The last station thinks."""

    def __init__(self, rates, servers, routing, customers, think_time):
        self.size, self.customers = len(rates), customers
        self.rates = [*rates, 1 / (think_time or 1)]
        self.servers = [*(customers if m == "inf" else m for m in servers), customers]
        self.routing, self.back = routing, self.size if think_time else 0

    def _jumps(self, state):
        """Who goes where, whether that ends or starts a response, the next state and the rate."""
        for i, queue in enumerate(state):
            row = list(enumerate(self.routing[i])) if i < self.size else [(0, 1)]
            for place, who in enumerate(queue[: self.servers[i]]):
                for j, chance in [*row, (None, 1 - sum(p for _, p in row))]:
                    if chance > 1e-12:
                        after, target = list(state), self.back if j is None else j
                        after[i] = queue[:place] + queue[place + 1 :]
                        after[target] += (who,)
                        starts = i == self.size or (j is None and not self.back)
                        yield who, target, j is None, starts, tuple(after), self.rates[i] * chance

    def _tail(self, is_seen, is_over):
        first = ((0,) * self.customers, *[()] * self.size)
        states, matrix = _explored([first], lambda s: (jump[-2:] for jump in self._jumps(s)))
        start = defaultdict(float)
        for state, weight in zip(states, abs(null_space(matrix.T)[:, 0]), strict=True):
            for _, target, _, starts, after, rate in self._jumps(state):
                if is_seen(target, starts):
                    marked = (*after[:target], (*after[target][:-1], 1), *after[target + 1 :])
                    start[marked] += weight * rate
        mass = sum(start.values())
        start = {state: weight for state, weight in start.items() if not is_over(state, False)}

        def moves(state):
            for who, _, ends, _, after, rate in self._jumps(state):
                yield None if is_over(after, who and ends) else after, rate

        matrix, weights = _explored(start, moves)[1], np.array([*start.values()]) / mass
        return lambda x: weights @ expm(matrix * x).sum(1)[: len(weights)] if start else 0.0

    def response(self):
        return self._tail(lambda _, starts: starts, lambda _, has_ended: has_ended)

    def wait(self, j):
        return self._tail(
            lambda target, _: target == j, lambda s, _: 1 not in s[j][self.servers[j] :]
        )
