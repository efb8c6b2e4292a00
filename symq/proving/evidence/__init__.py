"""Evaluation, the search for counterexamples, sizes and experiments. None of it can prove."""
