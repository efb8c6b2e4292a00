"""The laws that are exported for any rates, each with a line about it and its forms."""

from symq.formulas import queues, stable

LAWS = {
    "cyclic_cycle_time": ("The time of one round of a cyclic network.", stable.cycle_time),
    "cyclic_interoutput_time": (
        "The time between two departures from one station of a cyclic network.",
        stable.interoutput_time,
    ),
    "cyclic_time_to_empty": (
        "The time for a cyclic network in equilibrium to drain once its loop is cut.",
        stable.time_to_empty,
    ),
    "tandem_flow_time": ("The time of a customer in a tandem network.", stable.flow_time),
    "tandem_time_to_empty": (
        "The time for a tandem network in equilibrium to drain once arrivals stop.",
        stable.open_time_to_empty,
    ),
    "tandem_time_to_empty_given": (
        "The time for a tandem network to drain, given that it holds `at_least` customers or more.",
        stable.time_to_empty_given,
    ),
    "queue_waiting_time": ("The wait for service in an M/M/c queue.", queues.waiting_time),
    "queue_sojourn_time": ("The wait and the service in an M/M/c queue.", queues.sojourn_time),
}
