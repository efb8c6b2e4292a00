"""Routes in a routing graph, and the overtaking condition of Walrand and Varaiya."""

from collections import defaultdict, deque
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)


class RoutingGraph(Generic[Node]):
    """A directed graph. Of several shortest routes, the one through earlier edges is chosen."""

    def __init__(self, edges: Iterable[tuple[Node, Node]]) -> None:
        self.successors: dict[Node, dict[Node, None]] = defaultdict(dict)
        self.predecessors: dict[Node, dict[Node, None]] = defaultdict(dict)
        for source, target in edges:
            self.successors[source][target] = self.predecessors[target][source] = None

    def search(
        self, starts: Iterable[Node], without: Node | None = None, backwards: bool = False
    ) -> dict[Node, Node | None]:
        """The nodes that can be reached, nearest first, each with the node that it is reached
        from."""
        neighbours = self.predecessors if backwards else self.successors
        found: dict[Node, Node | None] = dict.fromkeys(starts)
        pending = deque(found)
        while pending:
            node = pending.popleft()
            for neighbour in neighbours.get(node, ()):
                if neighbour not in found and neighbour != without:
                    found[neighbour] = node
                    pending.append(neighbour)
        return found

    def _route(self, start: Node, ends: Collection[Node], without: Node) -> list[Node]:
        found = self.search([start], without)
        route = [node for node in found if node in ends][:1]
        while route and (before := found[route[-1]]) is not None:
            route.append(before)
        return route[::-1]

    def overtaking(self, path: Sequence[Node]) -> list[Node] | None:
        """A shortest route from a node of the path to a later one that misses the next, or None."""
        legs = range(len(path) - 2)
        routes = (self._route(path[u], set(path[u + 2 :]), path[u + 1]) for u in legs)
        return min(filter(None, routes), key=len, default=None)

    def path_sets(self, path: Sequence[Node]) -> list[set[Node]]:
        """The paper's P_i: the nodes that can reach the path beyond its i-th node, without it."""
        legs = range(len(path) - 1)
        return [set(self.search(path[i + 1 :], path[i], backwards=True)) for i in legs]

    def overtake_free_paths(self, start: Node, end: Node) -> Iterator[list[Node]]:
        pending: list[tuple[list[Node], set[Node]]] = [([start], {start})]
        while pending:
            path, barred = pending.pop()
            if path[-1] == end:
                yield path
                continue
            for node in reversed(self.successors.get(path[-1], {})):
                # Whatever can be reached around this node must stay off the rest of the path.
                around = barred | {node} | set(self.search(path[-1:], without=node))
                if node not in barred and (node == end or end not in around):
                    pending.append(([*path, node], around))
