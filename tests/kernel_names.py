"""The names that the examples in the kernel's docstrings take for granted."""

import pytest
import sympy as sp

import symq
from symq.kernel.signs import Scope

_OF_SYMQ = (
    "chain", "derivative", "expectation", "integral", "limit", "product", "quantity", "rules",
    "tail", "total",
)  # fmt: skip


@pytest.fixture(autouse=True)
def _kernel_names(request: pytest.FixtureRequest, doctest_namespace: dict[str, object]) -> None:
    """Other modules get none of them, since they would hide that module's own names."""
    doctest_namespace.clear()
    if request.path.parent.parts[-2:] != ("symq", "kernel"):
        return
    x, y = sp.symbols("x y", real=True)
    n, k = sp.symbols("n k", integer=True, nonnegative=True)
    s, t = sp.Symbol("s", positive=True), sp.Symbol("t", nonnegative=True)
    doctest_namespace.update(
        {name: getattr(symq, name) for name in _OF_SYMQ},
        sp=sp, oo=sp.oo, Scope=Scope, x=x, y=y, n=n, k=k, s=s, t=t,
        mu=sp.IndexedBase("mu", positive=True),
        rho=symq.quantity("rho", r"\rho", "a utilization", definition=1 / s),
        X=symq.random_time("X", "X", "a service time"),
    )  # fmt: skip

    @symq.Paper("example", "An example").claim("geometric", given=[s < 1])
    def geometric() -> symq.Proof:
        series = symq.total(s**k, (k, 0, sp.oo))
        return symq.chain(series).eq(1 / (1 - s), by=symq.rules.geometric_series)

    doctest_namespace["geometric"] = geometric
