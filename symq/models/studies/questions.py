"""What is asked of a model, and which study answers it."""

from symq.models.laws.law import X
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.models.studies import asymptotics
from symq.models.studies.formulas import formulas
from symq.models.studies.results import Result
from symq.models.studies.simulation import Plan, simulation
from symq.models.studies.solution import Points, solution


def solve(model: Model, points: Points, plan: Plan) -> Result:
    """The exact numbers. Heavy tails have none, so: the asymptotes, and a run to judge them by."""
    if not stations_of(model).far_tails(X):
        model.require_answers()
        return formulas(model, points) if model.unknowns else solution(model, points)
    stations_of(model).require_asymptote()
    if not model.unknowns:
        return asymptotics.beside_simulation(model, points, plan)
    if points.times or points.levels:
        model.require_numbers("a tail at a given time")
    return asymptotics.alone(model)


def simulate(model: Model, points: Points, plan: Plan) -> Result:
    model.require_numbers("a simulation")
    study = asymptotics.beside_simulation if stations_of(model).far_tails(X) else simulation
    return study(model, points, plan)
