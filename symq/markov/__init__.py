"""From the states and moves of a Markov chain to its numbers and its formulas."""
