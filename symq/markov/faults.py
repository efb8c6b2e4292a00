"""What is wrong with a move, in the same words for numbers and for formulas."""

from symq.errors import SymqError


def bad_rate(move: str, state: str, rate: str | None) -> SymqError:
    fault = f"is {rate}" if rate else "has no finite value"
    return SymqError(
        f"moves: {move}: its rate {fault} in the state {state}; "
        "change the rate, or rule that state out with `when`"
    )


def bad_end(move: str, state: str, name: str, value: str, span: str, guard: str) -> SymqError:
    """Without a `guard` that would mend it, the value is no whole number."""
    mend = f'add "{guard}" to its `when`, or widen the range' if guard else "round it with floor()"
    return SymqError(
        f"moves: {move} takes {name} to {value} from the state {state}, and its range is {span}; "
        + mend
    )
