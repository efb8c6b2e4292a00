"""The kinds of model that a file may name."""

from symq.models.kinds.closed import ClosedNetwork
from symq.models.kinds.cyclic import Cyclic
from symq.models.kinds.general_cyclic import GeneralCyclic
from symq.models.kinds.markov import MarkovChain
from symq.models.kinds.open import OpenNetwork
from symq.models.kinds.queue import Queue
from symq.models.kinds.tandem import Tandem
from symq.models.model import Model

KINDS: dict[str, type[Model]] = {
    "queue": Queue,
    "cyclic": Cyclic,
    "tandem": Tandem,
    "open": OpenNetwork,
    "closed": ClosedNetwork,
    "general-cyclic": GeneralCyclic,
    "markov": MarkovChain,
}
