"""Markov chains in floating point. These modules are part of the runtime, as `symq.numeric` is."""
