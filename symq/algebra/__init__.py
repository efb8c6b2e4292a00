"""Algebra for the models, the evaluator and the search. No proof trusts it."""
