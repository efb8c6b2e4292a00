"""The public names. `__init__.py` reads this list, and imports each on first use."""

from . import (
    formulas as formulas,
    placements as placements,
    rules as rules,
    stable_forms as stable_forms,
)
from .api import (
    check as check,
    derive as derive,
    export as export,
    size as size,
    solve as solve,
    sweep as sweep,
    verify as verify,
)
from .documents.drawings import Chart as Chart, Curve as Curve, Diagram as Diagram
from .documents.papers import Claim as Claim, Paper as Paper
from .errors import NotKnown as NotKnown, SymqError as SymqError
from .kernel.arguments import (
    By as By,
    Proof as Proof,
    assumption as assumption,
    chain as chain,
    hypothesis as hypothesis,
    in_the_limit as in_the_limit,
    induction as induction,
    observation as observation,
    on_every_path as on_every_path,
    recursion as recursion,
    same_derivative as same_derivative,
    same_transform as same_transform,
    squeeze as squeeze,
)
from .kernel.builders import (
    derivative as derivative,
    distinct as distinct,
    expectation as expectation,
    for_all as for_all,
    integral as integral,
    limit as limit,
    product as product,
    quantity as quantity,
    random_time as random_time,
    tail as tail,
    total as total,
)
from .kernel.maxplus import breaking_times as breaking_times
from .models.kinds.closed import ClosedNetwork as ClosedNetwork
from .models.kinds.cyclic import Cyclic as Cyclic
from .models.kinds.general_cyclic import GeneralCyclic as GeneralCyclic
from .models.kinds.graphs import RoutingGraph as RoutingGraph
from .models.kinds.markov import MarkovChain as MarkovChain
from .models.kinds.network import OvertakingError as OvertakingError
from .models.kinds.open import OpenNetwork as OpenNetwork
from .models.kinds.queue import Queue as Queue
from .models.kinds.schedule import Schedule as Schedule
from .models.kinds.tandem import Tandem as Tandem
from .models.kinds.three_nodes import three_node_correlation as three_node_correlation
from .models.laws.heavy_tails import (
    asymptotic_tail as asymptotic_tail,
    is_subexponential as is_subexponential,
    tail_constants as tail_constants,
    tail_multiple as tail_multiple,
)
from .models.laws.hyperexponential import Hyperexponential as Hyperexponential
from .models.laws.law import Count as Count, Law as Law
from .models.laws.services import (
    Deterministic as Deterministic,
    Erlang as Erlang,
    Exponential as Exponential,
    Gamma as Gamma,
    Lognormal as Lognormal,
    Pareto as Pareto,
    Uniform as Uniform,
    Weibull as Weibull,
)
from .models.model_files import load_model as load_model
from .notation.display import typeset as typeset
from .notation.parameters import read_formula as read_formula
from .proving.derivations import load_derivation as load_derivation, load_paper as load_paper
from .proving.evidence.reasons import (
    Bounded as Bounded,
    Comparison as Comparison,
    Estimate as Estimate,
    Table as Table,
    at_points as at_points,
    at_sizes as at_sizes,
    experiment as experiment,
)
from .proving.search.laplace import (
    inverted as inverted,
    laplace as laplace,
    moments as moments,
    transform as transform,
)
from .transforms import partial_fractions as partial_fractions

__version__: str
