"""Markov chains in exact arithmetic. Here each symbol is positive, and each size is whole."""
