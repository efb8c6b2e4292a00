"""Examining claims side by side, in worker processes."""

import io
import pickle
from collections.abc import Callable, Sequence
from functools import partial

import sympy as sp

from symq.kernel.claims import Claim, with_cited
from symq.kernel.terms import Quantity, RandomTime, nodes
from symq.proving.verdicts import Result, Verifier, examine, without_tests
from symq.workers import Job, cores, side_by_side


def _known_by_identity(claims: Sequence[Claim]) -> list[object]:
    """What cannot be copied to another process, in an order that is the same in each."""
    formulas = [condition for claim in claims for condition in claim.given]
    for part in (part for claim in claims for part in claim.parts):
        formulas += [statement.sides for statement in part.statements]
        formulas += [line for chain in part.chains for line in chain.lines]
    kinds: dict[object, None] = {}
    for formula in formulas:
        for node in nodes(sp.S(formula)):
            if isinstance(node, Quantity | RandomTime) and type(node) not in kinds:
                kinds[type(node)] = None
                if (definition := getattr(node, "definition", None)) is not None:
                    formulas.append(definition)
    return [*claims, *kinds]


class _Examined:
    """A result that is pickled with the places of what is known by identity."""

    def __init__(self, result: Result | bytes, known: Sequence[object] = ()) -> None:
        self._result, self._known = result, known

    def __reduce__(self) -> tuple[object, ...]:
        places = {id(value): k for k, value in enumerate(self._known)}

        class Sender(pickle.Pickler):
            def persistent_id(self, value: object) -> int | None:
                return places.get(id(value))

        Sender(buffer := io.BytesIO()).dump(self._result)
        return _Examined, (buffer.getvalue(),)

    def result(self, known: Sequence[object]) -> Result:
        class Receiver(pickle.Unpickler):
            def persistent_load(self, place: int) -> object:
                return known[place]

        result = self._result
        return Receiver(io.BytesIO(result)).load() if isinstance(result, bytes) else result


def _jobs(load: Callable[[], Sequence[Claim]], tests_cited: bool) -> list[Job[_Examined]]:
    claims = with_cited(own := load())
    known = _known_by_identity(claims)

    def job(claim: Claim) -> list[_Examined]:
        judge = examine if tests_cited or claim in own else without_tests
        return [_Examined(judge(claim), known)]

    return [partial(job, claim) for claim in claims]


def verify_all(
    load: Callable[[], Sequence[Claim]],
    advance: Callable[[float], None] = lambda _: None,
    tests_cited: bool = True,
) -> dict[Claim, Result]:
    """The claims that `load` gives, and all that they cite. A worker may have to call it too."""
    claims, verifier = with_cited(load()), Verifier()
    known = _known_by_identity(claims)
    for number, examined in side_by_side(partial(_jobs, load, tests_cited), cores()):
        verifier.examined[claims[number]] = examined.result(known)
        advance(len(verifier.examined) / len(claims))
    return {claim: verifier(claim) for claim in claims}
