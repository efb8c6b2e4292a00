"""The checks and limits on the arguments of every numeric function."""

from collections.abc import Mapping, Set
from fractions import Fraction
from math import inf
from numbers import Rational
from typing import Any, TypeAlias

from symq.errors import SymqError

Unchecked: TypeAlias = Any  # what a user passed

MOST_STATIONS = 1000
MOST_CUSTOMERS = 1_000_000
MOST_STATIONS_TIMES_CUSTOMERS = 20_000_000
MOST_SERVERS_TIMES_CUSTOMERS = 500_000_000
WIDEST_RATIO = 10**12
HIGHEST_LOAD = 1 - Fraction(1, 10**9)


def number(field: str, value: Unchecked) -> Fraction:
    """An exact value. A float means the decimal that it prints as."""
    try:
        if isinstance(value, bool):
            raise TypeError
        if isinstance(value, Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        if hasattr(value, "evalf"):
            value = value.evalf(40)
        if abs(int(str(value).lower().partition("e")[2] or 0)) > 400:
            raise ValueError
        return Fraction(str(value))
    except (TypeError, ValueError, ZeroDivisionError):
        raise SymqError(f"{field} is {value!r}; give a finite number") from None


def shown(value: Fraction) -> str:
    if value and not 1e-300 < abs(value) < 1e300:
        return "beyond the range of a float"
    return f"{float(value):.12g}"


def positive(field: str, value: Unchecked) -> Fraction:
    exact = number(field, value)
    if exact <= 0:
        raise SymqError(f"{field} is {shown(exact)}; give a positive number")
    if not 1e-100 <= exact <= 1e100:
        raise SymqError(f"{field} is {shown(exact)}; choose units that keep it in 1e-100 to 1e100")
    return exact


def checked_rates(rates: Unchecked) -> list[Fraction]:
    if isinstance(rates, str | bytes | Mapping | Set) or not hasattr(rates, "__iter__"):
        raise SymqError(f"rates is {rates!r}; give a list with one rate for each station")
    exact = [positive(f"rates: the rate of station {k}", rate) for k, rate in enumerate(rates, 1)]
    if not 1 <= len(exact) <= MOST_STATIONS:
        raise SymqError(f"rates lists {len(exact)} stations; give from 1 to {MOST_STATIONS}")
    if max(exact) > WIDEST_RATIO * min(exact):
        raise SymqError(
            f"rates {shown(min(exact))} and {shown(max(exact))} are more than 1e12 apart; "
            "leave out stations too fast to matter"
        )
    return exact


def checked_count(field: str, value: Unchecked, stations: int, least: int = 1) -> int:
    exact = number(field, value)
    if exact.denominator != 1 or exact < least:
        raise SymqError(f"{field} is {shown(exact)}; give a whole number, {least} or more")
    most = min(MOST_CUSTOMERS, MOST_STATIONS_TIMES_CUSTOMERS // stations)
    if exact > most:
        raise SymqError(f"{field} is {shown(exact)}; the limit with {stations} stations is {most}")
    return int(exact)


def checked_arrival_rate(value: Unchecked, rates: list[Fraction]) -> Fraction:
    exact, slowest = positive("arrival_rate", value), min(rates)
    station = f"station {rates.index(slowest) + 1}, whose rate is {shown(slowest)}"
    if exact >= slowest:
        raise SymqError(
            f"arrival_rate {shown(exact)} makes {station}, unstable; keep it below that rate"
        )
    if exact > HIGHEST_LOAD * slowest:
        raise SymqError(f"arrival_rate {shown(exact)} loads {station}, past the limit of 1 - 1e-9")
    return exact


def checked_servers(value: Unchecked, customers: float = inf) -> float:
    """A whole number, or infinity for a delay station."""
    if str(value).lower() in ("inf", "infinity", "oo"):
        return inf
    exact = number("servers", value)
    if exact.denominator != 1 or not 1 <= exact <= MOST_CUSTOMERS:
        raise SymqError(f'servers is {shown(exact)}; give a whole number up to a million, or "inf"')
    if exact < customers < inf and exact * customers > MOST_SERVERS_TIMES_CUSTOMERS:
        most = f"{MOST_SERVERS_TIMES_CUSTOMERS:,}"
        raise SymqError(f"servers is {exact}; the limit on servers times customers is {most}")
    return int(exact)


def checked_queue(
    arrival_rate: Unchecked, rate: Unchecked, servers: Unchecked, capacity: Unchecked = None
) -> tuple[Fraction, Fraction, float, int | None]:
    lam = positive("arrival_rate", arrival_rate)
    mu = positive("rate", rate)
    count = checked_servers(servers)
    if capacity is not None:
        room = checked_count("capacity", capacity, 1)
        if room < count < inf:
            raise SymqError(
                f"capacity is {room}; it counts those in service, so give {count} or more"
            )
        return lam, mu, min(count, room), room
    if lam / mu > (MOST_CUSTOMERS if count == inf else HIGHEST_LOAD * int(count)):
        problem = "unstable" if lam / mu >= count else "loaded past the limit"
        raise SymqError(f"arrival_rate {shown(lam)} leaves the queue {problem}; lower it")
    return lam, mu, count, None
