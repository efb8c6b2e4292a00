"""Independent checks: Markov chains and simulators. They import no formula, nor any other part of
symq. An oracle raises `NotImplementedError` for a case that is too large for it."""
