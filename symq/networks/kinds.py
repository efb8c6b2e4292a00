"""The kinds of model that a file may name."""

from symq.networks.closed import ClosedNetwork
from symq.networks.cyclic import Cyclic
from symq.networks.general_cyclic import GeneralCyclic
from symq.networks.model import Model
from symq.networks.open import OpenNetwork
from symq.networks.queue import Queue
from symq.networks.tandem import Tandem

KINDS: dict[str, type[Model]] = {
    "queue": Queue,
    "cyclic": Cyclic,
    "tandem": Tandem,
    "open": OpenNetwork,
    "closed": ClosedNetwork,
    "general-cyclic": GeneralCyclic,
}
